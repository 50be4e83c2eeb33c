//! Everything about one request, beside the list.

use leptos::prelude::*;
use shared::{Request, RequestId};

use super::address::Address;
use crate::{
    api, browser,
    remote::Remote,
    session::Session,
    widgets::{self, Glyph, Icon, Time, Timeline, when_loaded},
    wording,
};

const TITLE_ID: &str = "details-title";

#[component]
pub(super) fn Details(id: RequestId, address: Memo<Address>) -> impl IntoView {
    let session: Session = expect_context();
    let request = Remote::new(move || id, move || session.versions.requests.get(), api::request);
    Effect::new(|| browser::focus(TITLE_ID));
    view! {
        <section class="panel details perishable" aria-labelledby=TITLE_ID>
            <div class="panel-head">
                <h2 id=TITLE_ID tabindex="-1">"Request details"</h2>
                <a
                    class="icon-button"
                    aria-label="Close"
                    href=move || address.get().opening(None).href()
                    on:click=move |_| browser::focus(&id.to_string())
                >
                    <Icon glyph=Glyph::Close />
                </a>
            </div>
            <div class="panel-body" tabindex="0">
                {when_loaded(request, facts)}
                <h3 class="section-title">"Timeline"</h3>
                <Timeline id />
            </div>
        </section>
    }
    .into_any()
}

fn facts(request: Request) -> AnyView {
    let notice = if request.notify { "Notify" } else { "Silent" };
    let facts = [
        ("Dispatcher", Some(request.dispatcher.to_string())),
        ("Kind", Some(wording::kind(request.kind).to_owned())),
        ("Radio", Some(request.remote_user.to_string())),
        ("Target", request.target.as_ref().map(ToString::to_string)),
        ("Notice", Some(notice.to_owned())),
        ("Priority", request.priority.as_ref().map(wording::priority)),
        ("Answer mode", request.commencement.map(|mode| wording::commencement(mode).to_owned())),
        ("Affiliation", request.verify_affiliation.then(|| "Checked first".to_owned())),
        ("Note", request.note.clone()),
        ("ID", Some(request.id.to_string())),
    ];
    let fact = |(name, value): (&'static str, Option<String>)| {
        value.map(|value| view! { <dt>{name}</dt><dd>{value}</dd> })
    };
    view! {
        <h3>{widgets::parties(&request)}</h3>
        <p class="outcome">{widgets::state_status(request.state)}{widgets::explanation(&request)}</p>
        <dl class="facts">
            <dt>"Made"</dt>
            <dd><Time at=request.created_at /></dd>
            {facts.into_iter().filter_map(fact).collect_view()}
        </dl>
    }
    .into_any()
}
