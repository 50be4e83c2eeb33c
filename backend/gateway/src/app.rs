//! The running gateway: its parts, and how they start and stop.

use std::{sync::Arc, time::Duration};

use anyhow::{Error, Result, anyhow};
use shared::SipUri;
use tokio::{sync::mpsc, task::JoinSet};
use tokio_util::sync::CancellationToken;

use crate::{
    access::{
        auth::{self, Auth},
        vault::Vault,
    },
    config::Config,
    events::{audit::Audit, feed::Feed, recorder::Recorder},
    features::{
        affiliation::{self, Affiliations},
        board::{Boards, handover},
        calls::Calls,
        directory::{Directory, xcap::Refresher},
        history,
        metrics::{self, Metrics},
        requests::{Engine, EngineHandle},
        retention,
        roll_calls::{self, Batches},
        webhooks::{self, Webhooks},
    },
    network::{desks::Desks, inbox, traces::Traces},
    store::Store,
    util::sync::Turns,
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
    /// By account and `Idempotency-Key`.
    pub(crate) idempotency: Turns,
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
    /// These finish their work when told to stop.
    draining: JoinSet<()>,
    /// These run until they are dropped.
    background: JoinSet<()>,
}

/// What a node gives its gateway, having made sure that no other serves the database.
pub(crate) struct Parts {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) vault: Vault,
    pub(crate) endpoint: sip::Endpoint,
    pub(crate) incoming: mpsc::Receiver<sip::Incoming>,
    pub(crate) training: Option<simulator::Control>,
}

impl Gateway {
    pub(crate) async fn start(parts: Parts) -> Result<Self> {
        let Parts { config, store, vault, endpoint, incoming, training } = parts;
        let (psi, vault) = (config.mcptt.psi()?.clone(), Arc::new(vault));
        let documents = Refresher::new(&config.xcap)?;
        let sip_address = endpoint.local_addr();
        // Read before all that follows it, so that a change in between is seen rather than missed.
        let seq = store.last_seq().await?;
        let (engine, handle) = Engine::recover(store.clone(), config.mcptt.outcome_timeout).await?;
        let (affiliations, changer) = Affiliations::new(&psi, config.mcptt.affiliation_timeout);
        let app = Arc::new(App {
            affiliations,
            boards: Boards::recover(&store).await?,
            training,
            metrics: Metrics::start(&store).await?,
            webhooks: Webhooks::new(&config)?,
            batches: Batches::start(&store).await?,
            idempotency: Turns::default(),
            calls: Calls::recover(&config, &store, endpoint.clone()).await?,
            recorder: Recorder::new(store.beyond_term()),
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

        for account in app.store.accounts().await? {
            app.desks.reconcile(&account).await;
        }
        let mut background = JoinSet::new();
        background.spawn(app.feed.clone().run(seq));
        background.spawn(auth::run(app.clone()));
        background.spawn(affiliation::run(app.clone(), changer));
        background.spawn(handover::follow(app.clone(), app.feed.follow(seq)));
        background.spawn(roll_calls::run(app.clone()));
        background.spawn(webhooks::run(app.clone()));
        background.spawn(metrics::run(app.clone()));
        background.spawn(inbox::run(app.clone(), incoming));
        background.spawn({
            let app = app.clone();
            async move { app.desks.follow(app.store.clone(), app.feed.follow(seq)).await }
        });
        background.spawn(Refresher::run(app.clone()));
        background.spawn({
            let app = app.clone();
            async move { app.directory.follow(app.feed.follow(seq)).await }
        });
        background.spawn(app.store.clone().keep_checkpointed());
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

        tracing::info!("SIP on {sip_address}");
        Ok(Self { app, draining, background })
    }

    /// A gateway with a part missing would look well and be wrong. Better that it is restarted.
    pub(crate) async fn fault(&mut self) -> Error {
        tokio::select! {
            _ = self.draining.join_next() => {}
            _ = self.background.join_next() => {}
        }
        anyhow!("a part of the gateway stopped unexpectedly")
    }

    /// Desks stay registered, so that an outcome which comes just after a restart finds them.
    pub(crate) async fn stop(&mut self) {
        self.app.stopping.cancel();
        let _ = tokio::time::timeout(HANG_UP_PATIENCE, self.app.calls.ended()).await;
        while self.draining.join_next().await.is_some() {}
        self.background.shutdown().await;
        self.app.desks.clear();
        self.app.traces.store(&self.app.store).await;
        self.app.audit.failed_sign_ins.store(&self.app.store).await;
    }
}
