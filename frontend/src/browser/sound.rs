//! The short sounds of outcomes: rising for success, falling for failure, level for doubt.

use leptos::task::spawn_local;
use wasm_bindgen::JsValue;
use web_sys::AudioContext;

use super::time::monotonic_ms;
use crate::wording::Tone;

const NOTE_SECONDS: f64 = 0.13;
const ATTACK_SECONDS: f64 = 0.01;
const LATENESS_LIMIT_MS: f64 = 5000.0;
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
    let Some(context) = CONTEXT.with(Clone::clone) else { return };
    let due = monotonic_ms();
    spawn_local(async move {
        // Browsers hold sound back until the page is touched. By then it would be old news.
        let Ok(resumed) = context.resume() else { return };
        if resumed.await.is_ok() && monotonic_ms() - due < LATENESS_LIMIT_MS {
            _ = play_notes(&context, hertz);
        }
    });
}

fn play_notes(context: &AudioContext, hertz: &[f32]) -> Result<(), JsValue> {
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
