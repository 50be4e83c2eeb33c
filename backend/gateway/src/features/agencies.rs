//! Gives each actor its agency's [`Scope`]. That comes from memory, so it needs no database.

use std::{
    sync::{Arc, RwLock},
    time::Duration,
};

use shared::{AccountName, Agency, EventType, McpttId};
use tokio::sync::watch;

use super::directory::Directory;
use crate::{
    access::policy::{Actor, AgenciesOfAccounts, Belongings, Confinement, Scope},
    events::feed::Follower,
    store::{self, Belonging, Store, StoredAccount},
    util::sync,
};

const PAUSE_AFTER_FAILED_READ: Duration = Duration::from_millis(250);

pub(crate) struct Agencies {
    store: Store,
    directory: Arc<Directory>,
    alerts: watch::Receiver<mcptt::alerts::Alerts>,
    of_accounts: RwLock<AgenciesOfAccounts>,
}

impl Agencies {
    pub(crate) async fn recover(
        store: Store,
        directory: Arc<Directory>,
        alerts: watch::Receiver<mcptt::alerts::Alerts>,
    ) -> Result<Self, store::Error> {
        let accounts = store.accounts().await?.into_iter();
        let of_accounts = Arc::new(accounts.filter_map(|it| Some((it.name, it.agency?))).collect());
        let agencies = Self { store, directory, alerts, of_accounts: RwLock::new(of_accounts) };
        // Until the directory is at hand, an account of an agency would see no radio.
        if !agencies.of_accounts().is_empty() {
            agencies.directory.current().await?;
        }
        Ok(agencies)
    }

    /// Follows the accounts, whichever process changes them.
    pub(crate) async fn follow(&self, mut log: Follower) {
        let changes = log.subscribe(|logged| logged.is(EventType::AccountUpdated));
        loop {
            let (_, logged) = log.next_for(&changes).await;
            let changed = logged.account.as_ref().filter(|_| logged.is(EventType::AccountUpdated));
            while let Some(name) = changed
                && self.store.account(name).await.map(|it| it.inspect(|it| self.note(it))).is_err()
            {
                tokio::time::sleep(PAUSE_AFTER_FAILED_READ).await;
            }
        }
    }

    /// Puts an account at a desk, within its own agency or else the desk's.
    pub(crate) fn actor(
        &self,
        account: Arc<StoredAccount>,
        desk: Option<Arc<StoredAccount>>,
    ) -> Actor {
        let actor = Actor::new(account, desk);
        let agency = actor.account.agency.as_ref().or(actor.desk.agency.as_ref());
        Actor { scope: self.confine(agency, || self.guests_at(&actor.desk.name)), ..actor }
    }

    /// Reads an operator and a desk as the database has them now. It gives `None` if the operator is
    /// disabled, or may no longer act for that desk.
    pub(crate) async fn actor_now(
        &self,
        operator: &AccountName,
        desk: &AccountName,
    ) -> Result<Option<Actor>, store::Error> {
        let account = self.store.account(operator).await?.filter(|it| !it.disabled);
        let taken = if operator == desk { None } else { self.store.account(desk).await? };
        let actor = account.map(|account| self.actor(account.into(), taken.map(Arc::new)));
        Ok(actor.filter(|actor| actor.desk.name == *desk))
    }

    pub(crate) fn scope(&self, agency: Option<&Agency>) -> Scope {
        self.confine(agency, Vec::new)
    }

    /// Gives the scope of whoever is at a desk.
    pub(crate) fn scope_at(&self, desk: &AccountName) -> Scope {
        self.confine(self.of_accounts().get(desk), || self.guests_at(desk))
    }

    pub(crate) fn of_accounts(&self) -> AgenciesOfAccounts {
        sync::read(&self.of_accounts).clone()
    }

    pub(crate) fn belonging(&self, id: &McpttId) -> Option<Belonging> {
        self.directory.at_hand()?.belonging(id).cloned()
    }

    fn note(&self, StoredAccount { name, agency, .. }: &StoredAccount) {
        let mut of_accounts = sync::write(&self.of_accounts);
        if of_accounts.get(name) != agency.as_ref() {
            let of_accounts = Arc::make_mut(&mut of_accounts);
            of_accounts.remove(name);
            of_accounts.extend(agency.clone().map(|agency| (name.clone(), agency)));
        }
    }

    fn confine(&self, agency: Option<&Agency>, guests: impl Fn() -> Vec<McpttId>) -> Scope {
        let confinement = |agency: &Agency| Confinement {
            agency: agency.clone(),
            accounts: self.of_accounts(),
            directory: self.directory.at_hand().map(|index| index as Arc<dyn Belongings>),
            guests: guests(),
        };
        agency.map(|agency| confinement(agency).into()).unwrap_or_default()
    }

    /// Lists the users and groups of the other agencies' alerts that a desk has, and must be able to act on.
    fn guests_at(&self, desk: &AccountName) -> Vec<McpttId> {
        let (alerts, own) = (self.alerts.borrow(), self.of_accounts().get(desk).cloned());
        let foreign = alerts.active().filter(|it| it.agency != own && it.desks.contains(desk));
        foreign.flat_map(|alert| alert.user.iter().chain(&alert.group)).cloned().collect()
    }
}
