//! A button that opens a small window of further controls. Its content exists only while it is open.

use leptos::prelude::*;
use web_sys::{Element, Event};

use super::{Glyph, Icon, dynamic, nothing};

/// `id` must be the page's only one. [`crate::browser::hide_popover`] closes the window by it.
pub(crate) fn menu(
    id: String,
    glyph: Glyph,
    title: String,
    content: Box<dyn Fn() -> AnyView + Send>,
) -> AnyView {
    let is_open = RwSignal::new(false);
    let follow = move |event: Event| {
        is_open.try_set(event_target::<Element>(&event).matches(":popover-open") == Ok(true));
    };
    let heading = title.clone();
    let content = dynamic(move || match is_open.get() {
        true => view! { <strong>{heading.clone()}</strong>{untrack(&content)} }.into_any(),
        false => nothing(),
    });
    view! {
        <button type="button" class="icon-button" aria-label=title.clone() title=title.clone() popovertarget=id.clone()>
            <Icon glyph />
        </button>
        <div id=id class="menu centred" popover="auto" role="dialog" aria-label=title on:toggle=follow>{content}</div>
    }
    .into_any()
}
