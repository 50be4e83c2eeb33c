//! The life of a node among others: it stands by, leads when it has the lease, and stands by again
//! if it is replaced.

use std::{
    net::{IpAddr, SocketAddr},
    pin::pin,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use anyhow::{Context, Result};
use sqlx::postgres::PgConnectOptions;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::{
    leading::{self, Ending},
    standby::Standby,
};
use crate::{
    api::{Port, link::Link, relay},
    config::Config,
    store::{self, LEASE, Lease},
};

/// How often the lease is renewed, or asked for.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub(super) struct Node {
    pub(super) config: Config,
    pub(super) database: PgConnectOptions,
    /// For browsers and scripts.
    pub(super) port: Port,
    /// For other nodes, which reach it at `address`.
    pub(super) link: Link,
    pub(super) address: SocketAddr,
    /// Whether it has ever led or stood by. Until then, a fault in its settings ends the process.
    pub(super) has_joined: AtomicBool,
    pub(super) stopping: CancellationToken,
}

pub(super) async fn run(
    config: Config,
    database: PgConnectOptions,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let mut stop = pin!(stop);
    let node = tokio::select! {
        node = Node::start(config, database) => node?,
        () = &mut stop => return Ok(()),
    };
    let mut life = pin!(node.take_turns());
    let result = tokio::select! {
        result = &mut life => result,
        () = stop => {
            node.stopping.cancel();
            life.await
        }
        fault = node.port.fault() => Err(fault),
        fault = node.link.port.fault() => Err(fault),
    };
    tokio::join!(node.port.close(), node.link.port.close());
    result
}

impl Node {
    async fn start(config: Config, database: PgConnectOptions) -> Result<Self> {
        super::check_settings(&config).await?;
        let port = Port::for_callers(&config.http)?;
        let listen = config.cluster.listen.unwrap_or((config.http.listen.ip(), 0).into());
        let link = Link::bind(listen, &config.http)?;

        let cannot_open = || format!("cannot open the database {}", config.database.url);
        let outward = await_database(&config, &database, &port).await.with_context(cannot_open)?;
        let own = Some(listen.ip()).filter(|ip| !ip.is_unspecified());
        let ip = config.cluster.public_address.or(own).or(outward);
        let ip =
            ip.context("set cluster.public_address to where other nodes can reach this one")?;
        let address = SocketAddr::new(ip, link.port.address.port());
        Ok(Self {
            config,
            database,
            port,
            link,
            address,
            has_joined: false.into(),
            stopping: CancellationToken::new(),
        })
    }

    async fn take_turns(&self) -> Result<()> {
        let mut not_before = Instant::now();
        while !self.stopping.is_cancelled() {
            // Held while it stands by, so that the port is ours and the proxy connected in time.
            let (endpoint, mut incoming) = sip::Endpoint::bind(self.config.sip.endpoint()?).await?;
            let turn = Standby::new(self, not_before).await_turn(&mut incoming);
            let Some(turn) = self.stopping.run_until_cancelled(turn).await else { break };
            let ending = leading::lead(self, turn?, endpoint.clone(), incoming).await;
            endpoint.close().await;
            match ending {
                Ending::Stopped(result) => return result,
                Ending::Replaced => tracing::warn!("another node has taken the lead"),
                Ending::NotBegun(error)
                    if !self.has_joined.load(Ordering::Relaxed) && !store::is_outage(&error) =>
                {
                    return Err(error);
                }
                // Most likely the database has gone again. If the fault is ours, others go first.
                Ending::NotBegun(error) => tracing::error!("cannot take the lead: {error:#}"),
            }
            not_before = Instant::now() + LEASE;
        }
        Ok(())
    }
}

/// Waits until the database can be reached, and returns the address at which it sees this machine.
async fn await_database(
    config: &Config,
    database: &PgConnectOptions,
    port: &Port,
) -> Result<Option<IpAddr>> {
    loop {
        match Lease::outward_address(database).await {
            Err(error) if store::is_outage(&error) => {
                if !port.is_serving() {
                    tracing::error!("waiting for the database {}: {error:#}", config.database.url);
                    port.serve(relay::router(config, None));
                }
                tokio::time::sleep(POLL_INTERVAL).await;
            }
            result => return result,
        }
    }
}
