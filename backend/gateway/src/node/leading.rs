//! One term of a node as the leader: it holds every SIP identity, and runs the gateway.

use std::{sync::atomic::Ordering, time::Instant};

use anyhow::{Error, Result};
use sip::{Endpoint, Incoming};
use tokio::{sync::mpsc, time};
use tokio_util::task::AbortOnDropHandle;

use super::{
    cluster::{Node, POLL_INTERVAL},
    gateway::{Gateway, Parts},
    standby::Turn,
};
use crate::{
    access::vault::Vault,
    api::{
        self,
        relay::{self, Relay},
    },
    store::{LEASE, Leader, Lease, Store},
};

/// Why nothing may be sent once the permit has run out.
const MAY_BE_REPLACED: &str = "this node was frozen, and another may have taken its place";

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
    endpoint.permit_until(Instant::now() + LEASE, MAY_BE_REPLACED);
    let terms = [previous.as_ref().map(|previous| previous.term.clone()), Some(term.clone())];
    let renew = renew_lease(lease, terms, store.clone(), endpoint.clone());
    // Dropping it gives up the lease, so that comes last.
    let mut renewal = AbortOnDropHandle::new(tokio::spawn(renew));

    let begin = async {
        let vault = begin_term(node, &store, previous.as_ref(), term).await?;
        let former = previous.as_ref().and_then(|previous| Relay::to(previous, &vault).ok());
        let (config, store) = (node.config.clone(), store.clone());
        let parts =
            Parts { config, store, vault, endpoint, incoming, training: None, only_desk: None };
        anyhow::Ok((Gateway::start(parts).await?, former))
    };
    let (mut gateway, former) = match begin.await {
        Ok(begun) => begun,
        Err(error) => {
            // A writer that was replaying the spool holds its files, and must be able to finish.
            renewal.abort();
            drop((&mut renewal).await);
            store.reconnect();
            return Ending::NotBegun(error);
        }
    };
    let app = gateway.app.clone();
    let router = api::router(app.clone());
    let told_to_step_down = node.link.admit(router.clone(), app.alerts.clone());
    node.port.serve(router);
    node.has_joined.store(true, Ordering::Relaxed);
    tracing::info!("this node leads, and other nodes reach it at {}", node.address);

    // The former leader may be alive without the database, and its consoles blind to what follows.
    let depose = async {
        if let Some(former) = former {
            former.tell_to_step_down().await.into_iter().for_each(|alert| app.alerts.adopt(alert));
        }
        std::future::pending().await
    };
    let ending = tokio::select! {
        () = node.stopping.cancelled() => Ending::Stopped(Ok(())),
        fault = gateway.fault() => Ending::Stopped(Err(fault)),
        _ = &mut renewal => Ending::Replaced,
        () = told_to_step_down.cancelled() => Ending::Replaced,
        never = depose => never,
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

/// Renews the lease, and takes it back after an outage. Returns when the database has a term other
/// than these two: the one before ours, and ours.
///
/// A node without the database goes on keeping its desks registered, or no alert would reach anyone.
/// Only a node that was frozen holds its SIP requests back, until it has asked the database anew.
async fn renew_lease(
    mut lease: Lease,
    terms: [Option<String>; 2],
    store: Store,
    endpoint: Endpoint,
) {
    let (mut is_cut_off, mut has_woken) = (false, false);
    loop {
        let polled = lease.poll(true).await.map(|leader| leader.map(|leader| leader.term));
        if polled.as_ref().is_ok_and(|term| !terms.contains(term)) {
            return endpoint.permit_until(Instant::now(), MAY_BE_REPLACED);
        }
        // After a freeze the first poll may be one from before it, or fail on its old connection.
        if endpoint.prohibition().is_none() || std::mem::replace(&mut has_woken, true) {
            endpoint.permit_until(Instant::now() + LEASE, MAY_BE_REPLACED);
            has_woken = false;
        }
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
