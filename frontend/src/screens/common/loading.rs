//! What a screen shows until its data is there: that it is loading, or why it could not be loaded.

use leptos::prelude::*;

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    ui::{Empty, Glyph, Icon, Loading},
};

#[component]
pub(crate) fn LoadFailure(error: api::Error, retry: impl Fn() + 'static) -> impl IntoView {
    load_failure(&error, Box::new(retry))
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
    let answer = memo(move || remote.get());
    let content = move || match answer.get() {
        None => Loading().into_any(),
        Some(Err(error)) => load_failure(&error, Box::new(move || remote.retry())),
        Some(Ok(value)) => show(value),
    };
    (Box::new(content) as Box<dyn Fn() -> AnyView + Send>).into_any()
}

fn load_failure(error: &api::Error, retry: Box<dyn Fn()>) -> AnyView {
    // The shell tells of the outage, and there is nothing for the user to do about it.
    if error.is_storage_unavailable() {
        let hint = "This loads by itself when the database is back.";
        return view! { <Empty glyph=Glyph::Clock title="Waiting for the database" hint /> }
            .into_any();
    }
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
