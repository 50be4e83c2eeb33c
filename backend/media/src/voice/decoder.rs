//! Turns what the jitter buffer plays into sound.

use codec_core::{
    codecs::amr::{AmrCodec, AmrFrameType, AmrPayloadFrame},
    types::{CodedFrame, FrameKind, VariableRateCodec},
};

use crate::Frame;

#[derive(Default)]
pub(super) struct Decoder {
    codec: Option<Box<AmrCodec>>,
    /// The mode of the last speech frame, in which a lost one is concealed.
    mode: u8,
}

impl Decoder {
    /// Gives nothing for silence.
    pub(super) fn decode(&mut self, frame: AmrPayloadFrame) -> Option<Frame> {
        let kind = match frame.frame_type {
            AmrFrameType::Speech(mode) => {
                self.mode = mode.index();
                FrameKind::Speech
            }
            AmrFrameType::Sid(_) => FrameKind::ComfortNoise,
            AmrFrameType::SpeechLost | AmrFrameType::NoData => FrameKind::Lost,
        };
        let coded =
            CodedFrame { kind, mode: self.mode, quality_ok: frame.quality_ok, data: frame.data };
        let samples = super::codec(&mut self.codec)?.decode_frame(&coded).ok()?;
        // The decoder must see a SID to stay in step, but several calls' comfort noise helps nobody.
        samples.try_into().ok().filter(|_| kind != FrameKind::ComfortNoise)
    }
}
