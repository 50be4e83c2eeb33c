//! The drawn map in `static/map`, whose code is fetched when one is first shown.

use js_sys::Function;
use leptos::prelude::*;
use serde::Serialize;
use wasm_bindgen::prelude::*;
use web_sys::Element;

#[wasm_bindgen(raw_module = "./map/index.js")]
extern "C" {
    #[wasm_bindgen(js_name = openMap)]
    fn open_map(element: &Element, listener: &Listener) -> Function;
}

type Listener = Closure<dyn Fn(String, String)>;

/// A map, which closes with the component that has made it.
#[derive(Clone, Copy)]
pub(crate) struct Canvas(StoredValue<Option<Open>, LocalStorage>);

struct Open {
    commands: Function,
    _listener: Listener,
}

impl Canvas {
    pub(crate) fn new() -> Self {
        Self(StoredValue::new_local(None))
    }

    /// Draws the map in an element. `listener` gets the name and the text of each of its events.
    pub(crate) fn open(self, element: &Element, listener: Box<dyn Fn(String, String)>) {
        let listener = Closure::wrap(listener);
        self.0
            .set_value(Some(Open { commands: open_map(element, &listener), _listener: listener }));
    }

    /// Calls a method of `MapView` in `static/map/view.js`.
    pub(crate) fn tell(self, method: &str, argument: &impl Serialize) {
        let json = serde_json::to_string(argument).unwrap_or_default();
        self.0.try_with_value(|open| open.as_ref().map(|open| open.call(method, &json)));
    }
}

impl Open {
    fn call(&self, method: &str, json: &str) {
        _ = self.commands.call2(&JsValue::NULL, &method.into(), &json.into());
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.call("close", "null");
    }
}
