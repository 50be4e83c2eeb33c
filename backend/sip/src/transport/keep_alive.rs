//! Finds out that the proxy has gone silent.
//!
//! A quiet proxy is probed: over TCP with CRLF (RFC 5626 4.4.1) if it answers that, and otherwise
//! with OPTIONS, to which any response will do. Silence counts against a proxy only once it has
//! answered a probe. It is measured in probes, not in time, so a stall of ours is not held against it.

use bytes::Bytes;
use sipx_sip::{Header, HeaderName};
use tokio::time::sleep;

use super::Flow;
use super::path::Path;
use crate::message::Series;
use crate::schedule::InFlight;
use crate::{Method, Request};

const MOST_UNANSWERED_PROBES: u32 = 3;

/// Probes until the flow ends, and ends it if the proxy stops answering. Returns the cause.
pub(super) async fn watch(flow: &Flow, is_known_to_answer: bool) -> String {
    let watching = async {
        if !is_known_to_answer {
            learn_that_it_answers(flow).await;
        }
        await_silence(flow).await;
        flow.end_in_silence();
    };
    tokio::select! {
        biased;
        _ = flow.ending.ended() => {}
        () = watching => {}
    }
    flow.ending.ended().await
}

/// Probes at a steady pace, where retransmissions would slow down, until one is answered.
pub(super) async fn await_answer(flow: &Flow) {
    let heard = flow.path.activity().count();
    while heard == flow.path.activity().count() {
        tokio::select! {
            true = probe(flow) => return,
            () = sleep(flow.switchboard.timers.keep_alive) => {}
        }
    }
}

/// A peer that ignores probes gets one per transaction timeout.
async fn learn_that_it_answers(flow: &Flow) {
    let mut probing = InFlight::idle();
    while !flow.path.activity().answers_pings() {
        if probing.is_idle() {
            probing.start(probe(flow));
        }
        tokio::select! {
            true = probing.finished() => return,
            () = sleep(flow.switchboard.timers.keep_alive) => {}
        }
    }
}

async fn await_silence(flow: &Flow) {
    let mut unanswered = 0;
    loop {
        let heard = flow.path.activity().count();
        let probing = async {
            if unanswered > 0 {
                probe(flow).await;
            }
            std::future::pending::<()>().await;
        };
        let _elapsed = tokio::time::timeout(flow.switchboard.timers.keep_alive, probing).await;
        if heard != flow.path.activity().count() {
            unanswered = 0;
        } else if unanswered == MOST_UNANSWERED_PROBES {
            return;
        } else {
            unanswered += 1;
        }
    }
}

/// Whether an OPTIONS was answered. The answer to a ping shows only in the path's activity.
async fn probe(flow: &Flow) -> bool {
    if let Path::Stream(connection) = &flow.path {
        let is_sent = connection.send(Bytes::from_static(b"\r\n\r\n")).is_ok();
        if !is_sent || connection.activity.answers_pings() {
            return false;
        }
    }
    match options(flow) {
        Some(request) => flow.transact(request).await.is_ok(),
        None => false,
    }
}

fn options(flow: &Flow) -> Option<sipx_sip::Request> {
    // SIPp fails a run on a request that its scenario does not expect, but skips one whose
    // Call-ID has nothing after three slashes. To any other peer they are ordinary characters.
    let series = Series::new(&format!("sip:keep-alive@{}", flow.local)).with_call_id_suffix("///");
    let mut request = Request::new(Method::Options, &format!("sip:{}", flow.peer))
        .to_wire(&series, Vec::new())
        .ok()?;
    // RFC 3261 11, 16.3: with no hops left, the proxy itself answers.
    request.headers.remove_all(&HeaderName::MaxForwards);
    request.headers.push_front(Header::build(HeaderName::MaxForwards, "0").ok()?);
    Some(request)
}
