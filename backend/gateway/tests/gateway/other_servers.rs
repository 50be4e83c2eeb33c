//! Servers that differ from the simulator's own ways: scripted ones, and the simulator's habits.

mod affiliation;
mod calls;
mod documents;
mod habits;
mod identities;
mod login;
mod voice;

use serde_json::{Value, json};
use simulator::{Network, ServerHabit};

use crate::support::*;

const SDP: &str = "application/sdp";
const MULTIPART: &str = "multipart/mixed;boundary=b";

/// Makes the sample network with one habit. It asks for no password and takes any SSRC, so that a
/// gateway which fails on it fails for that habit.
fn network_with(habit: ServerHabit) -> Network {
    let mut network = Network::sample().with(ServerHabit::AnySsrc).with(habit);
    network.desks.iter_mut().for_each(|desk| desk.password = None);
    network
}

/// Describes voice and floor control on these ports of this host.
fn sdp(audio: u16, floor: u16) -> String {
    format!(
        "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
         m=audio {audio} RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n\
         m=application {floor} udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n"
    )
}

/// The far end of a call's media, on sockets that the test holds.
struct FarEnd {
    audio: tokio::net::UdpSocket,
    floor: tokio::net::UdpSocket,
    sdp: String,
}

impl FarEnd {
    async fn open() -> Self {
        let bind = async || tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let (audio, floor) = (bind().await, bind().await);
        let sdp = sdp(audio.local_addr().unwrap().port(), floor.local_addr().unwrap().port());
        // RTCP goes to a socket of the test too, and not to whatever has the next port.
        let sdp = sdp.replace(
            "a=rtpmap",
            &format!("a=rtcp:{}\r\na=rtpmap", floor.local_addr().unwrap().port()),
        );
        Self { audio, floor, sdp }
    }
}

/// Sends an INVITE from Engine 7 on Fire Ops with further elements in its mcptt-info, acknowledges
/// its 200, and returns that.
async fn invite(
    peer: &mut Peer,
    dialog: &mut Dialog,
    headers: &str,
    sdp: &str,
    more: &str,
) -> Message {
    peer.send(dialog, "INVITE", headers, (MULTIPART, &offer(sdp, more))).await;
    let answer = peer.response(dialog, 200).await;
    assert_eq!(answer.status(), 200, "{headers}{sdp}{more}");
    peer.send(dialog, "ACK", "", (SDP, "")).await;
    answer
}

fn offer(sdp: &str, more: &str) -> String {
    let info = alert("engine7", more);
    format!(
        "--b\r\nContent-Type: {SDP}\r\n\r\n{sdp}\r\n--b\r\nContent-Type: {MCPTT_INFO}\r\n\r\n{info}\r\n--b--"
    )
}

async fn set_auto_answer(desk: &Client, is_on: bool) {
    let settings = json!({"auto_answer": is_on}).to_string();
    desk.call(reqwest::Method::PUT, "/calls/settings", settings).await.expect(200);
}
