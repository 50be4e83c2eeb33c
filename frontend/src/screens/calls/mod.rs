//! The Calls screen: the histories of calls, alerts, call-backs and other dispatchers' requests.

mod rows;

use leptos::prelude::*;
use leptos_router::hooks::use_location;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use shared::{
    Alert, CallBack, CallFilter, CallState, EventType, RemoteRequest, RemoteResult, RequestId,
    VoiceCall,
};

use crate::{
    browser,
    client::{api, remote::Remote},
    screens::common::{missed_calls::missed_calls, when_loaded},
    shell::Screen,
    ui::{Empty, Glyph, block, dynamic, link},
};

const PATH: &str = Screen::Calls.path();

/// What the screen shows, as the URL holds it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct CallsQuery {
    #[serde(default)]
    show: List,
    /// If set, the list has only the calls that this request started.
    request: Option<RequestId>,
    cursor: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum List {
    #[default]
    Calls,
    Missed,
    Alerts,
    CallBacks,
    RemoteRequests,
}

#[derive(Clone, PartialEq)]
enum Record {
    Call(VoiceCall),
    Alert(Alert),
    CallBack(CallBack),
    RemoteRequest(RemoteRequest),
}

/// A page of records, and the cursor of the next.
type Records = (Vec<Record>, Option<String>);

const EVENTS: &[EventType] = &[
    EventType::CallUpdated,
    EventType::AlertUpdated,
    EventType::CallBackUpdated,
    EventType::RemoteRequestUpdated,
];

const LISTS: [(List, &str); 5] = [
    (List::Calls, "All calls"),
    (List::Missed, "Missed"),
    (List::Alerts, "Emergency alerts"),
    (List::CallBacks, "Call-backs"),
    (List::RemoteRequests, "From other desks"),
];

/// Returns the address of the calls that a request started.
pub(crate) fn of_request(request: RequestId) -> String {
    CallsQuery { request: Some(request), ..CallsQuery::default() }.href()
}

pub(super) fn screen() -> AnyView {
    let query = use_location().search;
    let address = Memo::new(move |_| {
        serde_urlencoded::from_str::<CallsQuery>(query.read().trim_start_matches('?'))
            .unwrap_or_default()
    });
    let records = Remote::new(move || address.get(), EVENTS, fetch);
    let tab = |(show, title): (List, &'static str)| {
        let is_current = move || address.read().show == show && address.read().request.is_none();
        let href = CallsQuery { show, ..CallsQuery::default() }.href();
        view! { <a href=href aria-current=move || is_current().then_some("page")>{title}</a> }
    };
    let table = when_loaded(records, move |(records, _)| {
        if records.is_empty() {
            let hint = address.read_untracked().show.hint();
            return view! { <Empty glyph=Glyph::Phone title="Nothing here yet" hint /> }.into_any();
        }
        rows::table(&records)
    });
    let pages = dynamic(move || {
        let address = address.get();
        let page = |label, cursor| {
            link("button small", label, CallsQuery { cursor, ..address.clone() }.href())
        };
        let older = records.get().and_then(|records| records.ok()?.1);
        let newest = address.cursor.as_ref().map(|_| page("Newest", None));
        let older = older.map(|cursor| page("Older", Some(cursor)));
        block("panel-foot paging", newest.into_iter().chain(older).collect())
    });
    view! {
        <div class="screen call-records">
            {missed_calls()}
            <section class="panel perishable records" aria-label="Records">
                <div class="panel-head"><nav class="tabs" aria-label="Lists">{LISTS.map(tab)}</nav></div>
                <div class="panel-body" tabindex="0">{table}</div>
                {pages}
            </section>
        </div>
    }
    .into_any()
}

async fn fetch(CallsQuery { show, request, cursor }: CallsQuery) -> api::Result<Records> {
    let page = CallFilter { cursor, ..CallFilter::default() };
    match show {
        List::Calls | List::Missed => {
            let state = (show == List::Missed).then_some(CallState::Missed);
            read("/calls", CallFilter { state, request, ..page }, Record::Call).await
        }
        List::Alerts => read("/alerts", page, Record::Alert).await,
        List::CallBacks => read("/call-backs", page, Record::CallBack).await,
        List::RemoteRequests => {
            let (records, cursor) = read("/remote-requests", page, Record::RemoteRequest).await?;
            Ok((once_each(records), cursor))
        }
    }
}

/// Another desk's request is logged on arrival and again with its result. Of a list that has the
/// newest first, this leaves out each arrival whose result is there.
fn once_each(mut records: Vec<Record>) -> Vec<Record> {
    let mut settled = Vec::new();
    records.retain(|record| {
        let Record::RemoteRequest(it) = record else { return true };
        let subject =
            (it.dispatcher.clone(), it.requester.id.clone(), it.kind, it.target.id.clone());
        if it.result != RemoteResult::Received {
            settled.push(subject);
            return true;
        }
        settled
            .iter()
            .position(|other| *other == subject)
            .map(|at| settled.swap_remove(at))
            .is_none()
    });
    records
}

async fn read<T: DeserializeOwned>(
    path: &str,
    query: CallFilter,
    wrap: fn(T) -> Record,
) -> api::Result<Records> {
    let page = api::supervision::page(&browser::with_query(path, &query)).await?;
    Ok((page.items.into_iter().map(wrap).collect(), page.next_cursor))
}

impl CallsQuery {
    fn href(&self) -> String {
        browser::with_query(PATH, self)
    }
}

impl List {
    fn hint(self) -> &'static str {
        match self {
            Self::Calls => "Every call that a desk places or receives is kept here.",
            Self::Missed => "A call that nobody answered or declined is kept here.",
            Self::Alerts => "Every emergency alert is kept here, with who acknowledged it.",
            Self::CallBacks => "A user's request to be called is kept here.",
            Self::RemoteRequests => "What another dispatcher asks a desk to do is kept here.",
        }
    }
}
