//! A process that serves: its ports, and the [`Gateway`] behind them.
//!
//! With SQLite there is one node. With PostgreSQL there may be several: one leads, and runs the
//! gateway for all desks, while the others [`standby`] relay their clients to it.

mod cluster;
mod dispatch;
mod gateway;
mod leading;
mod standby;

use anyhow::Result;
use shared::AccountName;

use self::gateway::{Gateway, Parts};
use crate::{
    access::vault::Vault,
    api::{self, App, Port},
    config::{Config, Location},
    features::map::Map,
    store::{ServingLock, Store},
};

/// The one node of a SQLite database.
pub(crate) struct Solo {
    pub(crate) gateway: Gateway,
    pub(crate) port: Port,
    _lock: ServingLock,
}

pub(crate) async fn run(config: Config, stop: impl Future<Output = ()>) -> Result<()> {
    api::open_files::raise_limit(&config);
    match config.database.url.clone() {
        Location::Sqlite(_) => Solo::start(config, None).await?.run_until(stop).await,
        Location::Postgres(database) => cluster::run(config, *database, stop).await,
    }
}

/// Runs the gateway for one desk and without HTTP, for as long as `work` takes. The caller holds
/// the database's [`ServingLock`].
pub(crate) async fn trial<T>(
    config: Config,
    desk: AccountName,
    work: impl AsyncFnOnce(&App) -> T,
) -> Result<T> {
    let (endpoint, incoming) = sip::Endpoint::bind(config.sip.endpoint()?).await?;
    let store = Store::open(&config.database.url).await?;
    let vault = Vault::open(&config.key_file(), &store).await?;
    let parts =
        Parts { config, store, vault, endpoint, incoming, training: None, only_desk: Some(desk) };
    let mut gateway = Gateway::start(parts).await?;
    let result = work(&gateway.app).await;
    gateway.stop().await;
    gateway.app.store.close().await;
    Ok(result)
}

impl Solo {
    pub(crate) async fn start(
        config: Config,
        training: Option<simulator::Control>,
    ) -> Result<Self> {
        check_settings(&config).await?;
        // The ports come first: a start that fails must leave the last run's requests as they are.
        let port = Port::for_callers(&config.http)?;
        let (endpoint, incoming) = sip::Endpoint::bind(config.sip.endpoint()?).await?;
        let store = Store::open(&config.database.url).await?;
        let lock = ServingLock::acquire(&config.database.url).await?;
        let vault = Vault::open(&config.key_file(), &store).await?;
        let parts = Parts { config, store, vault, endpoint, incoming, training, only_desk: None };
        let gateway = Gateway::start(parts).await?;
        port.serve(api::router(gateway.app.clone()));
        Ok(Self { gateway, port, _lock: lock })
    }

    pub(crate) async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        let result = tokio::select! {
            () = stop => Ok(()),
            fault = self.gateway.fault() => Err(fault),
            fault = self.port.fault() => Err(fault),
        };
        tokio::join!(self.gateway.stop(), self.port.close());
        self.gateway.app.store.close().await;
        result
    }
}

/// Tries the settings that serving needs, so that no standby finds a mistake only as it takes over.
pub(crate) async fn check_settings(config: &Config) -> Result<()> {
    config.check_for_serving()?;
    Map::open(&config.map, false).await.map(drop)
}
