//! An engine on virtual time, the peer's packets and a known signal.

use std::{
    f64::consts::TAU,
    net::SocketAddr,
    time::{Duration, Instant, SystemTime},
};

use media::{Channel, Engine, Frame, LocalAddress, Negotiator, Settings, Terms, Transmit};

pub(crate) const REQUEST: u8 = 0;
pub(crate) const GRANTED: u8 = 1;
pub(crate) const TAKEN: u8 = 2;
pub(crate) const DENY: u8 = 3;
pub(crate) const RELEASE: u8 = 4;
pub(crate) const IDLE: u8 = 5;
pub(crate) const REVOKE: u8 = 6;
pub(crate) const POSITION_REQUEST: u8 = 8;
pub(crate) const POSITION: u8 = 9;
pub(crate) const ACK: u8 = 10;
pub(crate) const WANTS_ACK: u8 = 0x10;

pub(crate) const AUDIO: &str = "m=audio 4000 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n";
pub(crate) const FLOOR: &str = "m=application 4002 udp MCPTT\r\n";

pub(crate) struct Call {
    pub(crate) engine: Engine,
    pub(crate) now: Instant,
    pub(crate) sent: Vec<Transmit>,
    pub(crate) heard: Vec<(Instant, Frame)>,
}

impl Call {
    pub(crate) fn new(terms: Terms, settings: Settings, key_down: bool) -> Self {
        let now = Instant::now();
        let engine =
            Engine::new(now, SystemTime::UNIX_EPOCH, terms, settings, key_down, 7).with_passages();
        Self { engine, now, sent: Vec::new(), heard: Vec::new() }
    }

    pub(crate) fn answering(media: &str) -> Self {
        Self::new(terms(media), Settings::default(), false)
    }

    pub(crate) fn key(&mut self, down: bool) {
        self.engine.handle_key(self.now, down);
        self.drain();
    }

    pub(crate) fn receive(&mut self, channel: Channel, datagram: &[u8]) {
        self.engine.handle_datagram(self.now, channel, peer(channel), datagram);
        self.drain();
    }

    pub(crate) fn server_says(&mut self, subtype: u8, fields: &[(u8, &[u8])]) {
        self.receive(Channel::Floor, &floor_packet(subtype, fields));
    }

    /// Speaks the signal in real time, and gives the packets that left.
    pub(crate) fn speak(&mut self, frames: usize) -> Vec<Vec<u8>> {
        let speak = |index| {
            let transmit = self.engine.handle_speech(self.now, &signal(index));
            self.wait(20);
            Some(transmit?.datagram)
        };
        (0..frames).filter_map(speak).collect()
    }

    pub(crate) fn wait(&mut self, milliseconds: u64) {
        let end = self.now + Duration::from_millis(milliseconds);
        while self.engine.poll_timeout() <= end {
            self.now = self.now.max(self.engine.poll_timeout());
            self.engine.handle_timeout(self.now);
            self.drain();
            assert!(self.engine.poll_timeout() > self.now, "the engine would spin");
        }
        self.now = end;
    }

    pub(crate) fn take_sent(&mut self, channel: Channel) -> Vec<Vec<u8>> {
        self.drain();
        let sent = self.sent.extract_if(.., |transmit| transmit.channel == channel);
        sent.map(|transmit| transmit.datagram).collect()
    }

    /// The subtypes of the floor messages sent since the last look.
    pub(crate) fn floor_sent(&mut self) -> Vec<u8> {
        self.take_sent(Channel::Floor).iter().map(|packet| packet[0] & 0x1f).collect()
    }

    fn drain(&mut self) {
        self.sent.extend(std::iter::from_fn(|| self.engine.poll_transmit()));
        while let Some(frame) = self.engine.poll_frame(self.now) {
            self.heard.push((self.now, frame));
        }
    }
}

pub(crate) fn peer(channel: Channel) -> SocketAddr {
    SocketAddr::from(([127, 0, 0, 2], 4000 + channel as u16))
}

pub(crate) fn sdp(media: &str) -> String {
    format!("v=0\r\no=- 1 1 IN IP4 127.0.0.2\r\ns=-\r\nc=IN IP4 127.0.0.2\r\nt=0 0\r\n{media}")
}

pub(crate) fn negotiator() -> Negotiator {
    let ip = [127, 0, 0, 1].into();
    Negotiator::new(LocalAddress { ip, audio_port: 5000, floor_port: 5002 }, 9)
}

pub(crate) fn terms(media: &str) -> Terms {
    negotiator().answer(&sdp(media)).unwrap().0
}

pub(crate) fn audio(fmtp: &str) -> String {
    format!("{AUDIO}a=fmtp:96 {fmtp}\r\n")
}

/// The packets of one talk burst of the signal.
pub(crate) fn burst(media: &str, frames: usize) -> Vec<Vec<u8>> {
    let mut call = Call::answering(media);
    call.key(true);
    call.speak(frames)
}

pub(crate) fn floor_packet(subtype: u8, fields: &[(u8, &[u8])]) -> Vec<u8> {
    let mut packet = [&[0x80 | subtype, 204, 0, 0, 0, 0, 0, 1], b"MCPT".as_slice()].concat();
    for (id, value) in fields {
        packet.push(*id);
        packet.extend((*id >= 192).then_some(0));
        packet.push(value.len() as u8);
        packet.extend(*value);
        packet.resize(packet.len().next_multiple_of(4), 0);
    }
    packet[3] = (packet.len() / 4 - 1) as u8;
    packet
}

pub(crate) fn timestamp(packet: &[u8]) -> u32 {
    u32::from_be_bytes(packet[4..8].try_into().unwrap())
}

/// A tone of 450 Hz.
pub(crate) fn signal(frame: usize) -> Frame {
    std::array::from_fn(|sample| (phase(frame * 320 + sample).sin() * 8000.0) as i16)
}

/// Whether every frame is loud, with nine tenths of its energy at the signal's pitch.
pub(crate) fn is_signal(samples: &[i16]) -> bool {
    let is_tone = |frame: &[i16]| {
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            frame.iter().enumerate().map(|(at, sample)| term(f64::from(*sample), phase(at))).sum()
        };
        let tone = sum(&|x, at| x * at.sin()).hypot(sum(&|x, at| x * at.cos())).powi(2) / 160.0;
        let energy = sum(&|x, _| x * x);
        tone > 0.9 * energy && (energy / 320.0).sqrt() > 2500.0
    };
    !samples.is_empty() && samples.chunks(320).all(is_tone)
}

fn phase(sample: usize) -> f64 {
    TAU * 450.0 * sample as f64 / 16_000.0
}
