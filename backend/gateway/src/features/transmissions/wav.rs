//! Writes sound as a WAV file: 16 kHz, mono, 16 bits.

use codec::{Coded, Decoder, FRAME_SAMPLES};
use futures_util::{Stream, StreamExt, stream};
use shared::voice::SAMPLE_RATE;
use tokio::{sync::Semaphore, task::block_in_place};

/// A file that is being put together.
#[derive(Default)]
pub(crate) struct Wav {
    /// Each transmission's frames. A new decoder starts on each.
    parts: Vec<Vec<Coded>>,
    /// The sample at which each labelled part starts, with its label.
    labels: Vec<(u32, String)>,
    samples: u32,
}

/// The half second of silence between two transmissions.
const PAUSE_FRAMES: usize = 25;
const FRAMES_AT_ONCE: usize = 100;

/// All exports together decode on one core, so that they never starve a call.
static DECODING: Semaphore = Semaphore::const_new(1);

impl Wav {
    /// Adds a run of frames. A label becomes a cue point, which sound editors show.
    pub(crate) fn add(&mut self, frames: &[u8], label: Option<String>) {
        if !self.parts.is_empty() {
            self.push(vec![Coded::SILENCE; PAUSE_FRAMES]);
        }
        self.labels.extend(label.map(|label| (self.samples, label)));
        self.push(Coded::all(frames).collect());
    }

    /// Gives the file's length, and its bytes, which are decoded as they are read.
    pub(crate) fn into_stream(self) -> (usize, impl Stream<Item = Vec<u8>>) {
        let (cues, data) = (self.cues(), 2 * self.samples);
        let format = words(&[0x0001_0001, SAMPLE_RATE, 2 * SAMPLE_RATE, 0x0010_0002]);
        let head = [b"WAVE", &chunk(b"fmt ", &format)[..], b"data", &words(&[data])].concat();
        let length = head.len() + data as usize + cues.len();
        let head = [&b"RIFF"[..], &words(&[length as u32]), &head].concat();
        let sound = stream::iter(self.parts).flat_map(decode);
        (8 + length, stream::iter([head]).chain(sound).chain(stream::iter([cues])))
    }

    fn push(&mut self, frames: Vec<Coded>) {
        self.samples += (frames.len() * FRAME_SAMPLES) as u32;
        self.parts.push(frames);
    }

    fn cues(&self) -> Vec<u8> {
        if self.labels.is_empty() {
            return Vec::new();
        }
        let (mut points, mut texts) = (words(&[self.labels.len() as u32]), b"adtl".to_vec());
        for (id, (sample, label)) in (1..).zip(&self.labels) {
            points.extend(words(&[id, *sample, u32::from_le_bytes(*b"data"), 0, 0, *sample]));
            texts.extend(chunk(b"labl", &[&words(&[id]), label.as_bytes(), &[0]].concat()));
        }
        [chunk(b"cue ", &points), chunk(b"LIST", &texts)].concat()
    }
}

fn decode(frames: Vec<Coded>) -> impl Stream<Item = Vec<u8>> {
    stream::unfold(
        (frames.into_iter(), Decoder::default()),
        |(mut frames, mut decoder)| async move {
            let _turn = DECODING.acquire().await;
            let sound = frames
                .by_ref()
                .take(FRAMES_AT_ONCE)
                .flat_map(|it| decoder.decode(&it).unwrap_or([0; FRAME_SAMPLES]));
            let bytes = block_in_place(|| Vec::from_iter(sound.flat_map(i16::to_le_bytes)));
            (!bytes.is_empty()).then_some((bytes, (frames, decoder)))
        },
    )
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &words(&[body.len() as u32])[..], body, &[0][..body.len() % 2]].concat()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
