//! The single requests that a desk sends: MESSAGEs and PUBLISHes.

use mcptt::Outgoing;
use shared::SipUri;
use sip::{Method, SendError, Tap};

use super::desks::Desk;
pub(crate) use super::envelope::Status;

impl Desk {
    /// Sends a MESSAGE to the desk's own participating function, unless `to` names another.
    pub(crate) async fn send_message(
        &self,
        to: Option<&SipUri>,
        outgoing: Outgoing,
        tap: Option<Tap>,
    ) -> Result<Status, SendError> {
        self.send(self.envelopes.request(
            Method::Message,
            to.unwrap_or(&self.psi),
            outgoing,
            tap,
        )?)
        .await
    }

    pub(crate) async fn publish(
        &self,
        outgoing: Outgoing,
        tap: Option<Tap>,
    ) -> Result<Status, SendError> {
        self.send(self.envelopes.request(Method::Publish, &self.psi, outgoing, tap)?).await
    }

    async fn send(&self, request: sip::Request) -> Result<Status, SendError> {
        let status = Status::of(&self.agent.send(request).await?);
        self.note_status(status);
        Ok(status)
    }
}
