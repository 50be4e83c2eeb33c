//! INVITE sessions (RFC 3261 13 to 15), with session timers (RFC 4028) and UPDATE (RFC 3311).
//!
//! An [`Invitation`] or an [`Outbound`] becomes a [`Session`]. Each is the handle of a task, so the
//! peer is answered and the timers run whether or not the application is waiting on it.

mod change;
mod established;
mod invitation;
mod inviting;
mod leg;
mod offer;
mod outbound;
mod refresh;
mod timer;

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;

use self::change::Change;
use crate::limits::MOST_UNREAD_SESSION_EVENTS;
use crate::transport::CLOSED;
use crate::{Body, Response, SendError};
pub use invitation::{Cancelled, Invitation};
pub use offer::Offer;
pub use outbound::{Outbound, OutboundEvent};

/// An answered call. Dropping it sends BYE.
pub struct Session {
    events: mpsc::Receiver<SessionEvent>,
    ending: Arc<OnceLock<Ending>>,
    description: watch::Sender<Option<Body>>,
    changes: mpsc::Sender<Change>,
    /// Closes when the task is done.
    finished: oneshot::Receiver<()>,
    patience: Duration,
}

#[derive(Debug)]
pub enum SessionEvent {
    /// The ACK of our first 200 came. A session that we began has no such event.
    Confirmed,
    /// A re-INVITE or an UPDATE that has a body.
    Offer(Offer),
    /// The answer to an offer of ours: in the 200 to a refresh, or in an ACK.
    Answer(Body),
    /// What came of [`Session::change`]. After a refusal the session goes on as it was.
    Changed(Result<Response, SendError>),
    /// The body of an INFO, which has had its 200.
    Info(Body),
    Ended(Ending),
}

/// Unless the peer ended the session, it is sent a BYE.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Ending {
    /// The other side sent a BYE, with this body.
    #[error("the other side hung up")]
    ByPeer(Option<Body>),
    #[error("the other side never acknowledged the answer")]
    NotAcknowledged,
    #[error("the session was not refreshed in time")]
    Expired,
    #[error("{0}")]
    Lost(String),
}

/// The task's end of a [`Session`].
struct Application {
    /// Closed when the application hangs up.
    events: mpsc::Sender<SessionEvent>,
    ending: Arc<OnceLock<Ending>>,
    /// What we offer when we must.
    description: watch::Sender<Option<Body>>,
    changes: mpsc::Receiver<Change>,
    finished: oneshot::Sender<()>,
}

impl Session {
    /// Cancelling this loses nothing. Once the session has ended, it says so every time.
    pub async fn next(&mut self) -> SessionEvent {
        self.events.recv().await.unwrap_or_else(|| {
            SessionEvent::Ended(self.ending.get_or_init(|| Ending::Lost(CLOSED.to_owned())).clone())
        })
    }

    /// Sets the body of our refreshing re-INVITEs, and of the 200 to a re-INVITE without one. It
    /// starts as the body of our INVITE or 200, and [`Offer::accept`] replaces it too.
    pub fn set_offer(&self, offer: Body) {
        self.description.send_replace(Some(offer));
    }

    /// Sends a re-INVITE as soon as no other is under way, and again after a 491. Its outcome is a
    /// [`SessionEvent::Changed`], which the next change must wait for.
    pub fn change(&self, headers: Vec<(String, String)>, body: Body) -> Result<(), SendError> {
        let busy = |_| SendError::NotSent("the call is ending or being changed".to_owned());
        self.changes.try_send(Change::new(headers, body)).map_err(busy)
    }

    /// Sends BYE, after the ACK if that is still due (RFC 3261 15). It waits for the response at
    /// most [`Timers::patience`](crate::Timers::patience), and the BYE goes on after that.
    pub async fn hang_up(self) {
        drop(self.events);
        let _ = timeout(self.patience, self.finished).await;
    }

    fn new(description: Option<Body>, patience: Duration) -> (Self, Application) {
        let (sender, events) = mpsc::channel(MOST_UNREAD_SESSION_EVENTS);
        let (finish, finished) = oneshot::channel();
        let (changes, wanted) = mpsc::channel(1);
        let application = Application {
            changes: wanted,
            events: sender,
            ending: Arc::default(),
            description: watch::Sender::new(description),
            finished: finish,
        };
        let (ending, description) = (application.ending.clone(), application.description.clone());
        (Self { events, ending, description, changes, finished, patience }, application)
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Session").field("ending", &self.ending.get()).finish()
    }
}
