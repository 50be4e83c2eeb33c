//! AMR-WB for the console's workers. It is a module of its own, so the screens never wait for it.
//!
//! `static/audio/codec.js` is the only caller.

use codec::{Coded, Frame};
use wasm_bindgen::prelude::*;

/// 12.65 kbit/s. The gateway encodes again for a network that does not take it.
const MODE: u8 = 2;

#[wasm_bindgen]
#[derive(Default)]
pub struct Encoder(codec::Encoder);

#[wasm_bindgen]
#[derive(Default)]
pub struct Decoder(codec::Decoder);

#[wasm_bindgen]
impl Encoder {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Encodes 320 samples. It gives nothing for any other number.
    pub fn encode(&mut self, samples: &[i16]) -> Vec<u8> {
        let frame = <&Frame>::try_from(samples).ok().and_then(|sound| self.0.encode(MODE, sound));
        frame.map(|frame| frame.as_bytes().to_vec()).unwrap_or_default()
    }
}

#[wasm_bindgen]
impl Decoder {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Decodes one frame. It gives nothing for silence.
    pub fn decode(&mut self, frame: &[u8]) -> Vec<i16> {
        Coded::all(frame)
            .next()
            .and_then(|frame| self.0.decode(&frame))
            .map(Vec::from)
            .unwrap_or_default()
    }
}

/// Gives the length of the frame that starts with this byte, or 0 if none does.
#[wasm_bindgen(js_name = frameLength)]
pub fn frame_length(header: u8) -> usize {
    Coded::length(header).unwrap_or(0)
}

#[wasm_bindgen(js_name = isLost)]
pub fn is_lost(header: u8) -> bool {
    Coded::split_first(&[header]).is_some_and(|(frame, _)| frame.is_lost())
}

fn main() {}
