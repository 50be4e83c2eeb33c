//! The running gateway: its parts, and how they start and stop.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use shared::SipUri;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::{
    affiliation::{self, Affiliations},
    audit::Audit,
    auth::{self, Auth},
    batches::{self, Batches},
    board::Boards,
    calls::Calls,
    config::Config,
    desks::Desks,
    directory::{Directory, rights, xcap::Refresher},
    feed::Feed,
    history, http, inbox,
    metrics::{self, Metrics},
    recorder::Recorder,
    requests::{Engine, EngineHandle, idempotency},
    retention,
    store::{ServingLock, Store},
    traces::Traces,
    vault::Vault,
    webhooks::{self, Webhooks},
};

const HANG_UP_PATIENCE: Duration = Duration::from_secs(2);

/// What the handlers and tasks share.
pub(crate) struct App {
    pub(crate) config: Config,
    pub(crate) psi: SipUri,
    pub(crate) store: Store,
    pub(crate) vault: Arc<Vault>,
    pub(crate) feed: Feed,
    pub(crate) directory: Directory,
    pub(crate) documents: Refresher,
    pub(crate) desks: Desks,
    pub(crate) engine: EngineHandle,
    pub(crate) affiliations: Affiliations,
    pub(crate) idempotency: idempotency::Turns,
    pub(crate) calls: Calls,
    pub(crate) boards: Boards,
    /// The simulated radios, in the demo.
    pub(crate) training: Option<simulator::Control>,
    pub(crate) recorder: Recorder,
    pub(crate) batches: Batches,
    pub(crate) webhooks: Webhooks,
    pub(crate) metrics: Metrics,
    pub(crate) auth: Auth,
    pub(crate) audit: Audit,
    pub(crate) traces: Traces,
    /// Ends long polls and WebSockets.
    pub(crate) stopping: CancellationToken,
}

pub(crate) struct Gateway {
    pub(crate) app: Arc<App>,
    pub(crate) url: String,
    /// These finish their work when told to stop.
    draining: JoinSet<()>,
    /// These run until they are dropped.
    background: JoinSet<()>,
    _lock: ServingLock,
}

impl Gateway {
    pub(crate) async fn start(
        config: Config,
        training: Option<simulator::Control>,
    ) -> Result<Self> {
        let (psi, sip) = (config.mcptt.psi()?.clone(), config.sip.endpoint()?);
        let documents = Refresher::new(&config.xcap)?;
        // The ports come first: a start that fails must leave the last run's requests as they are.
        let server = http::Server::bind(&config.http).await?;
        let (endpoint, incoming) = sip::Endpoint::bind(sip).await?;
        let (url, sip_address) = (server.url(), endpoint.local_addr());

        let store = Store::open(&config.database.path).await?;
        let lock = ServingLock::acquire(&config.database.path)?;
        let vault = Arc::new(Vault::open(&config.key_file(), &store).await?);
        let (engine, handle) = Engine::recover(store.clone(), config.mcptt.outcome_timeout).await?;
        let (affiliations, changer) = Affiliations::new(&psi, config.mcptt.affiliation_timeout);
        let app = Arc::new(App {
            affiliations,
            boards: Boards::recover(&store).await?,
            training,
            metrics: Metrics::start(&config, &store).await?,
            webhooks: Webhooks::start(&config, &store).await?,
            batches: Batches::start(&config, &store).await?,
            idempotency: idempotency::Turns::default(),
            calls: Calls::recover(&config, &store, endpoint.clone()).await?,
            recorder: Recorder::new(store.clone()),
            feed: Feed::new(store.clone()),
            directory: Directory::new(store.clone()),
            desks: Desks::new(endpoint, &config.mcptt, vault.clone())?,
            engine: handle,
            auth: Auth::new(&config)?,
            audit: Audit::default(),
            traces: Traces::default(),
            stopping: CancellationToken::new(),
            config,
            documents,
            psi,
            store,
            vault,
        });

        // Read before the accounts, so that a change in between is seen rather than missed.
        let seq = app.store.last_seq().await?;
        rights::catch_up(&app.store).await?;
        for account in app.store.accounts().await? {
            app.desks.reconcile(&account).await;
        }
        let mut background = JoinSet::new();
        background.spawn(app.feed.clone().run(seq));
        background.spawn(auth::run(app.clone()));
        background.spawn(affiliation::run(app.clone(), changer));
        background.spawn(batches::run(app.clone()));
        background.spawn(webhooks::run(app.clone()));
        background.spawn(metrics::run(app.clone()));
        background.spawn(inbox::run(app.clone(), incoming));
        background.spawn({
            let app = app.clone();
            async move { app.desks.follow(app.store.clone(), app.feed.follow(seq)).await }
        });
        background.spawn(Refresher::run(app.clone()));
        background.spawn(rights::follow(app.store.clone(), app.feed.follow(seq)));
        background.spawn({
            let app = app.clone();
            async move { app.directory.follow(app.feed.follow(seq)).await }
        });
        background.spawn(history::keep_indexed(app.store.clone()));
        background.spawn(retention::run(app.store.clone(), app.config.retention));
        let mut draining = JoinSet::new();
        draining.spawn({
            let app = app.clone();
            async move {
                let failures = app.audit.failed_sign_ins.run(&app.store, &app.stopping);
                tokio::join!(app.traces.run(&app.store, &app.stopping), failures);
            }
        });
        draining.spawn(engine.run(app.stopping.clone()));
        draining.spawn(server.serve(app.clone()));

        tracing::info!("SIP on {sip_address}");
        tracing::info!("listening on {url}");
        Ok(Self { app, url, draining, background, _lock: lock })
    }

    /// Desks stay registered, so that an outcome which comes just after a restart finds them.
    pub(crate) async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        // A gateway with a part missing would look well and be wrong. Better that it is restarted.
        let ended_early = tokio::select! {
            () = stop => false,
            _ = self.draining.join_next() => true,
            _ = self.background.join_next() => true,
        };
        self.app.stopping.cancel();
        let _ = tokio::time::timeout(HANG_UP_PATIENCE, self.app.calls.ended()).await;
        while self.draining.join_next().await.is_some() {}
        self.background.shutdown().await;
        self.app.desks.clear();
        self.app.traces.store(&self.app.store).await;
        self.app.audit.failed_sign_ins.store(&self.app.store).await;
        self.app.store.close().await;
        anyhow::ensure!(!ended_early, "a part of the gateway stopped unexpectedly");
        Ok(())
    }
}
