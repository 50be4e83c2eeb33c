//! `/exports`: the histories as files. Each takes its list's filter, and ignores `limit` and `cursor`.

use std::sync::Arc;

use anyhow::Context;
use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{Stream, TryStreamExt};
use serde::Serialize;
use shared::{AlertFilter, AuditFilter, CallFilter, RequestFilter, batch::BatchFilter};

use super::{App, Result, Routes, State, caller::Caller, extract::Query, route::get};
use crate::{
    access::policy::{self, Actor, Auditors, ControlRoom},
    events::audit,
    features::history::{
        export::{self, ExportedRequest, PAGE, csv, pages},
        records,
    },
};

const CSV: &str = "text/csv";
const JSON_LINES: &str = "application/jsonl; charset=utf-8";
/// A roll call has a row for each of its members, so fewer are read at once.
const ROLL_CALLS_AT_ONCE: u32 = 20;

pub(super) fn routes() -> Routes {
    let requests = |is_csv| move |app, caller, filter| requests(app, caller, filter, is_csv);
    vec![
        get("/exports/requests.csv", requests(true), "Export requests as CSV").file(CSV),
        get("/exports/requests.jsonl", requests(false), "Export requests as JSON Lines")
            .lines_of::<ExportedRequest>(JSON_LINES),
        get("/exports/calls.csv", calls, "Export calls").file(CSV),
        get("/exports/texts.csv", texts, "Export texts").file(CSV),
        get("/exports/alerts.csv", alerts, "Export alerts").file(CSV),
        get("/exports/batches.csv", roll_calls, "Export roll calls, with a row for each member")
            .file(CSV),
        get("/exports/audit.csv", entries, "Export the audit log").file(CSV),
    ]
}

pub(super) fn download(name: &str, media_type: &str, body: Body) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    let headers = [(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, &disposition)];
    (headers, body).into_response()
}

async fn requests(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<RequestFilter>,
    is_csv: bool,
) -> Result<Response> {
    let name = if is_csv { "requests.csv" } else { "requests.jsonl" };
    let job =
        Job::begin(app, actor, name, RequestFilter { limit: None, cursor: None, ..filter }).await?;
    let read = move |before| {
        let job = job.clone();
        async move {
            let among = policy::narrow(&job.actor, job.filter.dispatcher.as_ref());
            job.app.store.search(&job.filter, &among).await?.page(before, PAGE).await
        }
    };
    let write = move |is_first, rows: Vec<_>| match is_csv {
        true => csv(export::REQUESTS, is_first, &rows),
        false => export::json_lines(rows),
    };
    Ok(send(name, pages(read, write)))
}

async fn calls(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<CallFilter>,
) -> Result<Response> {
    let job = Job::begin(app, actor, "calls.csv", filter).await?;
    let read = move |before| {
        let job = job.clone();
        async move {
            let among = policy::narrow(&job.actor, job.filter.dispatcher.as_ref());
            let calls = job.app.store.calls(&job.filter, &among, before, PAGE).await?;
            Ok(calls.into_iter().map(|call| (call.id, call)).collect())
        }
    };
    Ok(send("calls.csv", pages(read, |is_first, rows| csv(export::CALLS, is_first, &rows))))
}

async fn texts(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<shared::TextFilter>,
) -> Result<Response> {
    let job = Job::begin(app, actor, "texts.csv", filter).await?;
    let read = move |before| {
        let job = job.clone();
        async move { records::texts(&job.app.store, &job.actor, &job.filter, before, PAGE).await }
    };
    Ok(send("texts.csv", pages(read, |is_first, rows| csv(export::TEXTS, is_first, &rows))))
}

async fn alerts(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<AlertFilter>,
) -> Result<Response> {
    let job = Job::begin(app, actor, "alerts.csv", filter).await?;
    let read = move |before| {
        let job = job.clone();
        async move { records::alerts(&job.app.store, &job.actor, &job.filter, before, PAGE).await }
    };
    Ok(send("alerts.csv", pages(read, |is_first, rows| csv(export::ALERTS, is_first, &rows))))
}

async fn roll_calls(
    app: State,
    Caller { actor, .. }: Caller<ControlRoom>,
    Query(filter): Query<BatchFilter>,
) -> Result<Response> {
    let job = Job::begin(app, actor, "batches.csv", filter).await?;
    let read = move |before| {
        let job = job.clone();
        async move {
            let (among, mut rows) =
                (policy::narrow(&job.actor, job.filter.dispatcher.as_ref()), Vec::new());
            for batch in
                job.app.store.batches(&job.filter, &among, before, ROLL_CALLS_AT_ONCE).await?
            {
                let members = job.app.store.members(batch.id).await?;
                rows.extend(members.into_iter().map(|member| (batch.id, (batch.clone(), member))));
            }
            Ok(rows)
        }
    };
    Ok(send("batches.csv", pages(read, |is_first, rows| csv(export::ROLL_CALLS, is_first, &rows))))
}

async fn entries(
    app: State,
    Caller { actor, .. }: Caller<Auditors>,
    Query(filter): Query<AuditFilter>,
) -> Result<Response> {
    let job = Job::begin(app, actor, "audit.csv", filter).await?;
    let read = move |before| {
        let job = job.clone();
        async move { records::audit(&job.app.store, &job.actor, &job.filter, before, PAGE).await }
    };
    Ok(send("audit.csv", pages(read, |is_first, rows| csv(export::AUDIT, is_first, &rows))))
}

/// An export that has been recorded in the audit log.
struct Job<F> {
    app: Arc<App>,
    actor: Actor,
    filter: F,
}

impl<F: Serialize> Job<F> {
    async fn begin(app: State, actor: Actor, name: &str, filter: F) -> Result<Arc<Self>> {
        let query = serde_urlencoded::to_string(&filter).context("cannot write a filter")?;
        app.writer.catch_up().await;
        audit::exporting(&app.store, Some(actor.name()), name, &query).await?;
        Ok(Arc::new(Self { app: app.0, actor, filter }))
    }
}

/// An error drops the connection before the last chunk, so half a file cannot pass for whole.
fn send(
    name: &str,
    pages: impl Stream<Item = anyhow::Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let media_type = if name.ends_with(".csv") { "text/csv; charset=utf-8" } else { JSON_LINES };
    let pages = pages.inspect_err(|error| tracing::error!("an export was cut short: {error:#}"));
    download(name, media_type, Body::from_stream(pages))
}
