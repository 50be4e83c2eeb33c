//! AMR-WB (TS 26.190) for the gateway and the console alike. The crate builds for wasm and native targets.
//!
//! Voice is carried and kept as [`Coded`] frames. It becomes samples only where somebody listens.

mod coded;

use codec_core::{
    codecs::amr::AmrCodec,
    types::{CodecConfig, CodedFrame, FrameKind, VariableRateCodec},
};
pub use coded::Coded;

/// 20 ms of mono sound at 16 kHz.
pub type Frame = [i16; FRAME_SAMPLES];

/// The samples in a [`Frame`].
pub const FRAME_SAMPLES: usize = 320;

/// The encoder of one talk burst, whose frames each build on those before.
#[derive(Default)]
pub struct Encoder(State);

/// The decoder of one talk burst.
#[derive(Default)]
pub struct Decoder {
    state: State,
    /// The mode of the last speech frame, in which a lost one is concealed.
    mode: u8,
}

/// The codec's state is made on first use, so that a burst which only passes through holds none.
#[derive(Default)]
struct State(Option<Box<AmrCodec>>);

impl Encoder {
    /// Encodes a frame in a mode from 0 to 8.
    pub fn encode(&mut self, mode: u8, sound: &Frame) -> Option<Coded> {
        let codec = self.0.get()?;
        codec.set_mode(mode).ok()?;
        let coded = codec.encode_frame(sound).ok()?;
        Coded::new(coded.mode, true, &coded.data)
    }
}

impl Decoder {
    /// Decodes a frame, or conceals a lost one. It gives nothing for silence.
    pub fn decode(&mut self, frame: &Coded) -> Option<Frame> {
        self.mode = frame.mode().unwrap_or(self.mode);
        let kind = match frame {
            _ if frame.mode().is_some() => FrameKind::Speech,
            _ if frame.is_lost() => FrameKind::Lost,
            _ if frame.data().is_empty() => return None,
            _ => FrameKind::ComfortNoise,
        };
        let (mode, quality_ok, data) = (self.mode, frame.is_intact(), frame.data().to_vec());
        let samples =
            self.state.get()?.decode_frame(&CodedFrame { kind, mode, quality_ok, data }).ok()?;
        // The decoder must see a SID to stay in step, but several calls' comfort noise helps nobody.
        samples.try_into().ok().filter(|_| kind != FrameKind::ComfortNoise)
    }
}

impl State {
    fn get(&mut self) -> Option<&mut AmrCodec> {
        if self.0.is_none() {
            self.0 = AmrCodec::new(&CodecConfig::amr_wb().with_amr_dtx(false)).ok().map(Box::new);
        }
        self.0.as_deref_mut()
    }
}
