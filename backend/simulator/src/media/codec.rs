//! AMR-WB frames. They pass through the simulator as they are, unless a desk's `mode-set` forbids it.

use std::sync::Arc;

use codec_core::{
    codecs::amr::{AmrCodec, AmrFrameType, AmrPayloadFrame, AmrVariant},
    types::{CodecConfig, CodedFrame, VariableRateCodec},
};

use super::FRAME_SAMPLES;

/// 20 ms of speech, shared by all who hear it.
pub(crate) type Frame = Arc<AmrPayloadFrame>;

pub(super) struct Decoder(Box<AmrCodec>);

/// Brings speech into one of the modes that a desk takes (RFC 4867 8.1).
pub(super) struct Transcoder {
    modes: Vec<u8>,
    decoder: Decoder,
    encoder: Box<AmrCodec>,
}

impl Decoder {
    pub(super) fn new() -> Option<Self> {
        AmrCodec::new(&CodecConfig::amr_wb()).ok().map(Box::new).map(Self)
    }

    /// Whatever is not speech is silence.
    pub(super) fn decode(&mut self, frame: &Frame) -> Vec<i16> {
        let speech = mode_of(frame).map(|mode| CodedFrame::speech(mode, frame.data.clone()));
        let samples = speech.and_then(|speech| self.0.decode_frame(&speech).ok());
        samples.unwrap_or_else(|| vec![0; FRAME_SAMPLES])
    }
}

impl Transcoder {
    /// None is needed for an empty list, which allows every mode.
    pub(super) fn new(modes: &[u8]) -> Option<Self> {
        if modes.is_empty() {
            return None;
        }
        let encoder = AmrCodec::new(&CodecConfig::amr_wb().with_amr_mode_set(modes)).ok()?;
        Some(Self { modes: modes.into(), decoder: Decoder::new()?, encoder: Box::new(encoder) })
    }

    pub(super) fn convert(&mut self, frame: &Frame) -> AmrPayloadFrame {
        if mode_of(frame).is_none_or(|mode| self.modes.contains(&mode)) {
            return AmrPayloadFrame::clone(frame);
        }
        let converted = self.encoder.encode_frame(&self.decoder.decode(frame)).and_then(|coded| {
            let frame_type = AmrFrameType::from_index(AmrVariant::WideBand, coded.mode)?;
            AmrPayloadFrame::new(frame_type, true, coded.data)
        });
        converted.unwrap_or(AmrPayloadFrame::speech_lost())
    }
}

fn mode_of(frame: &Frame) -> Option<u8> {
    match frame.frame_type {
        AmrFrameType::Speech(mode) => Some(mode.index()),
        _ => None,
    }
}
