//! A file that the user has chosen.

use js_sys::Reflect;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, HtmlInputElement};

pub(crate) struct ChosenFile {
    pub(crate) name: String,
    blob: Blob,
}

impl ChosenFile {
    /// Takes the file and empties the input, so that choosing the same file again, once it is
    /// mended, is a change.
    pub(crate) fn take(input: &HtmlInputElement) -> Option<Self> {
        let file = Reflect::get_u32(&Reflect::get(input, &"files".into()).ok()?, 0).ok()?;
        let name = Reflect::get(&file, &"name".into()).ok()?.as_string()?;
        input.set_value("");
        Some(Self { name, blob: file.dyn_into().ok()? })
    }

    pub(crate) fn size(&self) -> usize {
        self.blob.size() as usize
    }

    pub(crate) async fn read(&self) -> Option<JsValue> {
        JsFuture::from(self.blob.array_buffer()).await.ok()
    }
}
