//! Compares text as the directory's search does, without regard to case or accents.
//!
//! `shared::fold` would bring Unicode's tables into the wasm, and the browser has its own.

use js_sys::{Array, Function, Intl::Collator, Object, Reflect};
use wasm_bindgen::JsValue;

thread_local! {
    static COMPARE: Function = {
        let options = Object::new();
        _ = Reflect::set(&options, &"sensitivity".into(), &"base".into());
        Collator::new(&Array::of1(&"en".into()), &options).compare()
    };
}

pub(crate) fn is_same(one: &str, other: &str) -> bool {
    let order = COMPARE.with(|it| it.call2(&JsValue::NULL, &one.into(), &other.into()));
    order.is_ok_and(|order| order == 0)
}

/// Searches a text, which should be short: every part of it is tried, since "ss" is the same as
/// "ß".
pub(crate) fn contains(text: &str, wanted: &str) -> bool {
    let spans = (0..=text.len()).flat_map(|start| (start..=text.len()).map(move |end| start..end));
    spans.filter_map(|span| text.get(span)).any(|part| is_same(part, wanted))
}
