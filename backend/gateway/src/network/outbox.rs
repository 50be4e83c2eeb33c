//! The single requests that a desk sends: MESSAGEs and PUBLISHes.

use mcptt::Outgoing;
use shared::{Cause, CauseCode, SipUri};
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

/// Sorts what came of a request into success and its cause. `explain` words a refusal.
pub(crate) fn verdict(
    sent: Result<Status, SendError>,
    explain: impl FnOnce(u16, Option<u16>) -> Cause,
) -> Result<(), Cause> {
    match sent {
        Ok(Status { code: ..300, .. }) => Ok(()),
        Ok(Status { code, warning }) if !matches!(code, 408 | 504) => Err(explain(code, warning)),
        Err(SendError::NotSent(why)) => {
            Err(Cause::new(CauseCode::NotSent, format!("Not sent: {why}.")))
        }
        _ => Err(Cause::new(
            CauseCode::NoResponse,
            "The network did not answer, and may have acted all the same.",
        )),
    }
}
