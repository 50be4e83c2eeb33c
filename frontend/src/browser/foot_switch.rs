//! The foot switch in `static/switch`, which may also be the key of a desk microphone.

use leptos::prelude::*;
use wasm_bindgen::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FootSwitch {
    None,
    /// A device is chosen, and the console waits for one press and release of it.
    Learning,
    Unplugged,
    Up,
    Down,
}

/// The ways in which a switch can be attached, each with its name for the user.
pub(crate) const KINDS: [(&str, &str); 3] =
    [("hid", "USB"), ("serial", "Serial port"), ("gamepad", "Gamepad")];

#[wasm_bindgen(raw_module = "./switch/index.js")]
extern "C" {
    #[wasm_bindgen(js_name = watchSwitch)]
    fn watch_switch(handle: JsValue);
    #[wasm_bindgen(js_name = supportsSwitch)]
    pub(crate) fn is_supported(kind: &str) -> bool;
    #[wasm_bindgen(js_name = connectSwitch)]
    pub(crate) fn connect(kind: &str);
    #[wasm_bindgen(js_name = forgetSwitch)]
    pub(crate) fn forget();
}

/// Returns the state of the switch. Call it only once, since the signal is kept current for the
/// life of the page.
pub(crate) fn watch() -> ReadSignal<FootSwitch> {
    let (state, set_state) = signal(FootSwitch::None);
    let handle = Closure::<dyn Fn(String)>::new(move |word: String| {
        set_state.set(match word.as_str() {
            "learning" => FootSwitch::Learning,
            "unplugged" => FootSwitch::Unplugged,
            "up" => FootSwitch::Up,
            "down" => FootSwitch::Down,
            _ => FootSwitch::None,
        });
    });
    watch_switch(handle.into_js_value());
    state
}
