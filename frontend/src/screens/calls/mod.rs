//! The Calls screen: the histories of calls, alerts, roll calls, call-backs and other dispatchers' requests.

mod rows;

use leptos::prelude::*;
use serde::de::DeserializeOwned;
use shared::{
    Alert, CallBack, EntryKind, EventType, RemoteRequest, RemoteResult, RequestId, VoiceCall,
    batch::Batch,
};

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    screens::common::{
        filters::{FilterKind, Filters},
        missed_calls::missed_calls,
        when_loaded,
    },
    shell::Screen,
    ui::{
        Empty, Glyph,
        address::{Address, CURSOR, OPEN, Route, TAB},
        block, dynamic, link, nothing,
    },
};

const PATH: &str = Screen::Calls.path();

#[derive(Clone, Copy, PartialEq)]
enum List {
    Calls,
    Missed,
    Alerts,
    RollCalls,
    CallBacks,
    RemoteRequests,
}

#[derive(Clone, PartialEq)]
enum Record {
    Call(VoiceCall),
    Alert(Alert),
    RollCall(Batch),
    CallBack(CallBack),
    RemoteRequest(RemoteRequest),
}

/// A page of records, and the cursor of the next.
type Records = (Vec<Record>, Option<String>);

const EVENTS: &[EventType] = &[
    EventType::CallUpdated,
    EventType::AlertUpdated,
    EventType::BatchUpdated,
    EventType::CallBackUpdated,
    EventType::RemoteRequestUpdated,
];

/// Each list, with its word in the URL and its title.
const LISTS: [(List, &str, &str); 6] = [
    (List::Calls, "calls", "All calls"),
    (List::Missed, "missed", "Missed"),
    (List::Alerts, "alerts", "Emergency alerts"),
    (List::RollCalls, "roll-calls", "Roll calls"),
    (List::CallBacks, "call-backs", "Call-backs"),
    (List::RemoteRequests, "remote-requests", "From other desks"),
];

/// Returns the address of the calls that a request started.
pub(crate) fn of_request(request: RequestId) -> String {
    Address::default().with(TAB, "calls").with(OPEN, request).at(PATH)
}

pub(super) fn screen() -> AnyView {
    let route = Route::new(PATH);
    let (filters, shown) = (Filters::new(route), memo(move || List::at(&route.address.read())));
    let records = Remote::new(move || route.address.get(), EVENTS, fetch);
    let tab = |(list, word, title): (List, &str, &'static str)| {
        let is_current = move || shown.get() == list && route.get(OPEN).is_empty();
        let href = Address::default().with(TAB, word).at(PATH);
        view! { <a href=href aria-current=move || is_current().then_some("page")>{title}</a> }
    };
    let table = when_loaded(records, move |(records, _)| {
        let (title, hint) = match route.address.read_untracked().is_filtered() {
            _ if !records.is_empty() => return rows::table(&records),
            true => ("Nothing matches", "Widen or clear the filters."),
            false => ("Nothing here yet", shown.get_untracked().hint()),
        };
        view! { <Empty glyph=Glyph::Phone title hint /> }.into_any()
    });
    let pages = dynamic(move || {
        let page = |label, cursor: &str| link("button small", label, route.href(CURSOR, cursor));
        let older = records.get().and_then(|records| records.ok()?.1);
        let newest = (!route.get(CURSOR).is_empty()).then(|| page("Newest", ""));
        block(
            "panel-foot paging",
            newest.into_iter().chain(older.map(|it| page("Older", &it))).collect(),
        )
    });
    let export = dynamic(move || match shown.get() {
        List::Calls => filters.export("Export CSV", "/exports/calls.csv"),
        List::Missed => filters.export("Export CSV", "/exports/calls.csv?state=missed"),
        List::Alerts => filters.export("Export CSV", "/exports/alerts.csv"),
        List::RollCalls => filters.export("Export CSV", "/exports/batches.csv"),
        List::CallBacks | List::RemoteRequests => nothing(),
    });
    let fields = dynamic(move || match shown.get() {
        List::Calls | List::Missed => {
            let party = filters.line("Radio or group", "user", FilterKind::Party(EntryKind::ALL));
            filters.view(vec![party, filters.dispatcher(), filters.period()])
        }
        List::Alerts => filters.view(vec![filters.radio("user"), filters.period()]),
        List::RollCalls => {
            filters.view(vec![filters.radio("user"), filters.dispatcher(), filters.period()])
        }
        List::CallBacks | List::RemoteRequests => nothing(),
    });
    view! {
        <div class="screen call-records">
            {missed_calls()}
            <section class="panel perishable records" aria-label="Records">
                <div class="panel-head"><nav class="tabs" aria-label="Lists">{LISTS.map(tab)}</nav>{export}</div>
                {fields}
                <div class="panel-body" tabindex="0">{table}</div>
                {pages}
            </section>
        </div>
    }
    .into_any()
}

async fn fetch(address: Address) -> api::Result<Records> {
    let (list, query) = (List::at(&address), address.without(TAB));
    match list {
        List::Calls => read(query.at("/calls"), Record::Call).await,
        List::Missed => read(query.at("/calls?state=missed"), Record::Call).await,
        List::Alerts => read(query.at("/alerts"), Record::Alert).await,
        List::RollCalls => read(query.at("/batches"), Record::RollCall).await,
        List::CallBacks => read(query.at("/call-backs"), Record::CallBack).await,
        List::RemoteRequests => {
            let (records, cursor) =
                read(query.at("/remote-requests"), Record::RemoteRequest).await?;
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

async fn read<T: DeserializeOwned>(url: String, wrap: fn(T) -> Record) -> api::Result<Records> {
    let page = api::supervision::page(&url).await?;
    Ok((page.items.into_iter().map(wrap).collect(), page.next_cursor))
}

impl List {
    fn at(address: &Address) -> Self {
        LISTS
            .iter()
            .find(|(_, word, _)| address.get(TAB) == Some(word))
            .map_or(Self::Calls, |it| it.0)
    }

    fn hint(self) -> &'static str {
        match self {
            Self::Calls => "Every call that a desk places or receives is kept here.",
            Self::Missed => "A call that nobody answered or declined is kept here.",
            Self::Alerts => "Every emergency alert is kept here, with who acknowledged it.",
            Self::RollCalls => "Every roll call is kept here, with who was heard from.",
            Self::CallBacks => "A user's request to be called is kept here.",
            Self::RemoteRequests => "What another dispatcher asks a desk to do is kept here.",
        }
    }
}
