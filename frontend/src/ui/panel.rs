//! Panels and their contents, made of type-erased parts so that each screen adds little to the wasm.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::HtmlElement;

use super::{Glyph, icon_button};
use crate::browser::{self, effect};

const SIDE_TITLE_ID: &str = "side-title";

pub(crate) fn panel(title: &'static str, tools: Vec<AnyView>, body: Vec<AnyView>) -> AnyView {
    view! {
        <section class="panel perishable" aria-label=title>
            <div class="panel-head"><h2>{title}</h2><div class="actions">{tools}</div></div>
            <div class="panel-body" tabindex="0">{body}</div>
        </section>
    }
    .into_any()
}

/// Draws a panel beside a list. It takes the focus, and gives it back when it is closed.
pub(crate) fn side_panel(title: String, body: Vec<AnyView>, close: Box<dyn Fn()>) -> AnyView {
    let opener = document().active_element().and_then(|it| it.dyn_into::<HtmlElement>().ok());
    effect(|| browser::focus(SIDE_TITLE_ID));
    let close = move || {
        close();
        _ = opener.as_ref().map(HtmlElement::focus);
    };
    view! {
        <section class="panel side" aria-labelledby=SIDE_TITLE_ID>
            <div class="panel-head">
                <h2 id=SIDE_TITLE_ID tabindex="-1">{title}</h2>
                {icon_button(Glyph::Close, "Close".into(), Box::new(close))}
            </div>
            <div class="panel-body" tabindex="0">{body}</div>
        </section>
    }
    .into_any()
}

pub(crate) fn block(class: &'static str, parts: Vec<AnyView>) -> AnyView {
    view! { <div class=class>{parts}</div> }.into_any()
}

pub(crate) fn text(class: &'static str, text: impl Into<String>) -> AnyView {
    let text: String = text.into();
    view! { <span class=class>{text}</span> }.into_any()
}

/// Draws a name, with a detail below it.
pub(crate) fn titled(name: String, detail: String) -> AnyView {
    block("stack", vec![text("name", name), text("id", detail)])
}

/// Draws a part that is drawn again whenever what it reads changes.
pub(crate) fn dynamic(draw: impl Fn() -> AnyView + Send + 'static) -> AnyView {
    let draw: Box<dyn Fn() -> AnyView + Send> = Box::new(draw);
    // A keyed list builds anew. Patching would carry what was typed for one subject to the next.
    let mut edition = 0_u64;
    let editions = move || {
        edition += 1;
        let parts = [(edition, draw())];
        leptos::tachys::view::keyed::keyed(
            parts,
            |(edition, _)| *edition,
            |_, (_, part)| (|_| {}, part),
        )
    };
    editions.into_any()
}

pub(crate) fn nothing() -> AnyView {
    ().into_any()
}
