//! Puts talk bursts into RTP, and reports on them in RTCP (RFC 3550).

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use codec::{Coded, Decoder, Encoder};
use rtcp_types::{
    Compound, ReceiverReport, RtcpPacketWriter, RtcpPacketWriterExt, Sdes, SdesChunk, SdesItem,
    SenderReport,
};
use rtp_types::RtpPacketBuilder;

use super::FRAME_TICKS;
use crate::{
    Bitrate, FRAME_TIME, Frame,
    sdp::{AudioTerms, ModeSet},
};

/// 20 ms from a microphone.
#[derive(Clone)]
pub enum Speech {
    Samples(Arc<Frame>),
    /// A frame that is encoded already. It passes as it is, unless the peer needs another mode.
    Coded(Coded),
}

pub(crate) struct Sender {
    ssrc: u32,
    name: String,
    sequence: u16,
    /// The timestamp of the last frame, and when it was spoken.
    clock: (u32, Instant),
    best_mode: u8,
    requested_mode: Option<u8>,
    burst: Option<Burst>,
    packets: u32,
    octets: u32,
    packets_at_last_report: u32,
}

/// A burst has an encoder of its own, so that no sound is left over for the next.
#[derive(Default)]
struct Burst {
    encoder: Encoder,
    decoder: Decoder,
    mode: u8,
    frames: usize,
    unsent: Vec<Coded>,
}

/// After a longer gap in the microphone's frames, the next one starts a new burst.
const PAUSE: Duration = Duration::from_millis(200);
const NTP_SECONDS_AT_UNIX_EPOCH: u64 = 2_208_988_800;

impl Sender {
    pub(crate) fn new(now: Instant, bitrate: Bitrate, random: &mut fastrand::Rng) -> Self {
        Self {
            ssrc: random.u32(1..),
            // RFC 7022: a CNAME that gives nothing away.
            name: (0..16).map(|_| random.alphanumeric()).collect(),
            sequence: random.u16(..),
            clock: (random.u32(..), now),
            best_mode: bitrate as u8,
            requested_mode: None,
            burst: None,
            packets: 0,
            octets: 0,
            packets_at_last_report: 0,
        }
    }

    pub(crate) fn ssrc(&self) -> u32 {
        self.ssrc
    }

    /// Sends as another source from now on, whose reports count from zero (RFC 3550 6.4.1).
    pub(crate) fn set_ssrc(&mut self, ssrc: u32) {
        if std::mem::replace(&mut self.ssrc, ssrc) != ssrc {
            (self.packets, self.octets, self.packets_at_last_report) = (0, 0, 0);
            self.end_burst();
        }
    }

    pub(crate) fn handle_mode_request(&mut self, mode: Option<u8>) {
        self.requested_mode = mode;
    }

    /// Forgets the frames that wait for a packet to fill: they may no longer leave.
    pub(crate) fn end_burst(&mut self) {
        self.burst = None;
    }

    /// Gives a packet once it is full, with its frames.
    pub(crate) fn encode(
        &mut self,
        now: Instant,
        terms: &AudioTerms,
        speech: &Speech,
    ) -> Option<(Vec<u8>, Vec<Coded>)> {
        let pause = now.saturating_duration_since(self.clock.1);
        self.burst.take_if(|_| pause > PAUSE);
        // RFC 3550 5.1: the clock runs on through silence.
        let frames =
            if self.burst.is_some() { 1 } else { pause.div_duration_f64(FRAME_TIME) as u32 };
        self.clock = (self.clock.0.wrapping_add(frames.max(1).wrapping_mul(FRAME_TICKS)), now);

        let allowed = terms.format.mode_set.unwrap_or(ModeSet::ALL);
        let mode = allowed.best_up_to(self.best_mode.min(self.requested_mode.unwrap_or(u8::MAX)));
        let burst = self.burst.get_or_insert(Burst { mode, ..Burst::default() });
        // RFC 4867 8.1: one step every other frame suits any mode-change-period and -neighbor.
        if burst.frames.is_multiple_of(2) {
            burst.mode = allowed.step(burst.mode, mode);
        }
        burst.add(speech)?;
        if burst.unsent.len() < terms.frames_per_packet {
            return None;
        }

        let frames = std::mem::take(&mut burst.unsent);
        let marker = burst.frames == frames.len();
        let timestamp = self.clock.0.wrapping_sub((frames.len() as u32 - 1) * FRAME_TICKS);
        let payload = super::write_payload(terms.format, &frames)?;
        self.sequence = self.sequence.wrapping_add(1);
        self.packets = self.packets.wrapping_add(1);
        self.octets = self.octets.wrapping_add(payload.len() as u32);
        RtpPacketBuilder::<&[u8], &[u8]>::new()
            .payload_type(terms.format.payload_type)
            .ssrc(self.ssrc)
            .sequence_number(self.sequence)
            .timestamp(timestamp)
            .marker_bit(marker)
            .payload(&payload)
            .write_vec()
            .ok()
            .map(|packet| (packet, frames))
    }

    /// A compound RTCP packet, without reception statistics. It also shows that we are alive.
    pub(crate) fn report(&mut self, now: Instant, wall_clock: SystemTime) -> Option<Vec<u8>> {
        let has_sent =
            std::mem::replace(&mut self.packets_at_last_report, self.packets) != self.packets;
        let report = if has_sent {
            let unix = wall_clock.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            let fraction = (u64::from(unix.subsec_nanos()) << 32) / 1_000_000_000;
            let frames = now.saturating_duration_since(self.clock.1).div_duration_f64(FRAME_TIME);
            let ticks = (frames * f64::from(FRAME_TICKS)) as u32;
            Compound::builder().add_packet(
                SenderReport::builder(self.ssrc)
                    .ntp_timestamp((unix.as_secs() + NTP_SECONDS_AT_UNIX_EPOCH) << 32 | fraction)
                    .rtp_timestamp(self.clock.0.wrapping_add(ticks))
                    .packet_count(self.packets)
                    .octet_count(self.octets),
            )
        } else {
            Compound::builder().add_packet(ReceiverReport::builder(self.ssrc))
        };
        let name =
            SdesChunk::builder(self.ssrc).add_item(SdesItem::builder(SdesItem::CNAME, &self.name));
        let compound = report.add_packet(Sdes::builder().add_chunk(name));
        let mut packet = vec![0; compound.calculate_size().ok()?];
        compound.write_into(&mut packet).ok()?;
        Some(packet)
    }
}

impl Burst {
    fn add(&mut self, speech: &Speech) -> Option<()> {
        self.unsent.push(match speech {
            Speech::Coded(frame) if frame.mode() == Some(self.mode) => *frame,
            Speech::Coded(frame) => self.encoder.encode(self.mode, &self.decoder.decode(frame)?)?,
            Speech::Samples(sound) => self.encoder.encode(self.mode, sound)?,
        });
        self.frames += 1;
        Some(())
    }
}
