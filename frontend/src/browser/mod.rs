//! Thin wrappers around the browser's own facilities.

pub(crate) mod audio;
pub(crate) mod file;
pub(crate) mod foot_switch;
pub(crate) mod keyboard;
pub(crate) mod keys;
pub(crate) mod map;
pub(crate) mod preferences;
mod reactive;
pub(crate) mod socket;
pub(crate) mod storage;
pub(crate) mod text;
pub(crate) mod time;

use leptos::prelude::*;
use serde::Serialize;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{HtmlElement, HtmlInputElement, ScrollIntoViewOptions, ScrollLogicalPosition};

pub(crate) use self::reactive::{effect, memo, memo_from_last};

pub(crate) fn focus(id: &str) {
    if let Some(element) = element(id) {
        _ = element.focus();
    }
}

/// Puts the focus in the first element that a CSS selector finds.
pub(crate) fn focus_first(selector: &str) {
    if let Ok(Some(element)) = document().query_selector(selector) {
        _ = element.unchecked_into::<HtmlElement>().focus();
    }
}

pub(crate) fn has_focus(id: &str) -> bool {
    document().active_element().is_some_and(|active| active.id() == id)
}

/// Finds a form's field by its ID.
pub(crate) fn input(id: &str) -> Option<HtmlInputElement> {
    element(id)?.dyn_into().ok()
}

/// Has the browser stream a file to disk.
pub(crate) fn download(url: &str) {
    if let Ok(link) = document().create_element("a")
        && link.set_attribute("href", url).and(link.set_attribute("download", "")).is_ok()
    {
        link.unchecked_into::<HtmlElement>().click();
    }
}

/// Scrolls no further than it takes to show the element.
pub(crate) fn reveal(id: &str) {
    if let Some(element) = element(id) {
        let options = ScrollIntoViewOptions::new();
        options.set_block(ScrollLogicalPosition::Nearest);
        element.scroll_into_view_with_scroll_into_view_options(&options);
    }
}

pub(crate) fn show_popover(id: &str) {
    if let Some(element) = element(id) {
        _ = element.show_popover();
    }
}

pub(crate) fn hide_popover(id: &str) {
    if let Some(element) = element(id) {
        _ = element.hide_popover();
    }
}

pub(crate) fn hide_open_popover() {
    if let Ok(Some(element)) = document().query_selector(":popover-open") {
        _ = element.unchecked_into::<HtmlElement>().hide_popover();
    }
}

/// Follows whether the page is in sight, for as long as the calling component is shown.
pub(crate) fn visibility() -> ReadSignal<bool> {
    let (is_visible, set) = signal(!document().hidden());
    let listener =
        window_event_listener_untyped("visibilitychange", move |_| set.set(!document().hidden()));
    on_cleanup(move || listener.remove());
    is_visible
}

pub(crate) fn set_title(screen: &str) {
    document().set_title(&format!("{screen} · MCPTT Dispatch"));
}

/// Changes the address bar without adding a step for Back.
pub(crate) fn replace_address(path: &str) {
    if let Ok(history) = window().history() {
        _ = history.replace_state_with_url(&JsValue::NULL, "", Some(path));
    }
}

pub(crate) fn with_query(path: &str, query: &impl Serialize) -> String {
    match serde_urlencoded::to_string(query) {
        Ok(query) if !query.is_empty() => {
            format!("{path}{}{query}", if path.contains('?') { '&' } else { '?' })
        }
        _ => path.to_owned(),
    }
}

fn element(id: &str) -> Option<HtmlElement> {
    document().get_element_by_id(id)?.dyn_into().ok()
}
