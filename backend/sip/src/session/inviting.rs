//! One INVITE or re-INVITE of ours: its challenges, and the ACKs of its 2xx (RFC 3261 13.2.2).

use bytes::Bytes;
use sipx_sip::HeaderName;
use tokio_util::sync::CancellationToken;

use super::leg::Leg;
use crate::dialog::{self, Dialog};
use crate::limits::MOST_FORKS;
use crate::tap::Repeats;
use crate::transport::{CLOSED, InviteResponses};
use crate::{Method, Request, Response, SendError};

/// An INVITE that has its final response.
pub(super) struct Concluded {
    pub(super) response: Response,
    later_responses: InviteResponses,
    /// RFC 3261 13.2.2.4: the ACK repeats them.
    credentials: Vec<(HeaderName, String)>,
    /// By the tag of the 2xx that each answers.
    acks: Vec<(Option<String>, Bytes)>,
    repeats: Repeats,
}

/// `abandoned` sends the CANCEL.
pub(super) async fn invite(
    leg: &Leg,
    request: &Request,
    abandoned: &CancellationToken,
    mut on_provisional: impl FnMut(&Response),
) -> Result<Concluded, SendError> {
    let flow = leg.client.endpoint.transport.flow().await?;
    let mut authentication = leg.client.authentication(request);
    loop {
        if abandoned.is_cancelled() {
            return Err(SendError::NotSent("the call was given up".to_owned()));
        }
        let credentials = authentication.headers(request);
        let attempt = leg.client.attempt(&leg.series, request, credentials.clone())?;
        let mut responses = flow.invite(attempt, leg.tap.clone(), abandoned.clone())?;
        let response = loop {
            match responses.recv().await.ok_or_else(|| SendError::Broken(CLOSED.to_owned()))?? {
                response if response.status() < 200 => on_provisional(&response),
                response => break response,
            }
        };
        if !authentication.should_try_again(&response) {
            let (acks, repeats) = Default::default();
            let later_responses = responses;
            return Ok(Concluded { response, later_responses, credentials, acks, repeats });
        }
    }
}

impl Concluded {
    pub(super) async fn acknowledge(&mut self, leg: &Leg, dialog: &Dialog) {
        let mut ack = leg.request(dialog, Method::Ack);
        ack.sequence = self.response.seconds("CSeq");
        let written = leg.client.attempt(&leg.series, &ack, self.credentials.clone());
        let flow = leg.client.endpoint.transport.current_flow().map_err(SendError::NotSent);
        // Without a flow there is no Via to write. The 2xx will come again.
        if let Ok(bytes) = flow.and_then(|flow| flow.write(written?)) {
            self.acks.push((dialog.remote_tag.clone(), bytes.clone()));
            self.transmit(leg, bytes, false).await;
        }
    }

    /// Acknowledges each 2xx that follows the first, and hangs up on those of other forks.
    /// `dialog` is that of the first, and `remote_uri` is given if the INVITE could fork.
    pub(super) async fn linger(mut self, leg: &Leg, dialog: &Dialog, remote_uri: Option<&str>) {
        while let Some(Ok(response)) = self.later_responses.recv().await {
            let tag = dialog::tag(response.header("To"));
            if let Some((_, ack)) = self.acks.iter().find(|(known, _)| *known == tag) {
                self.transmit(leg, ack.clone(), true).await;
            } else if tag == dialog.remote_tag {
                self.acknowledge(leg, dialog).await;
            } else if let Some(remote_uri) = remote_uri.filter(|_| self.acks.len() < MOST_FORKS) {
                let (fork, parting) = (Dialog::from_response(remote_uri, &response), leg.clone());
                self.acknowledge(leg, &fork).await;
                leg.spawn(async move { parting.say_goodbye(&fork).await });
            }
        }
    }

    async fn transmit(&mut self, leg: &Leg, ack: Bytes, is_repeat: bool) {
        let tap = self.repeats.admit(leg.tap.as_ref(), is_repeat);
        let sending =
            async { leg.client.endpoint.transport.current_flow()?.transmit(ack, tap).await };
        if let Err(error) = sending.await {
            tracing::debug!(error, "cannot send an ACK");
        }
    }
}
