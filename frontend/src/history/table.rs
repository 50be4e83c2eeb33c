//! One page of requests, kept current, and the links to other pages.

use leptos::prelude::*;
use shared::{Request, Role};

use super::address::Address;
use crate::{
    api,
    remote::Remote,
    session::Session,
    widgets::{self, Empty, Glyph, LoadFailure, Loading, Time, table_head},
};

#[component]
pub(super) fn Requests(address: Memo<Address>) -> impl IntoView {
    let session: Session = expect_context();
    let filter = move || address.get().filter;
    let remote = Remote::new(filter, move || session.versions.requests.get(), api::requests);
    let page = Memo::new(move |_| remote.get().and_then(Result::ok));
    let requests = move || page.get().map(|page| page.items).unwrap_or_default();

    let remark = move || match remote.get() {
        None => Loading().into_any(),
        Some(Err(error)) => view! { <LoadFailure error retry=move || remote.retry() /> }.into_any(),
        Some(Ok(page)) if page.items.is_empty() => {
            let (title, hint) = if address.read().is_filtered() {
                ("No request matches", "Widen or clear the filters.")
            } else {
                ("No requests yet", "Every request is kept here, whatever its outcome.")
            };
            view! { <Empty glyph=Glyph::Clock title hint /> }.into_any()
        }
        Some(Ok(_)) => ().into_any(),
    };
    let shows_dispatcher = session.role() == Role::Supervisor;
    let mut columns = vec!["Time", "Request", "Outcome", "Detail"];
    columns.extend(shows_dispatcher.then_some("Dispatcher"));

    let link = move |label, cursor| {
        view! { <a class="button small" href=address.get().at_page(cursor).href()>{label}</a> }
    };
    let newest = move || address.read().filter.cursor.is_some().then(|| link("Newest", None));
    let older = move || page.get()?.next_cursor.map(|cursor| link("Older", Some(cursor)));
    let count = move || match requests().len() {
        0 => String::new(),
        1 => "1 request on this page".to_owned(),
        count => format!("{count} requests on this page, newest first"),
    };

    view! {
        <div class="panel-body">
            {remark}
            <table hidden=move || requests().is_empty()>
                {table_head(&columns)}
                <tbody>
                    <For each=requests key=|request| (request.id, request.revision) let:request>
                        {row(&request, address, shows_dispatcher)}
                    </For>
                </tbody>
            </table>
        </div>
        <nav class="panel-foot pages" aria-label="Pages">
            <span role="status">{count}</span>{newest}{older}
        </nav>
    }
    .into_any()
}

fn row(request: &Request, address: Memo<Address>, shows_dispatcher: bool) -> AnyView {
    let id = request.id;
    let note = request.note.clone().map(|note| view! { <span class="note">{note}</span> });
    let dispatcher = shows_dispatcher.then(|| view! { <td>{request.dispatcher.to_string()}</td> });
    view! {
        <tr class="openable" class:open=move || address.read().open == Some(id)>
            <td class="when"><Time at=request.created_at /></td>
            <td><div class="stack">
                <a id=id.to_string() class="row-link" href=move || address.get().opening(Some(id)).href()>
                    {widgets::parties(request)}
                </a>
                {widgets::options(request)}
            </div></td>
            <td>{widgets::state_status(request.state)}</td>
            <td><div class="stack">{widgets::explanation(request)}{note}</div></td>
            {dispatcher}
        </tr>
    }
    .into_any()
}
