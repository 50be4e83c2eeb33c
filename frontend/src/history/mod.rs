//! The History screen: every request, filtered and paged by the URL, and each one's timeline.

mod address;
mod details;
mod filters;
mod table;
mod unmatched;

use leptos::prelude::*;
use leptos_router::hooks::use_location;

pub(crate) use self::unmatched::UnmatchedScreen;
use self::{address::Address, details::Details, filters::Filters, table::Requests};
use crate::{widgets::Alert, wording::Tone};

pub(crate) const PATH: &str = "/history";

#[component]
pub(crate) fn HistoryScreen() -> impl IntoView {
    let query = use_location().search;
    let parsed = Memo::new(move |_| Address::parse(query.read().trim_start_matches('?')));
    let address = Memo::new(move |_| parsed.get().unwrap_or_default());
    let open = Memo::new(move |_| address.read().open);
    view! {
        {move || parsed.get().err().map(|text| view! { <Alert tone=Tone::Doubt text /> })}
        <div class="screen history">
            <section class="panel perishable" aria-label="Requests">
                <Filters address />
                <Requests address />
            </section>
            {move || open.get().map(|id| view! { <Details id address /> })}
        </div>
    }
    .into_any()
}
