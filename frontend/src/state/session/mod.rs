//! Who is signed in, whether the gateway and its database are there, and the notices to be read.

mod notice;

use futures_util::future::LocalBoxFuture;
use gloo_timers::callback::Interval;
use leptos::{prelude::*, task::spawn_local};
use shared::{AccountName, Me, Right, Role, Timestamp};

pub(crate) use self::notice::Notice;
use super::set_if_changed;
use crate::{
    browser::time,
    client::api,
    ui::wording::{self, Tone},
};

/// Whether anyone is signed in.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "the page has only one")]
pub(crate) enum Access {
    Asking,
    Unreachable,
    SignedOut,
    /// The session was ended from somewhere other than this page.
    Ended,
    SignedIn(Me),
}

#[derive(Clone, Copy)]
pub(crate) struct Session {
    pub(crate) me: RwSignal<Me>,
    pub(crate) connection: RwSignal<Connection>,
    /// This is `false` while the gateway says that its database is away.
    pub(crate) has_storage: RwSignal<bool>,
    /// The gateway's time, to the second.
    pub(crate) now: RwSignal<Timestamp>,
    /// The notices that the user has yet to dismiss, each with a number of its own.
    pub(crate) notices: RwSignal<Vec<(u64, Notice)>>,
    /// Whether the gateway has simulated radios. It is `None` until that is known.
    pub(crate) has_training: RwSignal<Option<bool>>,
    /// How far the gateway's clock is ahead of the browser's, in milliseconds.
    clock_offset: StoredValue<i64>,
    role: Role,
    access: RwSignal<Access>,
}

/// The state of the `/events` socket, which stands for the connection to the gateway.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connection {
    Opening,
    Open,
    Lost { since: Timestamp },
}

/// There is room for a notice about each of the calls that a desk can lose at once.
const NOTICES_KEPT: usize = 16;
const CLOCK_TICK_MS: u32 = 200;

impl Session {
    pub(super) fn new(access: RwSignal<Access>, me: Me) -> Self {
        let session = Self {
            role: me.role,
            me: RwSignal::new(me),
            connection: RwSignal::new(Connection::Opening),
            has_storage: RwSignal::new(true),
            now: RwSignal::new(time::now()),
            notices: RwSignal::default(),
            has_training: RwSignal::new(None),
            clock_offset: StoredValue::new(0),
            access,
        };
        StoredValue::new_local(Interval::new(CLOCK_TICK_MS, move || session.advance_clock()));
        session
    }

    /// The role is fixed for the session: a change of role starts a new one.
    pub(crate) fn role(self) -> Role {
        self.role
    }

    /// The desk is fixed too, though a relief may take it over.
    pub(crate) fn workplace(self) -> AccountName {
        self.me.read_untracked().workplace().clone()
    }

    /// Takes a desk, or leaves the one that is taken.
    pub(crate) async fn take_desk(self, desk: Option<AccountName>) -> api::Result<()> {
        let me = api::take_desk(desk).await?;
        // The heartbeat may have told of it first.
        if !self.me.is_disposed() {
            self.access.set(Access::SignedIn(me));
        }
        Ok(())
    }

    pub(crate) fn is_lost(self) -> bool {
        matches!(self.connection.get(), Connection::Lost { .. })
    }

    pub(crate) fn may(self, right: Right) -> bool {
        self.me.read().rights.contains(&right)
    }

    /// Returns the words for a refusal, if the account lacks this right.
    pub(crate) fn lacks(self, right: Right) -> Option<String> {
        (!self.may(right)).then(|| wording::denial(right))
    }

    /// Adds a notice. It replaces an earlier one that says the same, or only the start of it.
    pub(crate) fn notify(self, notice: Notice) {
        self.notices.try_update(|notices| {
            let number = notices.last().map_or(0, |(number, _)| number + 1);
            notices.retain(|(_, earlier)| !notice.text.starts_with(&earlier.text));
            notices.push((number, notice));
            if notices.len() > NOTICES_KEPT {
                notices.remove(0);
            }
        });
    }

    /// Does something whose success shows by itself. Otherwise a notice says that `subject` was
    /// not `done`, or may have been.
    pub(crate) fn attempt(
        self,
        subject: &str,
        done: &'static str,
        work: LocalBoxFuture<'static, api::Result<()>>,
    ) {
        let subject = subject.to_owned();
        spawn_local(async move {
            let (tone, text) = match work.await {
                Ok(()) => return,
                Err(error) if error.is_refusal() => {
                    (Tone::Bad, format!("{subject} was not {done}. {error}"))
                }
                Err(error) => {
                    (Tone::Doubt, error.with_doubt(&format!("{subject} may have been {done}")))
                }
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

    /// Handles a heartbeat of `/events`, and returns whether all that was fetched is stale: so it is
    /// with a new connection, and for a relief.
    pub(super) fn handle_heartbeat(self, at: Timestamp, me: Me) -> bool {
        self.clock_offset.set_value(at.0 - time::now().0);
        if me.role != self.role || *me.workplace() != self.workplace() {
            self.access.set(Access::SignedIn(me));
            return false;
        }
        let is_relief = me.account != self.me.read_untracked().account;
        set_if_changed(self.me, me);
        let is_first = self.connection.get_untracked() != Connection::Open;
        if is_first {
            self.connection.set(Connection::Open);
            self.look_for_training();
        }
        is_first || is_relief
    }

    pub(super) fn handle_loss(self) {
        if !matches!(self.connection.get_untracked(), Connection::Lost { .. }) {
            self.connection.set(Connection::Lost { since: self.now.get_untracked() });
        }
    }

    pub(super) fn end(self) {
        // A late answer to an earlier session must not end the one that followed it.
        if !self.me.is_disposed() {
            self.access.set(Access::Ended);
        }
    }

    fn advance_clock(self) {
        let now = time::now().0 + self.clock_offset.get_value();
        set_if_changed(self.now, Timestamp(now - now % 1000));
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
}
