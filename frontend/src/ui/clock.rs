//! Times and ages, kept current by the gateway's clock.

use leptos::prelude::*;
use shared::Timestamp;

use super::wording;
use crate::browser::{memo, time};

/// The gateway's time, to the second. The session provides it as a context.
#[derive(Clone, Copy)]
pub(crate) struct Clock(pub(crate) RwSignal<Timestamp>);

/// Draws a local time, with the day unless it is today, and UTC on hover.
#[component]
pub(crate) fn Time(at: Timestamp) -> impl IntoView {
    let (Clock(now), day) = (expect_context(), time::day(at));
    let other_day = memo(move || (time::day(now.get()) != day).then(|| format!("{day} ")));
    view! {
        <time datetime=at.to_string() title=time::utc(at)>{other_day}{time::time_of_day(at)}</time>
    }
    .into_any()
}

pub(crate) fn time(at: Timestamp) -> AnyView {
    view! { <Time at /> }.into_any()
}

/// Draws an age, such as `3 min ago`.
pub(crate) fn ago(at: Box<dyn Fn() -> Timestamp + Send + Sync>) -> AnyView {
    let Clock(now) = expect_context();
    let age = memo(move || wording::age(now.get().0 - at().0));
    view! { <span class="id">{age}</span> }.into_any()
}

/// Draws the time that is left, such as `9:42`.
pub(crate) fn countdown(until: Timestamp) -> AnyView {
    let Clock(now) = expect_context();
    let left = memo(move || wording::elapsed(until.0 - now.get().0));
    view! { <span class="elapsed" role="timer">{left}</span> }.into_any()
}

/// Draws a running time, such as `0:42`.
pub(crate) fn stopwatch(since: Timestamp) -> AnyView {
    let Clock(now) = expect_context();
    let elapsed = memo(move || wording::elapsed(now.get().0 - since.0));
    view! { <span class="elapsed" role="timer">{elapsed}</span> }.into_any()
}
