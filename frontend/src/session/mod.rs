//! What the console knows while someone is signed in, kept current by the gateway's events.

mod feed;
mod ledger;
mod notice;
pub(crate) mod stream;
mod watchdog;

use futures_util::future::LocalBoxFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::{Board, Me, Request, RequestFilter, Role, Timestamp};

pub(crate) use self::notice::Notice;
use self::{
    ledger::{Ledger, Merge},
    stream::Pace,
};
use crate::{
    api,
    app::Access,
    browser::{sound, time},
    preferences::Preferences,
    wording::{self, Tone},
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
    /// What the user has yet to dismiss, each with a number of its own.
    pub(crate) notices: RwSignal<Vec<(u64, Notice)>>,
    /// The last that came, even if its socket is lost: an emergency must not vanish with it.
    pub(crate) board: RwSignal<Board>,
    pub(crate) is_board_lost: RwSignal<bool>,
    /// Whether the gateway has simulated radios to work. `None` until that is known.
    pub(crate) has_training: RwSignal<Option<bool>>,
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
    /// Calls, alerts, call-backs and other dispatchers' requests.
    pub(crate) desk: Version,
    pub(crate) positions: Version,
    /// Any event at all.
    pub(crate) log: Version,
}

/// Rises whenever some of the gateway's data may have changed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Version(RwSignal<u64>);

const ANNOUNCEMENTS_KEPT: usize = 5;
/// As many as the calls that a desk can lose at once.
const NOTICES_KEPT: usize = 16;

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
            notices: RwSignal::default(),
            board: RwSignal::default(),
            is_board_lost: RwSignal::new(false),
            has_training: RwSignal::new(None),
            versions: Versions::default(),
            access,
            preferences: expect_context(),
        };
        feed::start(session);
        if session.role != Role::Admin {
            let hear = Box::new(move |text| session.handle_board(text));
            stream::follow("/board/live", Pace::EachSecond, hear);
        }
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

    pub(crate) fn notify(self, notice: Notice) {
        self.notices.try_update(|notices| {
            let number = notices.last().map_or(0, |(number, _)| number + 1);
            notices.retain(|(_, earlier)| *earlier != notice);
            notices.push((number, notice));
            if notices.len() > NOTICES_KEPT {
                notices.remove(0);
            }
        });
    }

    /// Does something whose success shows by itself. If it fails, a notice begins with `failure`.
    pub(crate) fn attempt(
        self,
        failure: &'static str,
        work: LocalBoxFuture<'static, api::Result<()>>,
    ) {
        spawn_local(async move {
            let (tone, text) = match work.await {
                Ok(()) => return,
                Err(error) if error.is_refusal() => (Tone::Bad, format!("{failure} {error}")),
                Err(error) => (Tone::Doubt, error.with_doubt()),
            };
            self.notify(Notice { tone, text });
        });
    }

    pub(crate) async fn sign_out(self) -> api::Result<()> {
        match api::sign_out().await {
            Err(error) if !error.is_signed_out() => return Err(error),
            _ => self.access.set(Access::SignedOut),
        }
        Ok(())
    }

    fn handle_board(self, text: Option<String>) {
        let board = text.and_then(|text| serde_json::from_str(&text).ok());
        if self.is_board_lost.get_untracked() != board.is_none() {
            self.is_board_lost.set(board.is_none());
        }
        if let Some(board) = board.filter(|board| *board != *self.board.read_untracked()) {
            self.board.set(board);
        }
    }

    fn look_for_training(self) {
        if self.has_training.get_untracked().is_some() {
            return;
        }
        spawn_local(async move {
            match api::find_training().await {
                Ok(()) => _ = self.has_training.try_set(Some(true)),
                Err(error) if error.is_not_found() => _ = self.has_training.try_set(Some(false)),
                Err(_) => {}
            }
        });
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
        let Self { requests, unmatched, accounts, directory, batches, desk, positions, log } = self;
        let all = [requests, unmatched, accounts, directory, batches, desk, positions, log];
        all.into_iter().for_each(Version::raise);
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
