//! What is made of the history: the overview, the exports and a request's SIP messages.

use anyhow::Context;
use axum::{
    Json,
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::TryStreamExt;
use shared::{Overview, Page, RequestFilter, RequestId, SipMessage};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Id, Query},
    requests::visible,
    route::get,
};
use crate::{
    access::policy::{self, ControlRoom},
    api::App,
    events::audit,
    features::history::{
        export::{self, Format},
        overview,
    },
    network::traces::{ladder, pcap},
};

const PCAP: &str = "application/vnd.tcpdump.pcap";

pub(super) fn routes() -> Routes {
    let exporting = |format| move |app, caller, filter| export(app, caller, filter, format);
    vec![
        get(
            "/requests/overview",
            count,
            "Count requests by time, state, cause and time to outcome",
        ),
        get("/requests/{id}/messages", messages, "List a request's SIP messages"),
        get("/requests/{id}/capture.pcap", capture, "Download a request's SIP messages").file(PCAP),
        get("/exports/requests.csv", exporting(Format::Csv), "Export requests as CSV")
            .file("text/csv"),
        get(
            "/exports/requests.jsonl",
            exporting(Format::JsonLines),
            "Export requests as JSON Lines",
        )
        .file(Format::JsonLines.media_type()),
    ]
}

async fn count(
    app: State,
    caller: Caller<ControlRoom>,
    Query(mut filter): Query<RequestFilter>,
) -> Result<Json<Overview>> {
    if !policy::narrow(&caller.account, &mut filter.dispatcher) {
        return Ok(Json(Overview::default()));
    }
    Ok(Json(overview::count(&app.store, &filter).await?))
}

async fn export(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<RequestFilter>,
    format: Format,
) -> Result<Response> {
    let mut filter = RequestFilter { limit: None, cursor: None, ..filter };
    let has_any = policy::narrow(&caller.account, &mut filter.dispatcher);
    let query = serde_urlencoded::to_string(&filter).context("cannot write a filter")?;
    audit::exporting(&app.store, Some(&caller.account.name), format.file_name(), &query).await?;
    // An error drops the connection before the last chunk, so half a file cannot pass for whole.
    let pages = export::pages(app.store.clone(), has_any.then_some(filter), format)
        .inspect_err(|error| tracing::error!("an export was cut short: {error:#}"));
    Ok(download(format.file_name(), format.media_type(), Body::from_stream(pages)))
}

async fn messages(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<RequestId>,
) -> Result<Json<Page<SipMessage>>> {
    Ok(Json(Page::whole(ladder::describe(&packets(&app, &caller, id).await?))))
}

async fn capture(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<RequestId>,
) -> Result<Response> {
    let mut packets = packets(&app, &caller, id).await?;
    packets.retain(|packet| packet.transport != crate::store::trace_chunk::OPENED);
    let file = pcap::write(&packets);
    Ok(download(&format!("request-{id}.pcap"), PCAP, file.into()))
}

async fn packets(
    app: &App,
    caller: &Caller<ControlRoom>,
    id: RequestId,
) -> Result<Vec<sip::Packet>> {
    visible(app, caller, id).await?;
    let mut packets = app.store.packets(id).await?;
    packets.sort_by_key(|packet| packet.at);
    Ok(packets)
}

pub(super) fn download(name: &str, media_type: &str, body: Body) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    let headers = [(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, &disposition)];
    (headers, body).into_response()
}
