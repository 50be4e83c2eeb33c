//! The single requests that a desk sends: MESSAGEs and PUBLISHes.

use mcptt::Outgoing;
use shared::SipUri;
use sip::{Method, SendError, Tap};

pub(crate) use super::envelope::Status;
use super::{desks::Desk, envelope};

impl Desk {
    /// Sends a MESSAGE to the desk's own participating function, unless `to` names another.
    pub(crate) async fn send_message(
        &self,
        to: Option<&SipUri>,
        outgoing: Outgoing,
        tap: Option<Tap>,
    ) -> Result<Status, SendError> {
        self.send(envelope::request(Method::Message, to.unwrap_or(&self.psi), outgoing, tap)).await
    }

    pub(crate) async fn publish(
        &self,
        outgoing: Outgoing,
        tap: Option<Tap>,
    ) -> Result<Status, SendError> {
        self.send(envelope::request(Method::Publish, &self.psi, outgoing, tap)).await
    }

    async fn send(&self, request: sip::Request) -> Result<Status, SendError> {
        let status = Status::of(&self.agent.send(request).await?);
        self.note_status(status);
        Ok(status)
    }
}
