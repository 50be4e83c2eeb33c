//! The short sounds of outcomes: rising for success, falling for failure, level for doubt.

use wasm_bindgen::JsValue;
use web_sys::AudioContext;

use crate::wording::Tone;

const NOTE_SECONDS: f64 = 0.13;
const ATTACK_SECONDS: f64 = 0.01;
const VOLUME: f32 = 0.15;

thread_local! {
    static CONTEXT: Option<AudioContext> = AudioContext::new().ok();
}

/// Plays nothing where the browser has no sound to give: the screen says the same.
pub(crate) fn play(tone: Tone) {
    let hertz: &[f32] = match tone {
        Tone::Good => &[660.0, 880.0],
        Tone::Doubt => &[520.0, 520.0],
        Tone::Bad => &[440.0, 350.0, 260.0],
        Tone::Neutral | Tone::Busy => return,
    };
    CONTEXT.with(|context| {
        if let Some(context) = context {
            _ = play_notes(context, hertz);
        }
    });
}

fn play_notes(context: &AudioContext, hertz: &[f32]) -> Result<(), JsValue> {
    // Browsers keep a context suspended until the user has touched the page.
    _ = context.resume()?;
    let mut start = context.current_time();
    for frequency in hertz {
        let (oscillator, envelope) = (context.create_oscillator()?, context.create_gain()?);
        oscillator.frequency().set_value(*frequency);
        envelope.gain().set_value_at_time(0.0, start)?;
        envelope.gain().linear_ramp_to_value_at_time(VOLUME, start + ATTACK_SECONDS)?;
        envelope.gain().linear_ramp_to_value_at_time(0.0, start + NOTE_SECONDS)?;
        oscillator.connect_with_audio_node(&envelope)?;
        envelope.connect_with_audio_node(&context.destination())?;
        oscillator.start_with_when(start)?;
        start += NOTE_SECONDS;
        oscillator.stop_with_when(start)?;
    }
    Ok(())
}
