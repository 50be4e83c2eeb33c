//! A choice among a few options, drawn as joined buttons and operated as radio buttons.

use leptos::prelude::*;

use super::{Glyph, Icon};

#[component]
pub(crate) fn Segments(legend: &'static str, children: Children) -> impl IntoView {
    view! {
        <fieldset class="field">
            <legend>{legend}</legend>
            <div class="segments">{children()}</div>
        </fieldset>
    }
    .into_any()
}

#[component]
pub(crate) fn Segment(
    /// The name is the same for all the options of one choice.
    name: &'static str,
    label: &'static str,
    #[prop(optional)] glyph: Option<Glyph>,
    #[prop(into)] is_chosen: Signal<bool>,
    #[prop(into, optional)] is_disabled: Signal<bool>,
    /// The ID of the element that says why the option is disabled.
    #[prop(optional)]
    described_by: Option<&'static str>,
    #[prop(into)] on_choose: Callback<()>,
) -> impl IntoView {
    view! {
        <label class="segment">
            <input
                type="radio"
                name=name
                prop:checked=is_chosen
                disabled=is_disabled
                aria-describedby=described_by
                on:change=move |_| on_choose.run(())
            />
            {glyph.map(|glyph| view! { <Icon glyph /> })}
            {label}
        </label>
    }
    .into_any()
}
