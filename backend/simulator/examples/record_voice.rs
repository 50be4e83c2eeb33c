//! Makes `voice/words.awb` from `voice/words.txt`. It needs the programs `espeak-ng` and `sox`.
//!
//!     cargo run -p simulator --example record_voice
//!
//! The file is AMR-WB at 12.65 kbit/s (RFC 4867 5): the tone, then a clip for each line, with a
//! NO_DATA frame between one clip and the next.

use std::{
    error::Error,
    f64::consts::TAU,
    fs,
    path::Path,
    process::{Command, Stdio},
};

use codec_core::{
    codecs::amr::{AmrCodec, AmrFrameType, AmrPayloadFrame, AmrVariant, storage},
    types::{CodecConfig, VariableRateCodec},
};

const MODE: u8 = 2;
const FRAME_SAMPLES: usize = 320;
const SAMPLE_RATE: f64 = 16_000.0;
const TONE_HERTZ: f64 = 1000.0;
const TONE_SAMPLES: u32 = 9600;
/// Quieter than this, the start and the end of a word are cut off.
const SILENCE: u16 = 200;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("voice");
    let mut frames = encode(tone())?;
    for line in fs::read_to_string(folder.join("words.txt"))?.lines() {
        let (_, text) = line.split_once(": ").ok_or("a line is not of the form `key: text`")?;
        frames.push(AmrPayloadFrame::no_data());
        frames.extend(encode(speak(text)?)?);
    }
    Ok(fs::write(folder.join("words.awb"), storage::write(AmrVariant::WideBand, &frames)?)?)
}

fn tone() -> Vec<i16> {
    let sample = |place| 8000.0 * (TAU * TONE_HERTZ * f64::from(place) / SAMPLE_RATE).sin();
    (0..TONE_SAMPLES).map(|place| sample(place) as i16).collect()
}

fn speak(text: &str) -> Result<Vec<i16>, Box<dyn Error>> {
    let mut espeak = Command::new("espeak-ng")
        .args(["-v", "en-us", "-s", "185", "--stdout", text])
        .stdout(Stdio::piped())
        .spawn()?;
    let resampled = Command::new("sox")
        .args("-D -t wav - -t raw -r 16000 -e signed -b 16 -L - gain -4".split(' '))
        .stdin(espeak.stdout.take().ok_or("espeak-ng has no output")?)
        .output()?;
    if !espeak.wait()?.success() || !resampled.status.success() {
        return Err(format!("espeak-ng and sox could not say {text:?}").into());
    }
    let (pairs, _) = resampled.stdout.as_chunks();
    let samples: Vec<i16> = pairs.iter().copied().map(i16::from_le_bytes).collect();
    let is_audible = |sample: &i16| sample.unsigned_abs() > SILENCE;
    let ends = samples.iter().position(is_audible).zip(samples.iter().rposition(is_audible));
    let (first, last) = ends.ok_or("a word is silent")?;
    Ok(samples[first..=last].to_vec())
}

/// Each clip ends in silence, so that a decoder is at rest whichever clip comes next.
fn encode(mut samples: Vec<i16>) -> Result<Vec<AmrPayloadFrame>, Box<dyn Error>> {
    samples.resize(samples.len().next_multiple_of(FRAME_SAMPLES) + FRAME_SAMPLES, 0);
    let mut encoder = AmrCodec::new(&CodecConfig::amr_wb().with_amr_mode_set(&[MODE]))?;
    let frame_type = AmrFrameType::from_index(AmrVariant::WideBand, MODE)?;
    let frames = samples.chunks(FRAME_SAMPLES).map(|samples| {
        Ok(AmrPayloadFrame::new(frame_type, true, encoder.encode_frame(samples)?.data)?)
    });
    frames.collect()
}
