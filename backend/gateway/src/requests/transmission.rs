//! Sends one request's MESSAGE, once.

use std::sync::Arc;

use mcptt::procedure::Delivery;
use sip::SendError;

use crate::desks::Desk;

/// TS 24.379 4.4.2: "user unknown to the participating function".
const AUTHORISATION_LAPSED: u16 = 141;

pub(crate) struct Transmission {
    pub(super) desk: Arc<Desk>,
    pub(super) message: sip::Request,
}

impl Transmission {
    pub(super) async fn send(self) -> Delivery {
        // Held back, it could leave long after the dispatcher has turned to something else.
        if !self.desk.is_ready() {
            return Delivery::NotSent("this desk went off the network".to_owned());
        }
        match self.desk.agent.send(self.message).await {
            Ok(response) => {
                let warning = mcptt::warning_number(response.headers("Warning"));
                if (response.status(), warning) == (404, Some(AUTHORISATION_LAPSED)) {
                    self.desk.renew_authorisation();
                }
                Delivery::Answered { status: response.status(), warning }
            }
            Err(SendError::NotSent(reason)) => Delivery::NotSent(reason),
            Err(SendError::Timeout) => Delivery::Unanswered,
            Err(SendError::Broken(_)) => Delivery::ConnectionBroke,
        }
    }
}
