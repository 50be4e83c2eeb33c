//! The sources of voice, in both directions.

use std::{
    net::SocketAddr,
    time::{Instant, SystemTime},
};

use media::{Engine, FRAME_TIME, Frame, LocalAddress, Negotiator, Settings};

use super::*;

/// Sets up a call, and returns it with the gateway's addresses for voice and floor control.
async fn connect(peer: &mut Peer, console: &mut Console, far: &FarEnd) -> (Value, [SocketAddr; 2]) {
    let answer = invite(peer, &mut Dialog::to("desk1"), "", &far.sdp, "").await;
    let address = |line| format!("127.0.0.1:{}", answer.between(line, ' ')).parse().unwrap();
    (console.call("active").await, ["m=audio ", "m=application "].map(address))
}

#[tokio::test]
async fn the_desk_talks_with_the_ssrc_that_the_grant_names() {
    let (app, mut peer) = TestApp::scripted("").await;
    let (mut console, far) = (Console::open(&app.desk1).await, FarEnd::open().await);
    let (call, [_, floor]) = connect(&mut peer, &mut console, &far).await;
    console.press_key(&call);
    let mut packet = [0; 1500];
    soon("a Floor Request", far.floor.recv(&mut packet)).await.unwrap();
    let grant = [&[0x81, 204, 0, 4][..], b"srvrMCPT", &[14, 6], b"ssrc\0\0"].concat();
    far.floor.send_to(&grant, floor).await.unwrap();
    soon("voice", far.audio.recv(&mut packet)).await.unwrap();
    assert_eq!(&packet[8..12], b"ssrc");
}

#[tokio::test]
async fn two_talkers_are_heard_at_once() {
    let (app, mut peer) = TestApp::scripted("").await;
    let (mut console, far) = (Console::open(&app.desk1).await, FarEnd::open().await);
    let (_, [audio, _]) = connect(&mut peer, &mut console, &far).await;
    // Only in their sum is the tone that they share louder than the tone that each has alone.
    let mut talkers = [talker(1, 1000.0), talker(2, 400.0)];
    let talk = async {
        let mut frames = tokio::time::interval(FRAME_TIME);
        loop {
            frames.tick().await;
            for packet in talkers.iter_mut().filter_map(|talker| talker()) {
                far.audio.send_to(&packet, audio).await.unwrap();
            }
        }
    };
    tokio::select! {
        () = console.hears(600) => {}
        never = talk => never,
    }
}

/// Makes a source of RTP packets with a tone, and a softer one of 600 Hz, under an SSRC that `seed` decides.
fn talker(seed: u64, hertz: f32) -> impl FnMut() -> Option<Vec<u8>> {
    let local = LocalAddress { ip: [127, 0, 0, 1].into(), audio_port: 2, floor_port: 4 };
    let (terms, _) = Negotiator::new(local, 1).answer(&sdp(2, 0)).unwrap();
    let mut engine =
        Engine::new(Instant::now(), SystemTime::now(), terms, Settings::default(), true, seed);
    let wave = |at: usize, hertz: f32| (at as f32 * hertz / 16_000.0 * std::f32::consts::TAU).sin();
    let tone: Frame =
        std::array::from_fn(|at| (wave(at, hertz) * 5000.0 + wave(at, 600.0) * 4000.0) as i16);
    move || Some(engine.handle_speech(Instant::now(), &tone)?.datagram)
}
