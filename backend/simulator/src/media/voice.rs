//! What the radios say, joined from the clips that `examples/record_voice.rs` makes.

use std::{collections::HashMap, sync::LazyLock};

use codec_core::codecs::amr::{AmrFrameType, storage};

use super::codec::Frame;
use crate::{CallType, sip::Identity};

const WORDS: &str = include_str!("../../voice/words.txt");
const RECORDING: &[u8] = include_bytes!("../../voice/words.awb");
const TONE: &str = "tone";

/// More would keep the floor for too long.
const MAX_DIGITS: usize = 2;

static CLIPS: LazyLock<HashMap<&str, Vec<Frame>>> = LazyLock::new(|| {
    let frames = storage::read(RECORDING).map(|(_, frames)| frames).unwrap_or_default();
    let clips = frames.split(|frame| frame.frame_type == AmrFrameType::NoData);
    let keys = WORDS.lines().filter_map(|line| line.split(':').next());
    let clips = clips.map(|clip| clip.iter().cloned().map(Frame::new).collect());
    [TONE].into_iter().chain(keys).zip(clips).collect()
});

/// The tone, and for `sip:engine7@…` "Dispatch, this is Engine seven, go ahead".
pub(crate) fn greeting(radio: &Identity, call_type: CallType) -> Vec<Frame> {
    let (opening, closing) = match call_type {
        CallType::Normal => ("opening", "closing"),
        CallType::ImminentPeril | CallType::Emergency => ("urgent-opening", "urgent-closing"),
    };
    let name = radio.user().trim_end_matches(|character: char| character.is_ascii_digit());
    let number = &radio.user()[name.len()..];
    let digits = number.split_inclusive(|_| true).take(MAX_DIGITS);
    let name = if CLIPS.contains_key(name) { name } else { "unit" };
    let words = [TONE, opening, name].into_iter().chain(digits).chain([closing]);
    words.filter_map(|word| CLIPS.get(word)).flatten().cloned().collect()
}
