//! RTP and floor packets in a call. Each is a byte of flags, a length and then its bytes.

#![no_main]

use std::time::{Duration, Instant, SystemTime};

use media::{Channel, Engine, FRAME_SAMPLES, Settings};

const OFFER: &str = "v=0\r\no=- 1 1 IN IP4 127.0.0.2\r\ns=-\r\nc=IN IP4 127.0.0.2\r\nt=0 0\r\n\
    m=application 4002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n\
    m=audio 4000 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n";

const IS_FLOOR: u8 = 1;
const KEY_IS_DOWN: u8 = 2;
/// Of the first packet's flags.
const IS_OCTET_ALIGNED: u8 = 4;
/// The bits above these flags are the time until the next packet.
const FLAG_BITS: u8 = 3;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let is_aligned = bytes.first().is_some_and(|flags| flags & IS_OCTET_ALIGNED != 0);
    let offer = format!("{OFFER}a=fmtp:96 octet-align={}\r\n", u8::from(is_aligned));
    let (terms, _) = fuzz::negotiator().answer(&offer).unwrap();
    let mut now = Instant::now();
    let mut engine = Engine::new(now, SystemTime::UNIX_EPOCH, terms, Settings::default(), false, 7);

    let mut unread = bytes;
    while let [flags, length, rest @ ..] = unread {
        let datagram;
        (datagram, unread) = rest.split_at(rest.len().min(usize::from(*length)));
        let (channel, port) =
            if flags & IS_FLOOR == 0 { (Channel::Rtp, 4000) } else { (Channel::Floor, 4002) };
        engine.handle_key(now, flags & KEY_IS_DOWN != 0);
        engine.handle_datagram(now, channel, ([127, 0, 0, 2], port).into(), datagram);
        if flags & KEY_IS_DOWN == 0 {
            assert_eq!(engine.handle_speech(now, &[0; FRAME_SAMPLES]), None, "an open microphone");
        }
        let pause = Duration::from_millis(u64::from(flags >> FLAG_BITS).pow(2) * 5);
        now = wait(&mut engine, now, pause);
    }
});

fn wait(engine: &mut Engine, mut now: Instant, pause: Duration) -> Instant {
    let end = now + pause;
    while engine.poll_timeout() <= end {
        now = now.max(engine.poll_timeout());
        engine.handle_timeout(now);
        while engine.poll_transmit().is_some() || engine.poll_frame(now).is_some() {}
        assert!(engine.poll_timeout() > now, "the engine would spin");
    }
    end
}
