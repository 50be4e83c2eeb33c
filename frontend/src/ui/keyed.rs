//! Lists that are refreshed row by row.

use std::sync::Arc;

use leptos::prelude::*;

use super::Rows;
use crate::browser;

/// One row of a list, which is drawn again only when its key changes.
#[derive(Clone)]
pub(crate) struct KeyedRow {
    key: String,
    draw: Arc<dyn Fn() -> AnyView + Send + Sync>,
}

impl KeyedRow {
    pub(crate) fn new(key: String, draw: impl Fn() -> AnyView + Send + Sync + 'static) -> Self {
        Self { key, draw: Arc::new(draw) }
    }
}

impl PartialEq for KeyedRow {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// A refresh leaves the unchanged rows alone, with their focus and whatever is unfolded in them.
pub(crate) fn keyed(lines: Box<dyn Fn() -> Vec<KeyedRow> + Send>) -> AnyView {
    let lines = move || {
        keep_focus();
        lines()
    };
    view! { <Rows each=lines key=|line| line.key.clone() children=|line| (line.draw)() /> }
        .into_any()
}

/// If the coming redraw replaces the focused element, its successor with the same ID takes over.
pub(crate) fn keep_focus() {
    let focused = document().active_element().filter(|element| !element.id().is_empty());
    if let Some(element) = focused {
        request_animation_frame(move || {
            let is_adrift = document().active_element().is_none_or(|it| it.tag_name() == "BODY");
            if is_adrift && !element.is_connected() {
                browser::focus(&element.id());
            }
        });
    }
}
