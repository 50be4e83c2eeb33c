//! A desk is an account's presence on the network. Every enabled account with a SIP identity has
//! one, whether or not anyone is signed in.

mod data_login;
mod desk;
mod quirk;
mod server;
mod settings;
mod status;
mod task;

use std::{
    collections::HashMap,
    fmt::Display,
    sync::{Arc, RwLock, Weak},
    time::Duration,
};

use shared::{
    AccountName, Cause, CauseCode, EventType, McpttId, NetworkStatus, Registration, SipUri,
};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use self::server::Server;
pub(crate) use self::{data_login::DataLogin, desk::Desk, quirk::Quirk, settings::Settings};
use super::{
    distrust::Distrust,
    envelope::{self, Envelopes},
    keys::{KeyService, Keyring},
};
use crate::{
    access::vault::Vault,
    config::Config,
    events::feed::Follower,
    store::{Store, StoredAccount},
    util::sync,
};

const PAUSE_AFTER_FAILED_READ: Duration = Duration::from_millis(250);

pub(crate) struct Desks {
    endpoint: sip::Endpoint,
    server: Server,
    vault: Arc<Vault>,
    /// `None` on a network without protection.
    keys: Option<Arc<KeyService>>,
    pub(crate) distrust: Distrust,
    only: Option<AccountName>,
    /// Each account's desk, or the reason why it cannot have one.
    by_account: RwLock<Table>,
    changes: watch::Sender<()>,
}

type Table = HashMap<AccountName, Result<Arc<Desk>, String>>;

impl Desks {
    pub(crate) async fn new(
        endpoint: sip::Endpoint,
        config: &Config,
        store: &Store,
        vault: Arc<Vault>,
    ) -> anyhow::Result<Self> {
        let (server, keys) =
            (Server::new(config)?, KeyService::start(config, store, &vault).await?);
        let (by_account, changes) = (RwLock::default(), watch::Sender::new(()));
        Ok(Self {
            endpoint,
            server,
            vault,
            keys,
            distrust: Distrust::default(),
            only: None,
            by_account,
            changes,
        })
    }

    /// Keeps every desk but this account's off the network.
    pub(crate) fn only(self, only: Option<AccountName>) -> Self {
        Self { only, ..self }
    }

    pub(crate) fn get(&self, account: &AccountName) -> Option<Arc<Desk>> {
        sync::read(&self.by_account).get(account)?.clone().ok()
    }

    pub(crate) fn ready(&self, account: &AccountName) -> Option<Arc<Desk>> {
        self.get(account).filter(|desk| desk.is_ready())
    }

    /// Gives the account's desk, or the cause for which nothing can be sent from it.
    pub(crate) fn require(&self, account: &AccountName) -> Result<Arc<Desk>, Cause> {
        self.ready(account)
            .ok_or_else(|| Cause::new(CauseCode::NoNetwork, "This desk is not on the network."))
    }

    pub(crate) fn all(&self) -> Vec<Arc<Desk>> {
        sync::read(&self.by_account).values().flatten().cloned().collect()
    }

    /// Finds the desk that a SIP request is for. Proxies differ in what they leave of its address.
    pub(super) fn addressed_by(&self, request: &sip::Incoming) -> Option<Arc<Desk>> {
        let to = request.to_uri().split(';').next().and_then(|to| to.parse::<SipUri>().ok());
        self.find(|desk| request.request_user() == Some(desk.contact_user()))
            .or_else(|| self.find(|desk| Some(&desk.sender.sip_uri) == to.as_ref()))
            .or_else(|| {
                self.find(|desk| Some(desk.mcptt_id.as_str()) == to.as_ref().map(SipUri::as_str))
            })
    }

    /// Finds the desk that a body names.
    pub(crate) fn named(&self, id: &McpttId) -> Option<Arc<Desk>> {
        self.find(|desk| desk.mcptt_id == *id)
            .or_else(|| self.find(|desk| desk.alias.as_ref() == Some(id)))
    }

