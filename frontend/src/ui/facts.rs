//! The parts of a page of details: headings, facts, large figures and links.

use leptos::prelude::*;

pub(crate) fn heading(title: &'static str) -> AnyView {
    view! { <h3 class="section-title">{title}</h3> }.into_any()
}

/// Draws a list of named facts, and leaves out those without a value.
pub(crate) fn facts(facts: Vec<(&'static str, Option<AnyView>)>) -> AnyView {
    let fact = |(name, value): (&'static str, Option<AnyView>)| {
        value.map(|value| view! { <dt>{name}</dt><dd>{value}</dd> })
    };
    view! { <dl class="facts">{facts.into_iter().filter_map(fact).collect_view()}</dl> }.into_any()
}

/// Draws a large number, with what it counts.
pub(crate) fn figure(label: &'static str, value: String, detail: String) -> AnyView {
    view! { <div class="figure"><span>{label}</span><strong>{value}</strong><span>{detail}</span></div> }
        .into_any()
}

pub(crate) fn link(class: &'static str, label: impl Into<String>, href: String) -> AnyView {
    let label: String = label.into();
    view! { <a class=class href=href>{label}</a> }.into_any()
}
