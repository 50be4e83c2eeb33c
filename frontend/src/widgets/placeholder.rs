//! What a list shows when it has no rows: that it is empty, loading or broken.

use leptos::prelude::*;

use super::{Glyph, Icon};
use crate::{api, remote::Remote};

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

#[component]
pub(crate) fn LoadFailure(error: api::Error, retry: impl Fn() + 'static) -> impl IntoView {
    view! {
        <div class="placeholder" role="alert">
            <Icon glyph=Glyph::Warning />
            <strong>"This could not be loaded"</strong>
            <p>{error.to_string()}</p>
            <button type="button" class="button" on:click=move |_| retry()>"Load again"</button>
        </div>
    }
    .into_any()
}

/// Shows the answer once it is there. A refresh that changes nothing redraws nothing.
pub(crate) fn when_loaded<K, T>(
    remote: Remote<K, T>,
    show: impl Fn(T) -> AnyView + Send + 'static,
) -> AnyView
where
    K: Clone + PartialEq + Send + Sync + 'static,
    T: Clone + PartialEq + Send + Sync + 'static,
{
    let answer = Memo::new(move |_| remote.get());
    let content = move || match answer.get() {
        None => Loading().into_any(),
        Some(Err(error)) => view! { <LoadFailure error retry=move || remote.retry() /> }.into_any(),
        Some(Ok(value)) => show(value),
    };
    content.into_any()
}
