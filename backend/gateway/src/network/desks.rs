//! A desk is an account's presence on the network. Every enabled account with a SIP identity has
//! one, whether or not anyone is signed in.

mod desk;
mod quirk;
mod server;
mod settings;
mod status;
mod task;

use std::{
    collections::HashMap,
    sync::{Arc, RwLock},
    time::Duration,
};

use shared::{AccountName, CauseCode, EventType, McpttId, NetworkStatus, Registration, SipUri};
use tokio::sync::watch;

use self::server::Server;
pub(crate) use self::{desk::Desk, quirk::Quirk, settings::Settings};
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
    only: Option<AccountName>,
    /// Each account's desk, or the reason why it cannot have one.
    by_account: RwLock<Table>,
    changes: watch::Sender<()>,
}

type Table = HashMap<AccountName, Result<Arc<Desk>, String>>;

impl Desks {
    pub(crate) fn new(
        endpoint: sip::Endpoint,
        config: &Config,
        vault: Arc<Vault>,
    ) -> anyhow::Result<Self> {
        let server = Server::new(config)?;
        let (by_account, changes) = (RwLock::default(), watch::Sender::new(()));
        Ok(Self { endpoint, server, vault, only: None, by_account, changes })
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

    pub(crate) fn all(&self) -> Vec<Arc<Desk>> {
        sync::read(&self.by_account).values().flatten().cloned().collect()
    }

    /// Finds the desk that a SIP request is for. Proxies differ in what they leave of its address.
    pub(super) fn addressed_by(
        &self,
        request: &sip::Incoming,
        named_in_body: Option<&McpttId>,
    ) -> Option<Arc<Desk>> {
        let table = sync::read(&self.by_account);
        let find = |is_it: &dyn Fn(&Desk) -> bool| {
            table.values().flatten().find(|desk| is_it(desk)).cloned()
        };
        let to = request.to_uri().split(';').next().and_then(|to| to.parse::<SipUri>().ok());
        find(&|desk| request.request_user() == Some(desk.contact_user()))
            .or_else(|| find(&|desk| Some(&desk.sender.sip_uri) == to.as_ref()))
            .or_else(|| {
                find(&|desk| Some(desk.mcptt_id.as_str()) == to.as_ref().map(SipUri::as_str))
            })
            .or_else(|| find(&|desk| Some(&desk.mcptt_id) == named_in_body))
            .or_else(|| find(&|desk| desk.alias.is_some() && desk.alias.as_ref() == named_in_body))
    }

    pub(crate) fn status(&self, account: &StoredAccount) -> NetworkStatus {
        let (registration, registration_error) =
            match sync::read(&self.by_account).get(&account.name) {
                _ if account.disabled || account.sip_uri.is_none() => (Registration::None, None),
                Some(Ok(desk)) => match self.endpoint.prohibition() {
                    Some(reason) => (Registration::Retrying, Some(reason.to_owned())),
                    None => return desk.status(),
                },
                Some(Err(error)) => (Registration::Failed, Some(error.clone())),
                // The account is new, and its event is on the way.
                None => (Registration::Registering, None),
            };
        NetworkStatus { registration, registration_error, simulated: false }
    }

    /// Whether any desk is on the simulator. Accounts without a desk of their own are shown this.
    pub(crate) fn is_simulated(&self) -> bool {
        sync::read(&self.by_account).values().flatten().any(|desk| desk.status().simulated)
    }

    /// Wakes when any desk's status changes.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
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
        let start = |settings| {
            Arc::new(Desk::start(
                &self.endpoint,
                self.server.clone(),
                settings,
                self.changes.clone(),
            ))
        };
        match wanted.transpose() {
            Some(settings) => {
                sync::write(&self.by_account).insert(account.name.clone(), settings.map(start))
            }
            None => sync::write(&self.by_account).remove(&account.name),
        };
        self.changes.send_replace(());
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
            let Some(name) = &logged.account else { continue };
            if logged.is(EventType::AccountUpdated) {
                if let Some(account) = read_until_answered(&store, name).await {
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

/// Reads an account that has changed. To give up would leave a disabled desk on the network.
async fn read_until_answered(store: &Store, name: &AccountName) -> Option<StoredAccount> {
    let mut is_reported = false;
    loop {
        match store.account(name).await {
            Ok(account) => return account,
            Err(_) if is_reported => {}
            Err(error) => tracing::error!(%error, account = %name, "cannot read an account yet"),
        }
        is_reported = true;
        tokio::time::sleep(PAUSE_AFTER_FAILED_READ).await;
    }
}
