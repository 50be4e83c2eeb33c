//! The audio engine in `static/audio`, and what it knows of the browser's devices.

use leptos::prelude::*;
use serde::Deserialize;
use wasm_bindgen::prelude::*;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub(crate) struct Devices {
    /// The browser plays nothing until the page has been clicked.
    pub(crate) is_held_back: bool,
    pub(crate) microphone: Microphone,
    pub(crate) microphones: Vec<Device>,
    pub(crate) speakers: Vec<Device>,
    /// Whether a second speaker is chosen, and is playing.
    pub(crate) has_second_speaker: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Microphone {
    #[default]
    Ready,
    /// The browser will ask the user first.
    Unasked,
    Denied,
    Missing,
    Failed,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub(crate) struct Device {
    pub(crate) id: String,
    pub(crate) label: String,
}

#[wasm_bindgen(raw_module = "./audio/index.js")]
extern "C" {
    #[wasm_bindgen(js_name = watchDevices)]
    fn watch_devices(handle: JsValue);
    #[wasm_bindgen(js_name = chooseMicrophone)]
    pub(crate) fn choose_microphone(id: &str);
    #[wasm_bindgen(js_name = chooseSpeaker)]
    pub(crate) fn choose_speaker(id: &str);
    #[wasm_bindgen(js_name = chooseSecondSpeaker)]
    pub(crate) fn choose_second_speaker(id: &str);
    #[wasm_bindgen(js_name = testMicrophone)]
    pub(crate) fn test_microphone(is_testing: bool);

    #[wasm_bindgen(js_name = playNotes)]
    pub(crate) fn play_notes(hertz: &[f32], seconds: f32, volume: f32);
    #[wasm_bindgen(js_name = repeatNotes)]
    pub(crate) fn repeat_notes(name: &str, hertz: Vec<f32>, seconds: f32, volume: f32);

    #[wasm_bindgen(js_name = openVoice)]
    pub(crate) fn open_voice(
        path: &str,
        silence_limit_ms: u32,
        pause_ms: u32,
        handle: &Closure<dyn Fn(Option<String>)>,
    );
    #[wasm_bindgen(js_name = closeVoice)]
    pub(crate) fn close_voice();
    #[wasm_bindgen(js_name = sendCommand)]
    pub(crate) fn send_command(json: &str);
    #[wasm_bindgen(js_name = keepMicrophone)]
    pub(crate) fn keep_microphone(is_at_hand: bool);
    #[wasm_bindgen(js_name = setMix)]
    pub(crate) fn set_mix(json: &str);

    #[wasm_bindgen(js_name = prepareReplay)]
    pub(crate) fn prepare_replay();
    #[wasm_bindgen(js_name = startReplay)]
    pub(crate) fn start_replay(url: &str, handle: &Closure<dyn Fn(String)>);
    #[wasm_bindgen(js_name = pauseReplay)]
    pub(crate) fn pause_replay(is_paused: bool);
    #[wasm_bindgen(js_name = seekReplay)]
    pub(crate) fn seek_replay(milliseconds: u32);
    #[wasm_bindgen(js_name = stopReplay)]
    pub(crate) fn stop_replay();
    /// Downloads a file. It gives a sentence if that fails.
    #[wasm_bindgen(js_name = saveSound)]
    pub(crate) async fn save_sound(url: &str, name: &str) -> JsValue;
}

impl Microphone {
    /// Whether it is known that nothing said can be heard.
    pub(crate) fn is_dead(self) -> bool {
        self != Self::Ready
    }
}

/// Returns the state of the sound devices. Call it only once, since the signal is kept current for
/// the life of the page.
pub(crate) fn devices() -> ReadSignal<Devices> {
    let (devices, set_devices) = signal(Devices::default());
    let handle = Closure::<dyn Fn(String)>::new(move |json: String| {
        if let Ok(news) = serde_json::from_str(&json) {
            set_devices.set(news);
        }
    });
    watch_devices(handle.into_js_value());
    devices
}

/// Browsers give worklets and microphones only to HTTPS and to localhost.
pub(crate) fn can_carry_voice() -> bool {
    window().is_secure_context()
}

/// Draws a meter that the engine moves by itself. `source` is a call's ID, or `microphone`.
pub(crate) fn meter(source: String) -> AnyView {
    view! { <span class="meter" data-level=source aria-hidden="true"></span> }.into_any()
}
