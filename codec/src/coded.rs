//! One encoded frame, in the form that RFC 4867 5.3 gives it in a file.

use std::fmt;

/// 20 ms of encoded sound: a byte with the frame's type and quality, and then its bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Coded([u8; 1 + MOST_DATA]);

const MOST_DATA: usize = 60;
const SID: u8 = 9;
const SPEECH_LOST: u8 = 14;
const NO_DATA: u8 = 15;
const INTACT: u8 = 0b100;

impl Coded {
    /// The bytes that start a file of frames (RFC 4867 5.1).
    pub const FILE_MAGIC: &[u8] = b"#!AMR-WB\n";
    /// The mark of a frame that was spoken and is missing.
    pub const LOST: Self = Self::empty(SPEECH_LOST);
    /// The mark of a time for which nothing was sent.
    pub const SILENCE: Self = Self::empty(NO_DATA);

    /// Makes a frame, if its type exists and `data` has that type's length.
    pub fn new(frame_type: u8, is_intact: bool, data: &[u8]) -> Option<Self> {
        data_length(frame_type).filter(|length| *length == data.len())?;
        let mut bytes = [0; 1 + MOST_DATA];
        bytes[0] = frame_type << 3 | if is_intact { INTACT } else { 0 };
        bytes[1..=data.len()].copy_from_slice(data);
        Some(Self(bytes))
    }

    /// Reads the frame that `bytes` start with, and gives what follows it.
    pub fn split_first(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (header, rest) = bytes.split_first()?;
        let (data, rest) = rest.split_at_checked(Self::length(*header)? - 1)?;
        Some((Self::new(header >> 3 & 0xf, header & INTACT != 0, data)?, rest))
    }

    /// Gives the length of the frame that starts with this byte, unless its type is reserved.
    pub fn length(header: u8) -> Option<usize> {
        Some(1 + data_length(header >> 3 & 0xf)?)
    }

    /// Reads a run of frames, up to the first that is damaged.
    pub fn all(mut bytes: &[u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let frame;
            (frame, bytes) = Self::split_first(bytes)?;
            Some(frame)
        })
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0[..=data_length(self.frame_type()).unwrap_or(0)]
    }

    pub fn data(&self) -> &[u8] {
        &self.as_bytes()[1..]
    }

    pub fn frame_type(&self) -> u8 {
        self.0[0] >> 3
    }

    /// Gives the mode of a speech frame, and `None` for any other frame.
    pub fn mode(&self) -> Option<u8> {
        Some(self.frame_type()).filter(|frame_type| *frame_type < SID)
    }

    /// Whether the frame came through the radio link undamaged.
    pub fn is_intact(&self) -> bool {
        self.0[0] & INTACT != 0
    }

    pub fn is_lost(&self) -> bool {
        self.frame_type() == SPEECH_LOST
    }

    /// Whether the frame says that the talker is pausing.
    pub fn is_silent(&self) -> bool {
        matches!(self.frame_type(), SID | NO_DATA)
    }

    const fn empty(frame_type: u8) -> Self {
        let mut bytes = [0; 1 + MOST_DATA];
        bytes[0] = frame_type << 3 | INTACT;
        Self(bytes)
    }
}

/// The bytes that a frame of this type has after its header (TS 26.201, table 3).
fn data_length(frame_type: u8) -> Option<usize> {
    match frame_type {
        SPEECH_LOST | NO_DATA => Some(0),
        _ => [17, 23, 32, 36, 40, 46, 50, 58, MOST_DATA, 5].get(usize::from(frame_type)).copied(),
    }
}

/// What somebody said stays out of the logs.
impl fmt::Debug for Coded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Coded(type {})", self.frame_type())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Decoder, Encoder, FRAME_SAMPLES};

    #[test]
    fn frames_of_every_mode_are_read_back_and_a_cut_one_is_not() {
        let speech =
            (0..9).map(|mode| Encoder::default().encode(mode, &[100; FRAME_SAMPLES]).unwrap());
        let frames = Vec::from_iter([Coded::LOST, Coded::SILENCE].into_iter().chain(speech));
        let bytes = Vec::from_iter(frames.iter().flat_map(Coded::as_bytes).copied());
        assert_eq!(Vec::from_iter(Coded::all(&bytes)), frames);
        assert_eq!(Vec::from_iter(Coded::all(&bytes[..bytes.len() - 1])), frames[..10]);
    }

    #[test]
    fn any_header_is_refused_or_gives_sound_unless_it_is_silence() {
        for header in 0..=u8::MAX {
            let bytes = [header; 1 + MOST_DATA];
            let is_reserved = (10..14).contains(&(header >> 3 & 0xf));
            let frame = Coded::all(&bytes).next();
            assert_eq!(frame.is_none(), is_reserved, "{header}");
            let sound = frame.and_then(|frame| Decoder::default().decode(&frame));
            assert_eq!(sound.is_some(), frame.is_some_and(|frame| !frame.is_silent()), "{header}");
        }
    }
}
