//! What a radio has heard from desks. It is decoded only when someone asks.

use std::{collections::VecDeque, f64::consts::TAU, fmt, sync::Arc};

use super::{
    Reception, SAMPLE_RATE,
    codec::{Decoder, Frame},
};
use crate::call::CallNumber;

/// Five seconds.
const KEPT_FRAMES: usize = 250;
/// The most calls whose talk bursts are kept apart.
const KEPT_CALLS: usize = 16;
/// A tenth of a second, which tells frequencies 10 Hz apart.
const BLOCK_SAMPLES: usize = 1600;
const LOUDEST_BLOCKS: usize = 3;
/// The root mean square below which a block is silent: -50 dB from full scale.
const SILENCE: f64 = 100.0;

/// What desks have sent into a radio's calls since the network started.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Heard {
    /// Frames of 20 ms that reached the radio, in all its calls together.
    pub frames: usize,
    /// RTP packets that a desk sent without the floor, and that nobody heard.
    pub packets_without_floor: usize,
    /// The latest talk burst in each call, with the call that was heard last at the end.
    bursts: Vec<(CallNumber, Arc<VecDeque<Frame>>)>,
}

impl Heard {
    /// The latest talk burst, or its last five seconds, at 16 kHz. Of bursts in several calls at
    /// once, it is the one that was heard last.
    pub fn pcm(&self) -> Vec<i16> {
        let Some(mut decoder) = Decoder::new() else { return Vec::new() };
        let frames = self.bursts.last().into_iter().flat_map(|(_, burst)| burst.iter());
        frames.flat_map(|frame| decoder.decode(frame)).collect()
    }

    /// [`strongest_frequency`] of [`pcm`](Self::pcm).
    pub fn strongest_frequency(&self) -> Option<u32> {
        strongest_frequency(&self.pcm())
    }

    pub(crate) fn note(&mut self, call: CallNumber, reception: &Reception) {
        let Reception::Speech { frames, begins_burst } = reception else {
            return self.packets_without_floor += 1;
        };
        let earlier = self.bursts.extract_if(.., |(other, _)| *other == call).next();
        let (_, mut kept) =
            earlier.filter(|_| !begins_burst).unwrap_or_else(|| (call, Arc::default()));
        self.frames += frames.len();
        let burst = Arc::make_mut(&mut kept);
        burst.extend(frames.iter().cloned());
        burst.drain(..burst.len().saturating_sub(KEPT_FRAMES));
        self.bursts.push((call, kept));
        self.bursts.drain(..self.bursts.len().saturating_sub(KEPT_CALLS));
    }
}

/// The strongest frequency in the loudest parts of 16 kHz audio: 100 to 4000 Hz, in steps of 10.
/// There is none in silence, or in less than 100 ms.
pub fn strongest_frequency(pcm: &[i16]) -> Option<u32> {
    let loudness = |block: &[i16]| {
        let energy: f64 = block.iter().map(|sample| f64::from(*sample).powi(2)).sum();
        (energy / BLOCK_SAMPLES as f64).sqrt()
    };
    let blocks = pcm.chunks_exact(BLOCK_SAMPLES).map(|block| (loudness(block), block));
    let mut blocks: Vec<_> = blocks.filter(|(loudness, _)| *loudness > SILENCE).collect();
    blocks.sort_by(|one, other| other.0.total_cmp(&one.0));
    blocks.truncate(LOUDEST_BLOCKS);
    let total = |hertz| blocks.iter().map(|(_, block)| power_at(hertz, block)).sum::<f64>();
    let powers = (100..=4000).step_by(10).map(|hertz| (hertz, total(hertz)));
    let (hertz, _) = powers.max_by(|one, other| one.1.total_cmp(&other.1))?;
    (!blocks.is_empty()).then_some(hertz)
}

/// Goertzel's algorithm.
fn power_at(hertz: u32, block: &[i16]) -> f64 {
    let factor = 2.0 * (TAU * f64::from(hertz) / f64::from(SAMPLE_RATE)).cos();
    let (last, earlier) = block.iter().fold((0.0, 0.0), |(last, earlier), sample| {
        (f64::from(*sample) + factor * last - earlier, last)
    });
    last * last + earlier * earlier - factor * last * earlier
}

impl fmt::Debug for Heard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Heard")
            .field("frames", &self.frames)
            .field("packets_without_floor", &self.packets_without_floor)
            .finish_non_exhaustive()
    }
}
