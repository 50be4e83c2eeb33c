//! How many streams one core can hear or speak: the CPU time of the media threads while real
//! sessions run in real time on loopback.
//!
//!     cargo run --release -p media --example streams

use std::{
    error::Error,
    net::{IpAddr, Ipv4Addr, UdpSocket},
    time::{Duration, Instant},
};

use cpu_time::{ProcessTime, ThreadTime};
use media::{FRAME_TIME, Frame, Ports, Session};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const FRAMES: usize = 250;
const SPOKEN: usize = 20;
const HEARD: usize = 40;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// A session, and the socket at its far end.
type Call = (Session, UdpSocket);

fn main() -> Outcome<()> {
    let ports = Ports::new(LOOPBACK, LOOPBACK, 0..=0)?;

    let calls = connect(&ports, SPOKEN)?;
    calls.iter().for_each(|(session, _)| session.key(true));
    let mut packets = vec![Vec::new(); SPOKEN];
    let busy = measure(|frame| {
        for ((session, peer), packets) in calls.iter().zip(&mut packets) {
            session.speak(&voice(frame));
            let mut packet = [0; 200];
            while let Ok(length) = peer.recv(&mut packet) {
                packets.push(packet[..length].to_vec());
            }
        }
        Ok(())
    })?;
    report("spoken", packets.iter().map(Vec::len).sum(), busy);
    drop(calls);

    let calls = connect(&ports, HEARD)?;
    let readers = tokio::runtime::Builder::new_current_thread().build()?;
    let counts = calls.iter().map(|(session, _)| {
        let mut listener = session.listen();
        readers.spawn(async move {
            let mut frames = 0;
            while listener.next().await.is_some() {
                frames += 1;
            }
            frames
        })
    });
    let counts: Vec<_> = counts.collect();
    let busy = measure(|frame| {
        if let Some(packet) = packets[0].get(frame) {
            calls.iter().try_for_each(|(_, peer)| peer.send(packet).map(drop))?;
        }
        readers.block_on(tokio::task::yield_now());
        Ok(())
    })?;
    drop(calls);
    let heard = counts.into_iter().map(|count| readers.block_on(count)).sum::<Result<_, _>>()?;
    report("heard", heard, busy);
    Ok(())
}

fn connect(ports: &Ports, calls: usize) -> Outcome<Vec<Call>> {
    let call = |_| {
        let peer = UdpSocket::bind((LOOPBACK, 0))?;
        let port = peer.local_addr()?.port();
        // Port 0 for RTCP: nothing here would read the reports.
        let (session, answer) = ports.answer(&format!(
            "v=0\r\no=- 1 1 IN IP4 {LOOPBACK}\r\ns=-\r\nc=IN IP4 {LOOPBACK}\r\nt=0 0\r\n\
             m=audio {port} RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\na=rtcp:0\r\n"
        ))?;
        let line = answer.lines().find_map(|line| line.strip_prefix("m=audio "));
        let port = line.and_then(|line| line.split(' ').next()).ok_or("no audio in the answer")?;
        peer.connect((LOOPBACK, port.parse()?))?;
        peer.set_nonblocking(true)?;
        Ok((session, peer))
    };
    (0..calls).map(call).collect()
}

/// Calls `each_frame` every 20 ms, and gives the CPU time that all other threads used meanwhile.
fn measure(mut each_frame: impl FnMut(usize) -> Outcome<()>) -> Outcome<Duration> {
    let (process, this_thread, mut due) = (ProcessTime::now(), ThreadTime::now(), Instant::now());
    for frame in 0..FRAMES {
        each_frame(frame)?;
        due += FRAME_TIME;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
    Ok(process.elapsed().saturating_sub(this_thread.elapsed()))
}

fn report(what: &str, frames: usize, busy: Duration) {
    let each = busy.as_secs_f64() / frames as f64;
    let streams = FRAME_TIME.as_secs_f64() / each;
    println!("{what}: {streams:.0} streams a core ({:.0} µs a frame, {frames} frames)", each * 1e6);
}

/// A buzz whose pitch moves, with noise on it, so that the encoder has work to do.
fn voice(frame: usize) -> Frame {
    let (period, mut noise) = (80 + frame % 50, fastrand::Rng::with_seed(frame as u64));
    std::array::from_fn(|sample| (sample % period * 60) as i16 - 3000 + noise.i16(-500..500))
}
