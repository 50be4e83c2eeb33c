//! The running gateway: how its parts are put together, started and stopped.

use std::{sync::Arc, time::Duration};

use anyhow::{Error, Result, anyhow};
use shared::AccountName;
use tokio::{
    sync::{broadcast, mpsc, watch},
    task::JoinSet,
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::dispatch::Dispatch;
use crate::{
    access::{auth::Auth, vault::Vault},
    api::App,
    config::Config,
    events::{
        audit::{Acts, Audit},
        feed::Feed,
        writer::Writer,
    },
    features::{
        affiliation::Affiliations,
        agencies::Agencies,
        alerts::Alerts,
        aliases::Aliases,
        board::{Boards, Selections},
        call_backs::CallBacks,
        calls::{self, Calls, MediaPorts},
        conditions::Conditions,
        desk_boards::DeskBoards,
        directory::{Directory, xcap::Refresher},
        follows::Follows,
        history,
        incidents::Incidents,
        loans,
        locations::{self, Locations, owed},
        map::Map,
        maydays,
        metrics::Metrics,
        patches::{self, Patches},
        remote_requests::RemoteRequests,
        requests::{Engine, Requests},
        retention,
        roll_calls::RollCalls,
        shifts::Shifts,
        signs_of_life::SignsOfLife,
        texts::{self, Texts},
        timers::{self, Timers},
        transfers::Transfers,
        transmissions::{self, Transmissions},
        webhooks::Webhooks,
    },
    network::{desks::Desks, inbox::Inbox, traces::Traces},
    store::{self, Store},
};

/// How long a stopping gateway waits for its calls to hang up, and then for its last records.
const STOP_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Gateway {
    pub(crate) app: Arc<App>,
    /// These tasks finish their work when told to stop.
    draining: JoinSet<()>,
    /// These tasks run until they are dropped.
    background: JoinSet<()>,
}

/// What a node gives its gateway, having made sure that no other serves the database.
pub(super) struct Parts {
    pub(super) config: Config,
    pub(super) store: Store,
    pub(super) vault: Vault,
    pub(super) endpoint: sip::Endpoint,
    pub(super) incoming: mpsc::Receiver<sip::Incoming>,
    pub(super) training: Option<simulator::Control>,
    /// The one account whose desk comes onto the network, for a trial.
    pub(super) only_desk: Option<AccountName>,
}

impl Gateway {
    pub(super) async fn start(parts: Parts) -> Result<Self> {
        let Parts { config, store, vault, endpoint, incoming, training, only_desk } = parts;
        let (vault, stopping, traces) =
            (Arc::new(vault), CancellationToken::new(), Traces::default());
        // A map file that has gone since the settings were checked must not stop a takeover.
        let map = Map::open(&config.map, training.is_some()).await.unwrap_or_else(|error| {
            tracing::warn!("the map has no streets: {error:#}");
            Map::default()
        });
        let sip_address = endpoint.local_addr();
        let ports = Arc::new(MediaPorts::new(config.clone(), endpoint.clone())?);
        let desks =
            Arc::new(Desks::new(endpoint, &config, &store, vault.clone()).await?.only(only_desk));

        // What the last run spooled is stored first, so that each part recovers from the whole record.
        let writer = Writer::start(store.beyond_term(), &config.spool_folder());
        writer.stored().await.then_some(()).ok_or(store::Error::Silent)?;
        // The position is read before all that follows it, so that a change in between is not missed.
        let seq = store.last_seq().await?;
        let feed = Feed::new(store.clone(), seq);
        let directory = Arc::new(Directory::new(store.clone()));
        let engine = Engine::recover(store.clone(), config.mcptt.outcome_timeout).await?;
        let (affiliations, changer) = Affiliations::recover(
            store.clone(),
            desks.clone(),
            directory.clone(),
            config.mcptt.affiliation_timeout,
        )
        .await?;
        let affiliations = Arc::new(affiliations);
        let (alerts, watched) = watch::channel(Default::default());
        let agencies =
            Arc::new(Agencies::recover(store.clone(), directory.clone(), watched).await?);
        let shifts = Shifts::recover(&store, writer.clone()).await?;
        let alerts =
            Arc::new(Alerts::new(alerts, directory.clone(), agencies.clone(), writer.clone()));
        alerts.recover(&store).await?;
        let call_backs =
            Arc::new(CallBacks::recover(&store, directory.clone(), writer.clone()).await?);
        let locations = Locations::recover(locations::Parts {
            store: store.clone(),
            writer: writer.clone(),
            directory: directory.clone(),
            alerts: alerts.clone(),
            engine: engine.clone(),
            retention: config.retention.period(),
        });
        let (locations, signs_of_life) = (Arc::new(locations.await?), Arc::new(SignsOfLife::new()));
        let timers = Timers::recover(timers::Parts {
            store: store.clone(),
            writer: writer.clone(),
            directory: directory.clone(),
            alerts: alerts.clone(),
            locations: locations.clone(),
        });
        let timers = Arc::new(timers.await?);
        let selections = Selections::recover(store.clone()).await?;
        let desk_boards = Arc::new(DeskBoards::recover(store.clone()).await?);
        let (acts, storing_acts) = Acts::new(store.clone(), stopping.clone());
        let aliases = Arc::new(Aliases {
            desks: desks.clone(),
            directory: directory.clone(),
            desk_boards: desk_boards.clone(),
            acts: acts.clone(),
            patience: config.mcptt.affiliation_timeout,
            handles: Default::default(),
        });
        let patches = Patches::recover(patches::Parts {
            store: store.clone(),
            writer: writer.clone(),
            desks: desks.clone(),
            directory: directory.clone(),
            alerts: alerts.clone(),
            preconfigured_group: config.mcptt.preconfigured_group.clone(),
        });
        let texts = texts::Parts {
            writer: writer.clone(),
            desks: desks.clone(),
            directory: directory.clone(),
            affiliations: affiliations.clone(),
            settings: config.mcdata.clone(),
        };
        let (patches, texts) =
            (Arc::new(patches.await?), Arc::new(Texts::recover(&store, texts).await?));
        let requests = Arc::new(Requests {
            aliases: aliases.clone(),
            agencies: agencies.clone(),
            engine: engine.clone(),
            store: store.clone(),
            desks: desks.clone(),
            traces: traces.clone(),
            directory: directory.clone(),
            affiliations: affiliations.clone(),
            signs_of_life: signs_of_life.clone(),
            element_names: config.mcptt.element_names,
            idempotency: Default::default(),
        });
        let transmissions = Transmissions::recover(transmissions::Parts {
            store: store.clone(),
            writer: writer.clone(),
            vault: vault.clone(),
            directory: directory.clone(),
            signs_of_life: signs_of_life.clone(),
            is_recording: config.recording.enabled,
        });
        let transmissions = Arc::new(transmissions.await?);
        let calls = Calls::recover(calls::Parts {
            agencies: agencies.clone(),
            aliases: aliases.clone(),
            patches: patches.clone(),
            transmissions: transmissions.clone(),
            store: store.clone(),
            writer: writer.clone(),
            acts: acts.clone(),
            traces: traces.clone(),
            desk_boards: desk_boards.clone(),
            ports,
            directory: directory.clone(),
            engine: engine.clone(),
            affiliations: affiliations.clone(),
            alerts: alerts.clone(),
            locations: locations.clone(),
            call_backs: call_backs.clone(),
            stopping: stopping.clone(),
        });
        let calls = Arc::new(calls.await?);
        let roll_calls = Arc::new(RollCalls {
            store: store.clone(),
            feed: feed.clone(),
            agencies: agencies.clone(),
            directory: directory.clone(),
            requests: requests.clone(),
            calls: calls.clone(),
            locations: locations.clone(),
            desk_boards: desk_boards.clone(),
            acts: acts.clone(),
            underway: Default::default(),
            stopping: stopping.clone(),
            locks: Default::default(),
        });
        let checklists = roll_calls.recover().await?;
        writer.catch_up().await;
        let recovered_through = store.last_seq().await?;

        let app = Arc::new(App {
            auth: Auth::new(&config, store.clone())?,
            audit: Audit::default(),
            documents: Refresher::new(&config.xcap)?,
            webhooks: Arc::new(Webhooks::new(
                &config.webhooks,
                store.clone(),
                vault.clone(),
                feed.clone(),
                agencies.clone(),
            )?),
            metrics: Metrics::start(&store).await?,
            follows: Arc::new(Follows {
                store: store.clone(),
                acts: acts.clone(),
                agencies: agencies.clone(),
                desks: desks.clone(),
                directory: directory.clone(),
                desk_boards: desk_boards.clone(),
            }),
            boards: Boards {
                alerts: alerts.clone(),
                call_backs: call_backs.clone(),
                calls: calls.clone(),
                directory: directory.clone(),
                desk_boards,
                distrust: desks.distrust.clone(),
                roll_calls: roll_calls.clone(),
                timers: timers.clone(),
                aliases: aliases.clone(),
                patches: patches.clone(),
                texts: texts.clone(),
                selections,
                map_url: config.console.map_url.clone(),
            },
            conditions: Conditions {
                calls: calls.clone(),
                alerts: alerts.clone(),
                desks: desks.clone(),
                directory: directory.clone(),
                acts: acts.clone(),
            },
            incidents: Incidents {
                store: store.clone(),
                writer: writer.clone(),
                vault: vault.clone(),
                directory: directory.clone(),
                transmissions: transmissions.clone(),
            },
            transfers: Arc::new(Transfers {
                calls: calls.clone(),
                desks: desks.clone(),
                directory: directory.clone(),
                agencies: agencies.clone(),
                acts: acts.clone(),
                patience: config.mcptt.outcome_timeout,
                outcomes: broadcast::Sender::new(256),
                underway: Default::default(),
            }),
            aliases,
            patches,
            texts,
            agencies,
            shifts,
            acts,
            config,
            store,
            feed,
            writer,
            vault,
            desks,
            directory,
            affiliations,
            requests,
            calls,
            transmissions,
            alerts,
            call_backs,
            locations,
            map,
            signs_of_life,
            timers,
            roll_calls,
            training,
            stopping,
        });
        for account in app.store.accounts().await? {
            app.desks.reconcile(&account).await;
        }

        let mut gateway =
            Self { app: app.clone(), draining: JoinSet::new(), background: JoinSet::new() };
        let inbox = Inbox::new(incoming, app.desks.clone(), traces);
        let (askings, asked) = mpsc::channel(64);
        gateway.background.spawn(dispatch(&app, askings).run(inbox));
        gateway.background.spawn(owed::run(app.desks.clone(), asked));
        gateway.background.spawn(app.roll_calls.clone().run(checklists, recovered_through));
        gateway.background.spawn(app.affiliations.clone().run(changer));
        gateway.draining.spawn(storing_acts);
        gateway.spawn_followers(seq, recovered_through);
        gateway.spawn_upkeep();
        // The engine stops after the calls, whose ends may still concern its requests.
        gateway.draining.spawn(engine.run(async move {
            app.stopping.cancelled().await;
            let _ = timeout(STOP_PATIENCE, app.calls.ended()).await;
            app.writer.durable().await;
        }));
        tracing::info!("SIP on {sip_address}");
        Ok(gateway)
    }

    /// Starts the tasks that follow the event log. Most start from `seq`, before the recovery, and
    /// those that must not count the last run's work start after it.
    fn spawn_followers(&mut self, seq: i64, recovered_through: i64) {
        self.background.spawn(self.app.feed.clone().run());
        self.background.spawn(self.app.webhooks.clone().run());
        self.spawn(async move |app| app.metrics.run(app.feed.follow(recovered_through)).await);
        self.spawn(async move |app| app.agencies.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.alerts.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.call_backs.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.timers.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.patches.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.requests.engine.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| app.directory.follow(app.feed.follow(seq)).await);
        self.spawn(async move |app| {
            app.desks.follow(app.store.clone(), app.feed.follow(seq)).await
        });
    }

    /// Starts the tasks that keep credentials, chats, boards, alerts, keys, documents and the database in order.
    fn spawn_upkeep(&mut self) {
        self.spawn(async |app| app.auth.run(&app.store, &app.vault).await);
        self.spawn(async |app| app.calls.keep_chats(&app.desks).await);
        self.spawn(async |app| app.boards.desk_boards.run(&app.affiliations).await);
        self.spawn(async |app| {
            maydays::watch_over(
                &app.alerts,
                &app.calls,
                &app.agencies,
                app.config.alerts.escalate_after,
            )
            .await
        });
        self.spawn(async |app| app.shifts.run().await);
        self.spawn(async |app| loans::keep_ending(&app.store, &app.directory).await);
        self.spawn(async |app| {
            loans::keep_desks_within(&app.agencies, &app.calls, &app.affiliations).await
        });
        self.spawn(async |app| app.timers.run(&app.signs_of_life).await);
        self.spawn(async |app| app.roll_calls.note_transmissions(&app.signs_of_life).await);
        self.background.spawn(self.app.follows.clone().run());
        self.background.spawn(self.app.aliases.clone().run());
        self.background.spawn(self.app.texts.clone().run());
        self.spawn(async |app| {
            let is_in_use = |uri: &_| !app.calls.live(|call| call.is_on(uri)).is_empty();
            app.patches.run(app.config.patches.remind_after, is_in_use).await
        });
        if self.app.config.security.is_some() {
            self.spawn(async |app| app.calls.keep_keys_at_hand(&app.desks).await);
        }
        self.spawn(async |app| app.transmissions.run().await);
        self.spawn(async |app| app.documents.run(&app.store, &app.desks).await);
        let (app, store) = (self.app.clone(), &self.app.store);
        self.background.spawn(store.clone().watch_health());
        self.background.spawn(store.clone().keep_checkpointed());
        self.background.spawn(history::keep_indexed(store.clone()));
        self.background.spawn(retention::run(
            store.clone(),
            app.config.retention,
            app.config.recording,
        ));
        self.draining.spawn(async move {
            let failures = app.audit.failed_sign_ins.run(&app.store, &app.stopping);
            tokio::join!(app.requests.traces.run(&app.store, &app.stopping), failures);
        });
    }

    fn spawn<F: Future<Output = ()> + Send + 'static>(&mut self, task: impl FnOnce(Arc<App>) -> F) {
        self.background.spawn(task(self.app.clone()));
    }

    /// Returns if a task ends. A gateway with a part missing would look well and be wrong, so it is
    /// better restarted.
    pub(super) async fn fault(&mut self) -> Error {
        tokio::select! {
            _ = self.draining.join_next() => {}
            _ = self.background.join_next() => {}
        }
        anyhow!("a part of the gateway stopped unexpectedly")
    }

    /// Stops the gateway. Desks stay registered, so that an outcome which comes just after a restart
    /// finds them.
    pub(super) async fn stop(&mut self) {
        let app = &self.app;
        app.stopping.cancel();
        while self.draining.join_next().await.is_some() {}
        self.background.shutdown().await;
        app.desks.clear();
        app.writer.durable().await;
        let _ = timeout(STOP_PATIENCE, app.writer.drain()).await;
        let _ = timeout(STOP_PATIENCE, app.boards.desk_boards.store()).await;
        app.transmissions.catch_up().await;
        app.requests.traces.store(&app.store).await;
        app.audit.failed_sign_ins.store(&app.store).await;
    }
}

fn dispatch(app: &App, askings: mpsc::Sender<owed::Asking>) -> Dispatch {
    let remote_requests = RemoteRequests {
        store: app.store.clone(),
        writer: app.writer.clone(),
        directory: app.directory.clone(),
        affiliations: app.affiliations.clone(),
        calls: app.calls.clone(),
        call_backs: app.call_backs.clone(),
        selections: app.boards.selections.clone(),
    };
    Dispatch {
        writer: app.writer.clone(),
        engine: app.requests.engine.clone(),
        alerts: app.alerts.clone(),
        calls: app.calls.clone(),
        locations: app.locations.clone(),
        askings,
        patches: app.patches.clone(),
        texts: app.texts.clone(),
        transfers: app.transfers.clone(),
        remote_requests: Arc::new(remote_requests),
    }
}