    /// Opens the body of a request whose address is no desk's. Any desk's key will do for that.
    pub(super) fn open_unaddressed<'a>(&self, body: Option<&'a sip::Body>) -> mcptt::Envelope<'a> {
        let Some(service) = &self.keys else {
            return body.map(envelope::screened).unwrap_or_default();
        };
        let keys = Vec::from_iter(
            self.all().iter().filter_map(|desk| desk.keys()).flat_map(|keys| keys.xml_keys()),
        );
        envelope::open_with(body, &keys, service.signalling().integrity)
    }

    fn find(&self, is_it: impl Fn(&Desk) -> bool) -> Option<Arc<Desk>> {
        sync::read(&self.by_account).values().flatten().find(|desk| is_it(desk)).cloned()
    }

    pub(crate) fn status(&self, account: &StoredAccount) -> NetworkStatus {
        let protection = self.keys.as_ref().map(|keys| keys.signalling().protection());
        let (registration, registration_error) =
            match sync::read(&self.by_account).get(&account.name) {
                _ if account.disabled || account.sip_uri.is_none() => (Registration::None, None),
                Some(Ok(desk)) => match self.endpoint.prohibition() {
                    Some(reason) => (Registration::Retrying, Some(reason.to_owned())),
                    None => return NetworkStatus { protection, ..desk.status() },
                },
                Some(Err(error)) => (Registration::Failed, Some(error.clone())),
                // The account is new, and its event is on the way.
                None => (Registration::Registering, None),
            };
        NetworkStatus { registration, registration_error, simulated: false, protection }
    }

    /// Whether any desk is on the simulator. Accounts without a desk of their own are shown this.
    pub(crate) fn is_simulated(&self) -> bool {
        sync::read(&self.by_account).values().flatten().any(|desk| desk.status().simulated)
    }

    /// Wakes when any desk's status changes.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Runs a task for each desk that is ready. It is started anew whenever the desk comes onto the
    /// network, because a server forgets all about a client with its login.
    pub(crate) async fn run_for_each<F>(&self, task: impl Fn(Arc<Desk>) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (mut changes, mut running) = (self.changes(), Vec::<(Weak<Desk>, u64, _)>::new());
        changes.mark_changed();
        while changes.changed().await.is_ok() {
            let ready = self.all().into_iter().filter(|desk| desk.is_ready());
            let keep_or_start = |desk: Arc<Desk>| {
                let (weak, arrival) = (Arc::downgrade(&desk), desk.arrivals());
                let known =
                    running.extract_if(.., |it| it.0.ptr_eq(&weak) && it.1 == arrival).next();
                known.unwrap_or_else(|| {
                    (weak, arrival, AbortOnDropHandle::new(tokio::spawn(task(desk))))
                })
            };
            running = ready.map(keep_or_start).collect();
        }
    }

    /// Logs a desk in with the MCData server, if the network has one.
    pub(crate) fn log_in_for_data(&self, desk: Arc<Desk>) -> Option<DataLogin> {
        DataLogin::start(desk, self.server.clone())
    }

    /// Makes the account's desk agree with its settings.
    pub(crate) async fn reconcile(&self, account: &StoredAccount) {
        if self.only.as_ref().is_some_and(|only| *only != account.name) {
            return;
        }
        let wanted = Settings::of(account, &self.vault).map_err(|error| error.to_string());
        if let Some(desk) = self.get(&account.name) {
            if wanted.as_ref().is_ok_and(|new| new.as_ref().is_some_and(|new| desk.adopt(new))) {
                return;
            }
            sync::write(&self.by_account).remove(&account.name);
            // This is awaited, as the new desk may register the very Contact that the old removes.
            desk.leave().await;
        }
        let desk = match wanted.transpose() {
            Some(Ok(settings)) => Some(Ok(self.start(settings).await)),
            Some(Err(error)) => Some(Err(error)),
            None => None,
        };
        match desk {
            Some(desk) => sync::write(&self.by_account).insert(account.name.clone(), desk),
            None => sync::write(&self.by_account).remove(&account.name),
        };
        self.changes.send_replace(());
    }

    async fn start(&self, settings: Settings) -> Arc<Desk> {
        let Settings { account, mcptt_id, .. } = &settings;
        let keys = match &self.keys {
            Some(service) => Some(Arc::new(
                until_answered("a desk's keys", || Keyring::load(service, account, mcptt_id)).await,
            )),
            None => None,
        };
        let envelopes =
            Envelopes { account: account.clone(), keys, distrust: self.distrust.clone() };
        Arc::new(Desk::start(
            &self.endpoint,
            self.server.clone(),
            settings,
            envelopes,
            self.changes.clone(),
        ))
    }

    /// Logs every desk off, and unregisters it.
    pub(crate) async fn leave(&self) {
        for desk in self.all() {
            desk.leave().await;
        }
    }

    /// Drops every desk, without unregistering.
    pub(crate) fn clear(&self) {
        sync::write(&self.by_account).clear();
    }

    /// Keeps the desks in step with the accounts, whichever process changes them. An outcome that
    /// never came may mean that the network can no longer find its desk.
    pub(crate) async fn follow(&self, store: Store, mut log: Follower) {
        loop {
            let logged = log.next().await;
            if let Some(keys) =
                self.keys.as_ref().filter(|_| logged.is(EventType::DirectoryUpdated))
                && keys.set_waived(
                    until_answered("the service configuration", || store.waived_signalling()).await,
                )
            {
                self.changes.send_replace(());
            }
            let Some(name) = &logged.account else { continue };
            if logged.is(EventType::AccountUpdated) {
                if let Some(account) = until_answered("an account", || store.account(name)).await {
                    self.reconcile(&account).await;
                }
            } else if logged
                .event
                .step
                .as_ref()
                .is_some_and(|step| step.code == CauseCode::NoOutcome.as_str())
                && let Some(desk) = self.get(name)
            {
                desk.agent.doubt_registration();
            }
        }
    }
}

/// Reads what the desks must follow. To give up would leave a disabled desk on the network, or one without its keys.
async fn until_answered<T, E: Display, F: Future<Output = Result<T, E>>>(
    what: &str,
    read: impl Fn() -> F,
) -> T {
    let mut is_reported = false;
    loop {
        match read().await {
            Ok(answer) => return answer,
            Err(_) if is_reported => {}
            Err(error) => tracing::error!(%error, "cannot read {what} yet"),
        }
        is_reported = true;
        tokio::time::sleep(PAUSE_AFTER_FAILED_READ).await;
    }
}
