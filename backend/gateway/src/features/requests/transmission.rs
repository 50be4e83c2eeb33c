//! Sends one request's MESSAGE, once.

use std::sync::Arc;

use mcptt::procedure::Delivery;
use sip::SendError;

use crate::{features::affiliation::Task, network::desks::Desk};

pub(crate) struct Transmission {
    pub(super) desk: Arc<Desk>,
    pub(super) message: sip::Request,
    /// Those that the request takes.
    pub(super) rights: shared::Rights,
    /// What must be so before it is sent.
    pub(super) check: Option<Task>,
}

impl Transmission {
    pub(super) async fn send(self) -> Delivery {
        // Held back, it could leave long after the dispatcher has turned to something else.
        if !self.desk.is_ready() {
            return Delivery::NotSent("this desk went off the network".to_owned());
        }
        match self.desk.agent.send(self.message).await {
            Ok(response) => {
                let (status, warning) = self.desk.note_response(&response);
                Delivery::Answered { status, warning }
            }
            Err(SendError::NotSent(reason)) => Delivery::NotSent(reason),
            Err(SendError::Timeout) => Delivery::Unanswered,
            Err(SendError::Broken(_)) => Delivery::ConnectionBroke,
        }
    }
}
