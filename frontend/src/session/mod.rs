//! What the console knows while someone is signed in, kept current by the gateway's events.

mod feed;
mod ledger;
mod watchdog;

use leptos::{prelude::*, task::spawn_local};
use shared::{Me, Request, RequestFilter, Role, Timestamp};

use self::ledger::{Ledger, Merge};
use crate::{
    api,
    app::Access,
    browser::{sound, time},
    preferences::Preferences,
    wording,
};

#[derive(Clone, Copy)]
pub(crate) struct Session {
    pub(crate) me: RwSignal<Me>,
    pub(crate) link: RwSignal<Link>,
    /// The gateway's time, to the second.
    pub(crate) now: RwSignal<Timestamp>,
    /// A dispatcher's own requests. Empty for other roles.
    pub(crate) ledger: RwSignal<Ledger>,
    /// How loading the ledger went on this connection. `None` until that is known.
    pub(crate) ledger_load: RwSignal<Option<api::Result<()>>>,
    /// The latest outcomes in words, for screen readers, each with a number of its own.
    pub(crate) announcements: RwSignal<Vec<(u64, String)>>,
    pub(crate) versions: Versions,
    role: Role,
    access: RwSignal<Access>,
    preferences: Preferences,
}

/// The connection from this page to the gateway.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Link {
    Opening,
    Open,
    Lost { since: Timestamp },
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Versions {
    pub(crate) requests: Version,
    pub(crate) unmatched: Version,
    pub(crate) accounts: Version,
    pub(crate) directory: Version,
    pub(crate) batches: Version,
    /// Any event at all.
    pub(crate) log: Version,
}

/// Rises whenever some of the gateway's data may have changed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Version(RwSignal<u64>);

const ANNOUNCEMENTS_KEPT: usize = 5;

impl Session {
    pub(crate) fn start(access: RwSignal<Access>, me: Me) -> Self {
        let session = Self {
            role: me.role,
            me: RwSignal::new(me),
            link: RwSignal::new(Link::Opening),
            now: RwSignal::new(time::now()),
            ledger: RwSignal::default(),
            ledger_load: RwSignal::new(None),
            announcements: RwSignal::default(),
            versions: Versions::default(),
            access,
            preferences: expect_context(),
        };
        feed::start(session);
        session
    }

    /// Fixed for the session: a change of role starts a new one.
    pub(crate) fn role(self) -> Role {
        self.role
    }

    pub(crate) fn is_lost(self) -> bool {
        matches!(self.link.get(), Link::Lost { .. })
    }

    /// Takes in a copy of a request that has just changed, and tells of its outcome once.
    pub(crate) fn absorb(self, request: Request) {
        if matches!(self.merge(&request), Merge::Added | Merge::ChangedState) {
            self.announce(&request);
        }
    }

    /// Call it with the socket open, so that no change falls between the list and the events.
    pub(crate) fn load_ledger(self) {
        if self.role != Role::Dispatcher {
            return;
        }
        self.ledger_load.set(None);
        spawn_local(async move {
            let limit = Some(ledger::CAPACITY as u32);
            let page = api::requests(RequestFilter { limit, ..RequestFilter::default() }).await;
            for request in page.iter().flat_map(|page| &page.items) {
                if self.merge(request) == Merge::ChangedState {
                    self.announce(request);
                }
            }
            self.ledger_load.try_set(Some(page.map(drop)));
        });
    }

    pub(crate) async fn sign_out(self) -> api::Result<()> {
        match api::sign_out().await {
            Err(error) if !error.is_signed_out() => return Err(error),
            _ => self.access.set(Access::SignedOut),
        }
        Ok(())
    }

    fn end(self) {
        // A late answer to an earlier session must not end the one that followed it.
        if !self.me.is_disposed() {
            self.access.set(Access::Ended);
        }
    }

    fn merge(self, request: &Request) -> Merge {
        if self.role != Role::Dispatcher {
            return Merge::NoNews;
        }
        self.ledger.try_update(|ledger| ledger.merge(request.clone())).unwrap_or(Merge::NoNews)
    }

    fn announce(self, request: &Request) {
        if request.state.is_in_flight() {
            return;
        }
        self.announcements.update(|announcements| {
            let number = announcements.last().map_or(0, |(number, _)| number + 1);
            announcements.push((number, wording::announcement(request)));
            if announcements.len() > ANNOUNCEMENTS_KEPT {
                announcements.remove(0);
            }
        });
        if !self.preferences.is_muted.get_untracked() {
            sound::play(wording::state(request.state).1);
        }
    }
}

impl Versions {
    fn raise_all(self) {
        let Self { requests, unmatched, accounts, directory, batches, log } = self;
        [requests, unmatched, accounts, directory, batches, log]
            .into_iter()
            .for_each(Version::raise);
    }
}

impl Version {
    pub(crate) fn get(self) -> u64 {
        self.0.get()
    }

    pub(crate) fn raise(self) {
        self.0.update(|version| *version += 1);
    }
}
