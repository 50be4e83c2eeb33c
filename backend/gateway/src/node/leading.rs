//! One term of a node as the leader: it holds every SIP identity, and runs the gateway.

use std::time::Duration;

use anyhow::{Error, Result};
use sip::{Endpoint, Incoming};
use tokio::{sync::mpsc, time};
use tokio_util::task::AbortOnDropHandle;

use super::{
    cluster::{Node, POLL_INTERVAL},
    standby::Turn,
};
use crate::{
    access::vault::Vault,
    api::{
        self,
        relay::{self, Relay},
    },
    app::{Gateway, Parts},
    features::board::handover,
    store::{ANSWER_PATIENCE, Leader, Lease, Store},
};

/// Why nothing may be sent once the lease has run out.
const CUT_OFF: &str = "this node has lost the database, and another may have taken its place";
/// From asking for a renewal that is then granted. The server's lease is longer, and starts later.
const PERMIT: Duration = ANSWER_PATIENCE.saturating_add(POLL_INTERVAL);

pub(super) enum Ending {
    /// The process is to end.
    Stopped(Result<()>),
    Replaced,
    NotBegun(Error),
}

pub(super) async fn lead(
    node: &Node,
    Turn { lease, previous }: Turn,
    endpoint: Endpoint,
    incoming: mpsc::Receiver<Incoming>,
) -> Ending {
    let term = uuid::Uuid::new_v4().to_string();
    let store = Store::for_term(&node.database, &term);
    endpoint.permit_until(std::time::Instant::now() + PERMIT, CUT_OFF);
    let terms = [previous.as_ref().map(|previous| previous.term.clone()), Some(term.clone())];
    let keep = keep(lease, terms, store.clone(), endpoint.clone());
    // Dropping it gives up the lease, so that comes last.
    let mut keeper = AbortOnDropHandle::new(tokio::spawn(keep));

    let begin = async {
        let vault = begin_term(node, &store, previous.as_ref(), term).await?;
        let former = previous.as_ref().and_then(|previous| Relay::to(previous, &vault).ok());
        let (config, store) = (node.config.clone(), store.clone());
        let parts = Parts { config, store, vault, endpoint, incoming, training: None };
        anyhow::Ok((Gateway::start(parts).await?, former))
    };
    let (mut gateway, former) = match begin.await {
        Ok(begun) => begun,
        Err(error) => return Ending::NotBegun(error),
    };
    let app = gateway.app.clone();
    let router = api::router(app.clone());
    let relieved = node.link.admit(router.clone(), app.boards.clone());
    node.port.serve(router);
    tracing::info!("this node leads, and other nodes reach it at {}", node.address);

    // The former leader may be alive without the database, and its consoles blind to what follows.
    let relieve = async {
        if let Some(former) = former {
            for alert in former.relieve().await {
                handover::adopt(&app, alert).await;
            }
        }
        std::future::pending().await
    };
    let ending = tokio::select! {
        () = node.stopping.cancelled() => Ending::Stopped(Ok(())),
        fault = gateway.fault() => Ending::Stopped(Err(fault)),
        _ = &mut keeper => Ending::Replaced,
        () = relieved.cancelled() => Ending::Replaced,
        never = relieve => never,
    };
    node.link.refuse();
    node.port.serve(relay::router(&node.config, None));
    gateway.stop().await;
    match ending {
        // What could not be recorded is still being tried.
        Ending::Replaced => store.reconnect(),
        _ => store.close().await,
    }
    ending
}

/// Returns the key, once the database has this node as its leader.
async fn begin_term(
    node: &Node,
    store: &Store,
    previous: Option<&Leader>,
    term: String,
) -> Result<Vault> {
    if let Some(previous) = previous {
        store.evict(previous).await?;
    }
    Store::open(&node.config.database.url).await?.close().await;
    let vault = Vault::open(&node.config.key_file(), store).await?;
    store.begin_term(previous, &node.link.describe(term, node.address, &vault)?).await?;
    Ok(vault)
}

/// Renews the lease, and takes it back after an outage. Returns when the database has a term
/// other than these two: the one before ours, and ours.
async fn keep(mut lease: Lease, terms: [Option<String>; 2], store: Store, endpoint: Endpoint) {
    let mut is_cut_off = false;
    loop {
        let asked_at = std::time::Instant::now();
        let polled = lease.poll(true).await.map(|leader| leader.map(|leader| leader.term));
        if polled.as_ref().is_ok_and(|term| !terms.contains(term)) {
            return endpoint.permit_until(asked_at, CUT_OFF);
        }
        endpoint.permit_until(if lease.is_held() { asked_at + PERMIT } else { asked_at }, CUT_OFF);
        match (std::mem::replace(&mut is_cut_off, !lease.is_held()), polled) {
            (false, Err(error)) => {
                store.cut_off();
                tracing::error!("this node has lost the database: {error:#}");
            }
            (true, _) if !is_cut_off => {
                store.reconnect();
                tracing::info!("this node has the database again, and still leads");
            }
            _ => {}
        }
        time::sleep(POLL_INTERVAL).await;
    }
}
