//! The console's tones. Each has words on the screen that say the same.

use leptos::prelude::*;
use shared::voice::AttentionTone;

use crate::{
    browser::{audio, effect},
    ui::wording::Tone,
};

/// A short sound that tells the talker something without a look at the screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cue {
    Talk,
    Wait,
    Refused,
    CallBegan,
    /// The key has lost its target.
    TargetEnded,
    /// Something needs a look, though it is no emergency.
    Attention,
    Text,
}

/// A sound that goes on until someone acts. Nothing mutes it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Alarm {
    Ringing,
    Emergency,
}

const VOLUME: f32 = 0.15;
const REST: f32 = 0.0;

/// Plays an outcome's sound: rising for success, falling for failure, level for doubt.
pub(crate) fn play(tone: Tone) {
    let hertz: &[f32] = match tone {
        Tone::Good => &[660.0, 880.0],
        Tone::Doubt => &[520.0, 520.0],
        Tone::Bad => &[440.0, 350.0, 260.0],
        Tone::Neutral | Tone::Busy => return,
    };
    audio::play_notes(hertz, 0.13, VOLUME);
}

pub(crate) fn cue(cue: Cue) {
    let (hertz, seconds): (&[f32], _) = match cue {
        Cue::Talk => (&[1320.0, 1320.0, 1760.0], 0.04),
        Cue::Wait => (&[740.0, REST, 740.0], 0.06),
        Cue::Refused => (&[220.0, 220.0], 0.2),
        Cue::TargetEnded => (&[880.0, 660.0, 440.0], 0.09),
        Cue::Attention => (&[990.0, REST, 990.0, REST, 990.0, REST, 1320.0], 0.1),
        Cue::Text => (&[780.0, 1040.0], 0.06),
        Cue::CallBegan => (&[590.0], 0.1),
    };
    audio::play_notes(hertz, seconds, VOLUME);
}

/// Lets the dispatcher hear the tone that is being sent, so that they know when to speak.
pub(crate) fn echo(tone: AttentionTone) {
    audio::play_notes(tone.notes(), AttentionTone::NOTE_SECONDS, VOLUME);
}

/// Sounds while `is_due`, for as long as the calling component is shown.
pub(crate) fn sound_while(alarm: Alarm, is_due: Memo<bool>) {
    effect(move || alarm.switch(is_due.get()));
    on_cleanup(move || alarm.switch(false));
}

impl Alarm {
    fn switch(self, is_on: bool) {
        let (name, notes, rests, volume): (_, &[f32], _, _) = match self {
            Self::Ringing => ("ringing", &[620.0, 780.0, 620.0, 780.0], 10, VOLUME),
            Self::Emergency => ("emergency", &[1480.0, 830.0, 1480.0, 830.0, 1480.0], 3, 0.3),
        };
        let hertz = notes.iter().copied().chain([REST].repeat(rests)).filter(|_| is_on);
        audio::repeat_notes(name, hertz.collect(), 0.16, volume);
    }
}
