//! Sessions on loopback sockets.

use std::{
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use media::{Error, FRAME_TIME, FloorState, OfferOptions, Ports, Reason, SdpError, Session};
use tokio::net::UdpSocket;

use crate::support::*;

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

fn ports() -> Ports {
    Ports::new(LOOPBACK, LOOPBACK, 0..=0).unwrap()
}

async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.unwrap()
}

async fn reaches(session: &Session, state: FloorState) {
    soon(session.floor().wait_for(|now| *now == state)).await.unwrap();
}

fn port_of(sdp: &str, media: &str) -> u16 {
    sdp.split_once(media).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

/// The server's side of a call with floor control.
struct Server {
    rtp: UdpSocket,
    floor: UdpSocket,
    sdp: String,
}

impl Server {
    async fn new() -> Self {
        let rtp = UdpSocket::bind((LOOPBACK, 0)).await.unwrap();
        let floor = UdpSocket::bind((LOOPBACK, 0)).await.unwrap();
        let [rtp_port, floor_port] =
            [&rtp, &floor].map(|socket| socket.local_addr().unwrap().port());
        let media = format!(
            "m=audio {rtp_port} RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\na=rtcp:{floor_port}\r\n\
             m=application {floor_port} udp MCPTT\r\n"
        );
        Self { rtp, floor, sdp: sdp(&media).replace("127.0.0.2", "127.0.0.1") }
    }

    /// Waits for a floor message of one subtype, and replies with another.
    async fn exchange(&self, awaited: u8, reply: u8) {
        let mut packet = [0; 200];
        loop {
            let (_, from) = soon(self.floor.recv_from(&mut packet)).await.unwrap();
            if packet[..2] == [0x80 | awaited, 204] {
                self.floor.send_to(&floor_packet(reply, &[]), from).await.unwrap();
                return;
            }
        }
    }

    async fn voice(&self) -> Vec<u8> {
        let mut packet = [0; 200];
        let length = soon(self.rtp.recv(&mut packet)).await.unwrap();
        packet[..length].to_vec()
    }
}

#[tokio::test]
async fn two_sessions_hear_each_other_before_and_after_a_refresh() {
    let options = OfferOptions { floor_control: false, ..Default::default() };
    let (pending, offer) = ports().offer(options).unwrap();
    let (callee, answer) = ports().answer(&offer).unwrap();
    let caller = pending.accept(&answer).unwrap();
    for (talker, hearer) in [(&caller, &callee), (&callee, &caller)] {
        let mut listener = hearer.listen();
        talker.key(true);
        let talk = async {
            let mut microphone = tokio::time::interval(FRAME_TIME);
            for frame in 0.. {
                microphone.tick().await;
                talker.speak(&signal(frame));
            }
        };
        let hear = async { while !is_signal(&listener.next().await.unwrap()) {} };
        soon(async {
            tokio::select! { () = talk => {}, () = hear => {} }
        })
        .await;
        talker.key(false);
        talker.reanswer(&hearer.reoffer(&talker.current_sdp()).unwrap()).unwrap();
    }
}

#[tokio::test]
async fn what_is_spoken_before_the_grant_never_leaves() {
    let server = Server::new().await;
    let (session, _) = ports().answer(&server.sdp).unwrap();
    session.speak(&[9000; 320]);
    session.key(true);
    session.speak(&[9000; 320]);
    server.exchange(REQUEST, GRANTED).await;
    reaches(&session, FloorState::Granted).await;
    session.speak(&signal(0));
    assert_eq!(server.voice().await[12..], burst(AUDIO, 1)[0][12..]);

    // However briefly the key was up, that ends the turn.
    session.key(false);
    session.key(true);
    server.exchange(RELEASE, IDLE).await;
    server.exchange(REQUEST, DENY).await;
    reaches(&session, FloorState::Denied(Reason::Other(None))).await;
}

#[tokio::test]
async fn a_second_of_speech_that_comes_all_at_once_leaves_whole() {
    let server = Server::new().await;
    let (session, _) = ports().answer(&server.sdp).unwrap();
    session.key(true);
    server.exchange(REQUEST, GRANTED).await;
    reaches(&session, FloorState::Granted).await;
    let (frames, packets) = (Vec::from_iter((0..50).map(signal)), burst(AUDIO, 50));
    frames.iter().for_each(|frame| session.speak(frame));
    assert_eq!(server.voice().await[12..], packets[0][12..]);
    for _ in 1..packets.len() {
        server.voice().await;
    }
}

#[tokio::test]
async fn a_reoffer_moves_the_call_and_a_bad_one_does_not() {
    let (first, second) = (Server::new().await, Server::new().await);
    let (session, answer) = ports().answer(&first.sdp).unwrap();
    assert_eq!(session.reoffer(&second.sdp).unwrap(), answer);
    assert_eq!(session.reoffer("hello"), Err(SdpError::NoAudio));
    session.key(true);
    second.exchange(REQUEST, GRANTED).await;
    reaches(&session, FloorState::Granted).await;
}

#[tokio::test]
async fn dropping_a_session_releases_the_floor_and_ends_its_listeners() {
    let server = Server::new().await;
    let options = OfferOptions { implicit_request: true, ..Default::default() };
    let (mut pending, _) = ports().offer(options).unwrap();
    pending.key(true);
    let session = pending.accept(&format!("{}a=fmtp:MCPTT mc_granted\r\n", server.sdp)).unwrap();
    assert_eq!(*session.floor().borrow(), FloorState::Granted);
    let mut listener = session.listen();
    drop(session);
    server.exchange(RELEASE, IDLE).await;
    assert_eq!(soon(listener.next()).await, None);
}

#[tokio::test]
async fn a_full_range_refuses_calls_until_a_session_is_dropped() {
    let server = Server::new().await;
    // The system picks the range. Another socket may take one of its ports, so try until none has.
    for _ in 0..20 {
        let port = port_of(&ports().offer(OfferOptions::default()).unwrap().1, "m=audio");
        let ports = Ports::new(LOOPBACK, LOOPBACK, port - 1..=port + 3).unwrap();
        let Ok((session, answer)) = ports.answer(&server.sdp) else { continue };
        assert_eq!(
            [port_of(&answer, "m=audio"), port_of(&answer, "m=application")],
            [port, port + 2]
        );
        assert!(matches!(ports.answer(&server.sdp), Err(Error::NoFreePorts)));
        assert_eq!(ports.check_offer(&server.sdp), Ok(()));
        let mut listener = session.listen();
        drop(session);
        soon(listener.next()).await;
        if ports.answer(&server.sdp).is_ok() {
            return;
        }
    }
    panic!("the ports were never free again");
}

#[test]
fn unusable_settings_are_refused_at_the_start() {
    let any = Ipv4Addr::UNSPECIFIED.into();
    assert!(matches!(Ports::new(LOOPBACK, any, 0..=0), Err(Error::UnreachableAddress { .. })));
    assert!(matches!(Ports::new(LOOPBACK, LOOPBACK, 4001..=4003), Err(Error::RangeTooSmall(..))));
}
