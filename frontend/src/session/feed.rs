//! Keeps the `/events` WebSocket open, and applies what it brings to the [`Session`].

use gloo_timers::callback::Interval;
use leptos::{prelude::*, task::spawn_local};
use serde_json::value::RawValue;
use shared::{Event, EventQuery, EventType, Me, Role, Timestamp};

use super::{
    Ledger, Link, Notice, Session,
    watchdog::{Action, Watchdog},
};
use crate::{
    api,
    app::Access,
    browser::{socket::Socket, time},
};

const TICK_MS: u32 = 200;
const CLOSED_SIGNED_OUT: u16 = 4401;
const CLOSED_BEYOND_LOG: u16 = 4410;

#[derive(Clone, Copy)]
struct Feed {
    session: Session,
    socket: StoredValue<Option<Socket>, LocalStorage>,
    watchdog: StoredValue<Watchdog>,
    resume_after: StoredValue<Option<i64>>,
    /// How far the gateway's clock is ahead of the browser's, in milliseconds.
    clock_offset: StoredValue<i64>,
}

/// Runs for as long as the calling component is shown.
pub(super) fn start(session: Session) {
    let feed = Feed {
        session,
        socket: StoredValue::new_local(None),
        watchdog: StoredValue::new(Watchdog::START),
        resume_after: StoredValue::new(None),
        clock_offset: StoredValue::new(0),
    };
    feed.tick();
    StoredValue::new_local(Interval::new(TICK_MS, move || feed.tick()));
}

impl Feed {
    fn tick(self) {
        let now = time::now().0 + self.clock_offset.get_value();
        let second = Timestamp(now - now % 1000);
        if self.session.now.get_untracked() != second {
            self.session.now.set(second);
        }
        let action = self.watchdog.write_value().poll(time::monotonic_ms());
        match action {
            Some(Action::Connect) => self.connect(),
            Some(Action::GiveUp) => self.disconnect(),
            None => {}
        }
    }

    fn connect(self) {
        let query = EventQuery { after: self.resume_after.get_value(), heartbeat: true };
        self.socket.set_value(Socket::open(
            &api::with_query(&format!("{}/events", api::ROOT), &query),
            move |text| self.handle_text(&text),
            move |code| self.handle_close(code),
        ));
    }

    fn disconnect(self) {
        self.socket.set_value(None);
        if !matches!(self.session.link.get_untracked(), Link::Lost { .. }) {
            self.session.link.set(Link::Lost { since: self.session.now.get_untracked() });
        }
    }

    fn handle_close(self, code: u16) {
        self.watchdog.write_value().handle_loss(time::monotonic_ms());
        self.disconnect();
        let session = self.session;
        match code {
            CLOSED_SIGNED_OUT => session.end(),
            CLOSED_BEYOND_LOG => {
                self.resume_after.set_value(None);
                session.ledger.set(Ledger::default());
            }
            // A browser hides the status of a refused handshake, so ask another way.
            _ => spawn_local(async move {
                if api::me().await.is_err_and(|error| error.is_signed_out()) {
                    session.end();
                }
            }),
        }
    }

    fn handle_text(self, text: &str) {
        let Ok(event) = serde_json::from_str::<Event<Box<RawValue>>>(text) else { return };
        self.watchdog.write_value().handle_message(time::monotonic_ms());
        self.resume_after.set_value(Some(event.seq));

        let Session { versions, .. } = self.session;
        let data = event.data.get();
        if event.kind != EventType::Heartbeat.as_str() {
            versions.log.raise();
        }
        match event.kind.parse() {
            Ok(EventType::Heartbeat) => {
                self.clock_offset.set_value(event.at.0 - time::now().0);
                if let Ok(me) = serde_json::from_str(data) {
                    self.handle_heartbeat(me);
                }
            }
            Ok(EventType::RequestUpdated) => {
                versions.requests.raise();
                if let Ok(request) = serde_json::from_str(data) {
                    self.session.absorb(request);
                }
            }
            Ok(EventType::MessageUnmatched) => versions.unmatched.raise(),
            Ok(EventType::AccountUpdated) => versions.accounts.raise(),
            Ok(EventType::DirectoryUpdated) => versions.directory.raise(),
            Ok(EventType::BatchUpdated) => versions.batches.raise(),
            Ok(EventType::CallUpdated) => {
                versions.desk.raise();
                self.tell(serde_json::from_str(data).ok().as_ref().and_then(Notice::of_call));
            }
            Ok(EventType::RemoteRequestUpdated) => {
                versions.desk.raise();
                self.tell(serde_json::from_str(data).ok().and_then(Notice::of_remote_request));
            }
            Ok(EventType::AlertUpdated) => {
                versions.desk.raise();
                versions.positions.raise();
            }
            Ok(EventType::CallBackUpdated) => versions.desk.raise(),
            Ok(EventType::PositionReported) => versions.positions.raise(),
            // The set of types is open.
            _ => {}
        }
    }

    /// A supervisor gets the events of every desk, and notices of none.
    fn tell(self, notice: Option<Notice>) {
        if let Some(notice) = notice.filter(|_| self.session.role == Role::Dispatcher) {
            self.session.notify(notice);
        }
    }

    fn handle_heartbeat(self, me: Me) {
        let session = self.session;
        let known = session.me.get_untracked();
        if (&me.account, me.role) != (&known.account, known.role) {
            return session.access.set(Access::SignedIn(me));
        }
        if me != known {
            session.me.set(me);
        }
        if session.link.get_untracked() != Link::Open {
            session.link.set(Link::Open);
            session.versions.raise_all();
            session.load_ledger();
            session.look_for_training();
        }
    }
}
