//! Webhooks.

use leptos::prelude::*;

pub(crate) fn screen() -> AnyView {
    ().into_any()
}
