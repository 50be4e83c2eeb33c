//! Follows `/events`, and applies what it brings.

use leptos::{prelude::*, task::spawn_local};
use serde_json::{from_str, value::RawValue};
use shared::{Alert, CauseCode, Event, EventQuery, EventType, Role};

use super::{
    calls::Calls,
    requests::Requests,
    session::{Notice, Session},
};
use crate::{
    browser,
    client::{
        api,
        socket::{Protocol, ReconnectingSocket},
        staleness::Staleness,
    },
};

const CLOSED_SIGNED_OUT: u16 = 4401;
const CLOSED_BEYOND_LOG: u16 = 4410;

struct Events {
    session: Session,
    requests: Requests,
    calls: Calls,
    staleness: Staleness,
    resume_after: StoredValue<Option<i64>>,
}

pub(super) fn follow(session: Session, requests: Requests, calls: Calls, staleness: Staleness) {
    let resume_after = StoredValue::new(None);
    ReconnectingSocket::open(Box::new(Events {
        session,
        requests,
        calls,
        staleness,
        resume_after,
    }));
}

impl Protocol for Events {
    fn path(&self) -> String {
        let query = EventQuery { after: self.resume_after.get_value(), heartbeat: true };
        browser::with_query("/events", &query)
    }

    fn handle_text(&self, text: &str, _: ReconnectingSocket) -> serde_json::Result<()> {
        // A new connection would resume before an unreadable event, and meet it again.
        let Ok(event) = from_str::<Event<Box<RawValue>>>(text) else { return Ok(()) };
        self.resume_after.set_value(Some(event.seq));
        // The set of types is open.
        let Ok(kind) = event.kind.parse() else { return Ok(()) };
        let data = event.data.get();
        match kind {
            EventType::Heartbeat => {
                if self.session.handle_heartbeat(event.at, from_str(data)?) {
                    self.staleness.handle_connection();
                }
                return Ok(());
            }
            // Hundreds can come in a second, and the screens get theirs from `/live`.
            EventType::PositionReported => return Ok(()),
            EventType::RequestUpdated => self.requests.absorb(from_str(data)?),
            EventType::CallUpdated => {
                let call = from_str(data)?;
                self.notify(Notice::of_call(&call));
                self.calls.follow_record(&call);
            }
            // An alert can come and go between two updates of the board, or while that is cut off.
            EventType::AlertUpdated => {
                let alert: Alert = from_str(data)?;
                let is_withdrawn =
                    alert.cause.as_ref().is_some_and(|it| it.code == CauseCode::Cancelled);
                if let Some(notice) = Notice::of_withdrawal(&alert).filter(|_| is_withdrawn) {
                    self.session.notify(notice);
                }
            }
            EventType::RemoteRequestUpdated => {
                self.notify(Notice::of_remote_request(from_str(data)?));
            }
            _ => {}
        }
        self.staleness.handle_event(kind);
        Ok(())
    }

    fn handle_loss(&self, close_code: Option<u16>) {
        let session = self.session;
        session.handle_loss();
        match close_code {
            Some(CLOSED_SIGNED_OUT) => session.end(),
            Some(CLOSED_BEYOND_LOG) => {
                self.resume_after.set_value(None);
                self.requests.forget();
            }
            // A browser hides the status of a refused handshake, so `/me` has to tell it.
            Some(_) => spawn_local(async move {
                if api::me().await.is_err_and(|error| error.is_signed_out()) {
                    session.end();
                }
            }),
            None => {}
        }
    }
}

impl Events {
    /// A supervisor gets the events of every desk, and notices of none.
    fn notify(&self, notice: Option<Notice>) {
        if let Some(notice) = notice.filter(|_| self.session.role() == Role::Dispatcher) {
            self.session.notify(notice);
        }
    }
}
