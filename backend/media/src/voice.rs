//! AMR-WB in RTP (RFC 4867), in both directions.

mod beat;
mod bursts;
mod jitter;
mod mixer;
mod passage;
mod sender;

pub(crate) use beat::Beat;
pub(crate) use bursts::Bursts;
use codec::Coded;
use codec_core::codecs::amr::{
    AmrFrameType, AmrPacket, AmrPayloadCodec, AmrPayloadConfig, AmrPayloadFrame, AmrVariant,
};
pub(crate) use jitter::Arrival;
pub(crate) use mixer::Mixer;
pub use passage::{Ending, Gap, Passage, Talker};
use rtp_types::RtpPacket;
pub(crate) use sender::Sender;
pub use sender::Speech;

use crate::sdp::{AmrFormat, AudioTerms};

/// A frame's length on the RTP clock.
const FRAME_TICKS: u32 = crate::FRAME_SAMPLES as u32;

/// Reads a packet of the negotiated format, with the mode that it asks us to send in (CMR).
pub(crate) fn read_packet(terms: &AudioTerms, datagram: &[u8]) -> Option<(Arrival, Option<u8>)> {
    let rtp = RtpPacket::parse(datagram).ok()?;
    if ![terms.local_payload_type, terms.format.payload_type].contains(&rtp.payload_type()) {
        return None;
    }
    let amr = packing(terms.format)?.unpack(rtp.payload()).ok()?;
    let coded = |it: &AmrPayloadFrame| {
        Coded::new(it.frame_type.frame_type_index(), it.quality_ok, &it.data)
    };
    let frames = amr.frames.iter().map(coded).collect::<Option<_>>()?;
    let (ssrc, timestamp, marker) = (rtp.ssrc(), rtp.timestamp(), rtp.marker_bit());
    Some((Arrival { ssrc, timestamp, marker, frames }, amr.cmr))
}

fn write_payload(format: AmrFormat, frames: &[Coded]) -> Option<Vec<u8>> {
    let frame = |it: &Coded| {
        let frame_type = AmrFrameType::from_index(AmrVariant::WideBand, it.frame_type()).ok()?;
        Some(AmrPayloadFrame { frame_type, quality_ok: it.is_intact(), data: it.data().to_vec() })
    };
    let frames = frames.iter().map(frame).collect::<Option<_>>()?;
    packing(format)?.pack(&AmrPacket { frames, ..AmrPacket::default() }).ok()
}

fn packing(format: AmrFormat) -> Option<AmrPayloadCodec> {
    AmrPayloadCodec::new(match format.octet_aligned {
        Some(true) => AmrPayloadConfig::octet_aligned(AmrVariant::WideBand),
        _ => AmrPayloadConfig::bandwidth_efficient(AmrVariant::WideBand),
    })
    .ok()
}

/// Counts frames to the nearest one, and the short way round the wrapping clock.
fn frames_between(from: u32, to: u32) -> i32 {
    let ticks = to.wrapping_sub(from).wrapping_add(FRAME_TICKS / 2).cast_signed();
    ticks.div_euclid(FRAME_TICKS.cast_signed())
}
