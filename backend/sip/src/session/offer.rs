//! The peer's wish to change a session.

use std::fmt;

use tokio::sync::{oneshot, watch};

use crate::message::Fields;
use crate::{Body, Reply};

/// Dropping it refuses with 488, which leaves the session as it was.
pub struct Offer {
    pub(super) fields: Fields,
    pub(super) body: Body,
    pub(super) description: watch::Sender<Option<Body>>,
    pub(super) decision: oneshot::Sender<Decision>,
}

pub(super) type Decision = Result<Body, Reply>;

impl Offer {
    /// The first line with this name, in any letter case, long or compact.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.fields.first(name)
    }

    /// Every value with this name. A list such as `Accept` is split at its commas.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields.all(name)
    }

    pub fn body(&self) -> &Body {
        &self.body
    }

    /// It has no effect if the offer has been cancelled, or the session has ended.
    pub fn accept(self, answer: Body) {
        if self.decision.send(Ok(answer.clone())).is_ok() {
            self.description.send_replace(Some(answer));
        }
    }

    pub fn refuse(self, reply: Reply) {
        drop(self.decision.send(Err(reply.into_refusal())));
    }
}

impl fmt::Debug for Offer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Offer({:?})", self.body)
    }
}
