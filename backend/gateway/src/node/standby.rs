//! A node that does not lead: it relays its callers to the one that does, and waits for the lease.

use std::sync::atomic::Ordering;

use anyhow::{Context, Result};
use sip::{Incoming, Reply};
use tokio::{
    sync::mpsc,
    time::{self, Instant},
};
use tokio_util::sync::DropGuard;

use super::cluster::{Node, POLL_INTERVAL};
use crate::{
    access::vault::Vault,
    api::relay::{self, Relay},
    events::writer::Writer,
    store::{LEASE, Leader, Lease, Store},
};

pub(super) struct Standby<'a> {
    node: &'a Node,
    /// When it may first ask for the lease.
    not_before: Instant,
    /// With what ends the relayed HTTP requests, which would hang if its machine has died.
    followed: Option<(Leader, DropGuard)>,
}

/// The lease, just taken.
pub(super) struct Turn {
    pub(super) lease: Lease,
    pub(super) previous: Option<Leader>,
}

impl<'a> Standby<'a> {
    pub(super) fn new(node: &'a Node, not_before: Instant) -> Self {
        Self { node, not_before, followed: None }
    }

    pub(super) async fn await_turn(mut self, sip: &mut mpsc::Receiver<Incoming>) -> Result<Turn> {
        // A proxy may still have a binding from when this node led.
        let turn_away = async {
            loop {
                sip.recv().await?.respond(Reply::new(480)).await;
            }
        };
        tokio::select! {
            turn = self.poll() => turn,
            None::<()> = turn_away => anyhow::bail!("the SIP port has closed"),
        }
    }

    async fn poll(&mut self) -> Result<Turn> {
        let (mut lease, mut is_connected) = (Lease::new(&self.node.database), true);
        loop {
            let polled = lease.poll(is_connected && Instant::now() >= self.not_before).await;
            match (&polled, std::mem::replace(&mut is_connected, polled.is_ok())) {
                (Err(error), true) => tracing::error!("this node has lost the database: {error:#}"),
                (Ok(_), false) => {
                    tracing::info!("this node has the database again");
                    // A restart of the database frees the lease. The leader, with its calls, is
                    // given time to take it back.
                    self.not_before = Instant::now() + LEASE;
                }
                _ => {}
            }
            match polled {
                Ok(previous) if lease.is_held() => return Ok(Turn { lease, previous }),
                Ok(Some(leader)) => self.follow(leader)?,
                // The last leader is followed still: its calls and alerts need no database.
                Ok(None) | Err(_) => {}
            }
            time::sleep(POLL_INTERVAL).await;
        }
    }

    fn follow(&mut self, leader: Leader) -> Result<()> {
        let Node { config, port, .. } = self.node;
        if self.followed.as_ref().is_some_and(|(followed, _)| *followed == leader) {
            return Ok(());
        }
        let key_file = config.key_file();
        let relay = Vault::read(&key_file).and_then(|vault| Relay::to(&leader, &vault));
        let relay = relay.with_context(|| {
            let (address, path) = (leader.address, key_file.display());
            format!("cannot join the node at {address}: copy its key file to {path}")
        })?;
        let address = leader.address;
        self.followed = Some((leader, relay.ending()));
        port.serve(relay::router(config, Some(relay)));
        if !self.node.has_joined.swap(true, Ordering::Relaxed) {
            // What this machine spooled as an earlier leader is stored, and the present one adopts it.
            drop(Writer::start(Store::for_standby(&self.node.database), &config.spool_folder()));
        }
        tracing::info!("standing by for the leader at {address}");
        Ok(())
    }
}
