//! AMR-WB in RTP (RFC 4867), in both directions.

mod decoder;
mod jitter;
mod mixer;
mod sender;

use codec_core::{
    codecs::amr::{AmrCodec, AmrPayloadCodec, AmrPayloadConfig, AmrVariant},
    types::CodecConfig,
};
pub(crate) use jitter::Arrival;
pub(crate) use mixer::Mixer;
use rtp_types::RtpPacket;
pub(crate) use sender::Sender;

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
    let (ssrc, timestamp, marker) = (rtp.ssrc(), rtp.timestamp(), rtp.marker_bit());
    Some((Arrival { ssrc, timestamp, marker, frames: amr.frames }, amr.cmr))
}

fn packing(format: AmrFormat) -> Option<AmrPayloadCodec> {
    AmrPayloadCodec::new(match format.octet_aligned {
        Some(true) => AmrPayloadConfig::octet_aligned(AmrVariant::WideBand),
        _ => AmrPayloadConfig::bandwidth_efficient(AmrVariant::WideBand),
    })
    .ok()
}

/// The codec in `slot`, made on first use: a call that is silent holds none.
fn codec(slot: &mut Option<Box<AmrCodec>>) -> Option<&mut AmrCodec> {
    if slot.is_none() {
        *slot = AmrCodec::new(&CodecConfig::amr_wb().with_amr_dtx(false)).ok().map(Box::new);
    }
    slot.as_deref_mut()
}
