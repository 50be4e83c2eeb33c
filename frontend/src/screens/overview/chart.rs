//! Bar charts. Labels are ordinary text and bars are ordinary links. Only their lengths are SVG,
//! because the content security policy allows no `style` attribute.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, KeyboardEvent};

use super::bars::{Bar, TONES};
use crate::{
    screens::common::request::REQUESTS,
    ui::{
        block, text,
        wording::{counted, number},
    },
};

const AXIS_LABELS: usize = 8;

pub(super) fn columns(bars: &[Bar]) -> AnyView {
    let (top, step) = (longest(bars), bars.len().div_ceil(AXIS_LABELS));
    let column = |(index, bar): (usize, &Bar)| {
        let count = if bar.count() == 0 { String::new() } else { number(bar.count()) };
        let label = if index % step == 0 { bar.label.as_str() } else { "" };
        anchor(bar, vec![text("count", count), shape(bar, top, true), text("label", label)])
    };
    chart("bar-columns", bars.iter().enumerate().map(column).collect())
}

pub(super) fn rows(bars: &[Bar]) -> AnyView {
    let top = longest(bars);
    let row = |bar: &Bar| {
        let (count, share) = (text("count", number(bar.count())), text("id", &bar.detail));
        anchor(bar, vec![text("label", &bar.label), shape(bar, top, false), count, share])
    };
    chart("bar-rows", bars.iter().map(row).collect())
}

pub(super) fn legend() -> AnyView {
    let key =
        TONES.map(|(tone, name)| view! { <span data-tone=tone.as_str()>{name}</span> }.into_any());
    block("legend", key.into())
}

fn chart(class: &'static str, bars: Vec<AnyView>) -> AnyView {
    view! { <div class=class on:keydown=follow_arrow>{bars}</div> }.into_any()
}

/// Makes a bar a link to its requests, unless it is empty and has none to list.
fn anchor(bar: &Bar, parts: Vec<AnyView>) -> AnyView {
    if bar.count() == 0 {
        return block("bar", parts);
    }
    let name = format!("{}: {}. {}", bar.label, counted(bar.count(), REQUESTS), bar.detail);
    let href = bar.href.clone();
    view! { <a id=href.clone() class="bar" href=href title=name.clone() aria-label=name>{parts}</a> }
        .into_any()
}

/// Draws a bar's shape, which is measured in requests and stretched to the room that it has.
fn shape(bar: &Bar, top: u64, is_upright: bool) -> AnyView {
    let mut end = 0;
    let parts = bar.parts.iter().filter(|(_, count)| *count > 0).map(|&(tone, count)| {
        end += count;
        let outline = if is_upright {
            format!("M0 {}H{top}v{count}H0z", top - end)
        } else {
            format!("M{end} 0V{top}h-{count}V0z")
        };
        view! { <path data-tone=tone.as_str() d=outline /> }
    });
    let parts = parts.collect_view();
    view! { <svg viewBox=format!("0 0 {top} {top}") preserveAspectRatio="none" aria-hidden="true">{parts}</svg> }
        .into_any()
}

fn longest(bars: &[Bar]) -> u64 {
    bars.iter().map(Bar::count).fold(1, u64::max)
}

fn follow_arrow(event: KeyboardEvent) {
    let neighbour = match event.key().as_str() {
        _ if event.alt_key() => return,
        "ArrowRight" | "ArrowDown" => Element::next_element_sibling,
        "ArrowLeft" | "ArrowUp" => Element::previous_element_sibling,
        _ => return,
    };
    event.prevent_default();
    let mut bars = std::iter::successors(neighbour(&event_target(&event)), neighbour);
    if let Some(bar) = bars.find(|bar| bar.has_attribute("href")) {
        _ = bar.unchecked_into::<HtmlElement>().focus();
    }
}
