//! What a list shows when it has no rows: that it is empty or loading.

use leptos::prelude::*;

use super::{Glyph, Icon};

#[component]
pub(crate) fn Empty(glyph: Glyph, title: &'static str, hint: &'static str) -> impl IntoView {
    view! {
        <div class="placeholder"><Icon glyph /><strong>{title}</strong><p>{hint}</p></div>
    }
    .into_any()
}

#[component]
pub(crate) fn Loading() -> impl IntoView {
    view! {
        <div class="placeholder loading" role="status">
            <Icon glyph=Glyph::Spinner />
            <p>"Loading…"</p>
        </div>
    }
    .into_any()
}
