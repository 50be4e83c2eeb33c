//! Sends one request, once.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use mcptt::{Outgoing, procedure::Delivery};
use shared::{AccountName, Order, RequestId, SipUri};
use sip::{SendError, Tap};

use crate::{
    features::{affiliation::Task, agencies::Agencies},
    network::desks::Desk,
};

pub(super) struct Transmission {
    pub(super) desk: Arc<Desk>,
    pub(super) payload: Payload,
    pub(super) tap: Tap,
    /// What the dispatcher asked for. Its rights are checked again after the affiliation check.
    pub(super) order: Order,
    /// The affiliation check that must pass before the MESSAGE is sent.
    pub(super) check: Option<Check>,
}

pub(super) struct Check {
    pub(super) task: Task,
    pub(super) operator: AccountName,
    pub(super) agencies: Arc<Agencies>,
}

pub(super) enum Payload {
    /// A MESSAGE, with the function that it is addressed to, unless that is the desk's own.
    Message(Outgoing, Option<SipUri>),
    Call(Placing),
}

/// Places the call that a request is the record of, or says why it could not.
pub(crate) type Placing =
    Box<dyn FnOnce(Arc<Desk>, RequestId) -> BoxFuture<'static, Result<(), String>> + Send + Sync>;

impl Transmission {
    pub(super) async fn send(self, id: RequestId) -> Delivery {
        // A MESSAGE that waited for the desk could leave long after the dispatcher has moved on.
        if !self.desk.is_ready() {
            return Delivery::NotSent("this desk went off the network".to_owned());
        }
        let (message, to) = match self.payload {
            Payload::Message(message, to) => (message, to),
            Payload::Call(place) => {
                return place(self.desk, id)
                    .await
                    .map_or_else(Delivery::NotSent, |()| Delivery::Placed);
            }
        };
        match self.desk.send_message(to.as_ref(), message, Some(self.tap)).await {
            Ok(status) => Delivery::Answered { status: status.code, warning: status.warning },
            Err(SendError::NotSent(reason)) => Delivery::NotSent(reason),
            Err(SendError::Timeout) => Delivery::Unanswered,
            Err(SendError::Broken(_)) => Delivery::ConnectionBroke,
        }
    }
}
