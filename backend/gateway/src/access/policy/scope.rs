//! What an agency has: its accounts, and the users and groups that are its own, shared with it or
//! everyone's.

use std::{collections::HashMap, sync::Arc};

use shared::{
    AccountName, Agency, Alert, DirectoryUpdate, EventType, Incident, IncidentUpdate, McpttId,
    Patch, Sighting, Timestamp,
};

use crate::store::{Belonging, LoggedEvent, StoredEntry};

/// The agency of each account that has one.
pub(crate) type AgenciesOfAccounts = Arc<HashMap<AccountName, Agency>>;

/// The directory, as far as the policy needs it.
pub(crate) trait Belongings: Send + Sync {
    fn belonging(&self, id: &McpttId) -> Option<&Belonging>;
}

/// The default scope is that of an account with no agency, and has everything.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Scope(Option<Confinement>);

#[derive(Clone)]
pub(crate) struct Confinement {
    pub(crate) agency: Agency,
    pub(crate) accounts: AgenciesOfAccounts,
    /// Without a directory, the scope has no user and no group.
    pub(crate) directory: Option<Arc<dyn Belongings>>,
    /// Another agency's users and groups whose alerts have reached the desk.
    pub(crate) guests: Vec<McpttId>,
}

impl Scope {
    pub(crate) fn agency(&self) -> Option<&Agency> {
        self.0.as_ref().map(|it| &it.agency)
    }

    /// Whether what belongs to this agency, or to none, is within the scope. That is so for accounts
    /// and webhooks, which are nobody's unless they are given an agency.
    pub(crate) fn has_agency(&self, agency: Option<&Agency>) -> bool {
        self.agency().is_none_or(|own| Some(own) == agency)
    }

    pub(crate) fn has_account(&self, name: &AccountName) -> bool {
        self.0.as_ref().is_none_or(|it| it.accounts.get(name) == Some(&it.agency))
    }

    /// Lists the accounts, or gives `None` for all.
    pub(crate) fn accounts(&self) -> Option<Vec<AccountName>> {
        let names = self.0.as_ref()?.accounts.keys();
        Some(names.filter(|name| self.has_account(name)).cloned().collect())
    }

    /// Whether it has a user or a group. An ID that the directory lacks is everyone's.
    pub(crate) fn has_party(&self, id: &McpttId) -> bool {
        self.0.as_ref().is_none_or(|it| {
            it.directory.as_ref().is_some_and(|directory| it.has(id, directory.belonging(id)))
        })
    }

    pub(crate) fn has_entry(&self, entry: &StoredEntry) -> bool {
        self.0.as_ref().is_none_or(|it| it.has(&entry.id, entry.belonging.as_deref()))
    }

    pub(crate) fn has_alert(&self, alert: &Alert) -> bool {
        alert.agency.is_none()
            || self.has_agency(alert.agency.as_ref())
            || alert.desks.iter().any(|desk| self.has_account(desk))
    }

    pub(crate) fn has_incident(&self, incident: &Incident) -> bool {
        self.has_agency(incident.agency.as_ref())
            || incident.desks.iter().any(|desk| self.has_account(desk))
    }

    /// Whether it has a patch. One group is enough, because that group's calls reach all the others.
    pub(crate) fn has_patch(&self, patch: &Patch) -> bool {
        patch.groups.iter().any(|group| self.has_party(group))
            || patch.dispatcher.as_ref().is_some_and(|desk| self.has_account(desk))
    }

    pub(crate) fn has_event(&self, logged: &LoggedEvent) -> bool {
        if self.0.is_none() {
            return true;
        }
        match logged.kind {
            Some(EventType::AlertUpdated) => logged.data().is_some_and(|it| self.has_alert(&it)),
            Some(EventType::PatchUpdated) => logged.data().is_some_and(|it| self.has_patch(&it)),
            Some(EventType::PositionReported) => {
                logged.data().is_some_and(|it: Sighting| self.has_party(&it.user))
            }
            Some(EventType::IncidentUpdated) => {
                logged.data().is_some_and(|it: IncidentUpdate| self.has_incident(&it.incident))
            }
            Some(EventType::DirectoryUpdated) => {
                logged.data().is_some_and(|it| self.has_update(&it))
            }
            _ => logged.account.as_ref().is_some_and(|account| self.has_account(account)),
        }
    }

    fn has_update(&self, DirectoryUpdate { by, sources, changes, .. }: &DirectoryUpdate) -> bool {
        let Some(confinement) = &self.0 else { return true };
        let author = by.as_ref().and_then(|by| confinement.accounts.get(by));
        let ([change], []) = (&changes[..], &sources[..]) else { return self.has_agency(author) };
        let Some(id) = change.id.as_ref().and_then(|id| id.parse().ok()) else { return false };
        // The directory at hand may not have the entry yet, so its owner is read from the edit itself.
        let named = change.fields.iter().find(|it| it.field == "agency");
        let named = named.and_then(|it| it.after.as_ref().or(it.before.as_ref())?.parse().ok());
        match named.as_ref().or(author) {
            Some(owner) if *owner != confinement.agency => {
                let known = confinement.directory.as_ref().and_then(|it| it.belonging(&id));
                known.is_some() && confinement.has(&id, known)
            }
            Some(_) => true,
            None => self.has_party(&id),
        }
    }
}

impl From<Confinement> for Scope {
    fn from(confinement: Confinement) -> Self {
        Self(Some(confinement))
    }
}

impl Confinement {
    fn has(&self, id: &McpttId, belonging: Option<&Belonging>) -> bool {
        belonging.is_none_or(|it| it.is_with(&self.agency, Timestamp::now()))
            || self.guests.contains(id)
    }
}

/// Two are equal if they are sure to have the same users and groups.
impl PartialEq for Confinement {
    fn eq(&self, other: &Self) -> bool {
        let place = |it: &Self| it.directory.as_ref().map(|it| Arc::as_ptr(it).cast::<()>());
        (&self.agency, &self.guests, place(self)) == (&other.agency, &other.guests, place(other))
    }
}
