//! What is made of the history: the overviews and a request's SIP messages.

use axum::{Json, response::Response};
use shared::{Overview, Page, RequestFilter, RequestId, SipMessage, Workload, WorkloadFilter};

use super::{
    Result, Routes, State,
    caller::Caller,
    exports::download,
    extract::{Id, Query},
    requests::visible,
    route::get,
};
use crate::{
    access::policy::{self, ControlRoom},
    api::App,
    features::history::{overview, workload},
    network::traces::{ladder, pcap},
};

const PCAP: &str = "application/vnd.tcpdump.pcap";

pub(super) fn routes() -> Routes {
    vec![
        get(
            "/requests/overview",
            count,
            "Count requests by time, state, cause and time to outcome",
        ),
        get("/requests/{id}/messages", messages, "List a request's SIP messages"),
        get("/requests/{id}/capture.pcap", capture, "Download a request's SIP messages").file(PCAP),
        get(
            "/overview",
            count_workload,
            "Count alerts and their time to acknowledge, missed calls and talk time",
        ),
    ]
}

async fn count(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<RequestFilter>,
) -> Result<Json<Overview>> {
    let among = policy::narrow(&caller.actor, filter.dispatcher.as_ref());
    if among.as_ref().is_some_and(Vec::is_empty) {
        return Ok(Json(Overview::default()));
    }
    Ok(Json(overview::count(&app.store, &filter, &among).await?))
}

async fn count_workload(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<WorkloadFilter>,
) -> Result<Json<Workload>> {
    app.writer.catch_up().await;
    Ok(Json(workload::count(&app.store, &caller.actor, filter).await?))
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
