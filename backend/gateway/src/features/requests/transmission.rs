//! Sends one request's MESSAGE, once.

use std::sync::Arc;

use mcptt::{Outgoing, procedure::Delivery};
use shared::{Order, SipUri};
use sip::{SendError, Tap};

use crate::{features::affiliation::Task, network::desks::Desk};

pub(super) struct Transmission {
    pub(super) desk: Arc<Desk>,
    /// The function that the MESSAGE is addressed to, unless that is the desk's own.
    pub(super) to: Option<SipUri>,
    pub(super) message: Outgoing,
    pub(super) tap: Tap,
    /// What the dispatcher asked for. Its rights are checked again after the affiliation check.
    pub(super) order: Order,
    /// The affiliation check that must pass before the MESSAGE is sent.
    pub(super) check: Option<Task>,
}

impl Transmission {
    pub(super) async fn send(self) -> Delivery {
        // A MESSAGE that waited for the desk could leave long after the dispatcher has moved on.
        if !self.desk.is_ready() {
            return Delivery::NotSent("this desk went off the network".to_owned());
        }
        match self.desk.send_message(self.to.as_ref(), self.message, Some(self.tap)).await {
            Ok(status) => Delivery::Answered { status: status.code, warning: status.warning },
            Err(SendError::NotSent(reason)) => Delivery::NotSent(reason),
            Err(SendError::Timeout) => Delivery::Unanswered,
            Err(SendError::Broken(_)) => Delivery::ConnectionBroke,
        }
    }
}
