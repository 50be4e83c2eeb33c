//! The SIP dialog of one call, in the terms of [`mcptt::call`].

use std::{future, mem, sync::Arc};

use mcptt::{
    Outgoing, Refusal,
    call::{self, Content, Signal, Verdict},
    conference,
};
use shared::{Named, SipUri};
use sip::{Ending, Method, SessionEvent, Tap};

use super::{
    desks::Desk,
    envelope::{self, Status},
};

/// A call's SIP dialog. Dropping it refuses, cancels or hangs up, whichever its state needs.
pub(crate) struct Dialog {
    desk: Arc<Desk>,
    state: State,
    /// The call's session identity, if the other side is a conference's focus.
    session_identity: Option<SipUri>,
}

enum State {
    /// The dialog has not begun, or is over.
    Absent,
    Invited(sip::Invitation),
    Inviting(sip::Outbound),
    /// The session, with the other side's offer that awaits our response.
    Established(sip::Session, Option<sip::Offer>),
}

impl Dialog {
    /// Makes a dialog for a call that the desk is about to place.
    pub(crate) fn new(desk: Arc<Desk>) -> Self {
        Self { desk, state: State::Absent, session_identity: None }
    }

    pub(super) fn invited(desk: Arc<Desk>, invitation: sip::Invitation) -> Self {
        let session_identity = invitation.header("Contact").and_then(conference::session_identity);
        Self { desk, state: State::Invited(invitation), session_identity }
    }

    pub(crate) fn desk(&self) -> &Arc<Desk> {
        &self.desk
    }

    pub(crate) fn session_identity(&self) -> Option<&SipUri> {
        self.session_identity.as_ref()
    }

    /// Waits for the next thing that the other side does. Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Signal {
        loop {
            return match &mut self.state {
                State::Absent => future::pending().await,
                State::Invited(invitation) => {
                    invitation.ended().await;
                    Signal::Cancelled
                }
                State::Inviting(outbound) => match outbound.next().await {
                    sip::OutboundEvent::Ringing => continue,
                    sip::OutboundEvent::Answered(session, response) => {
                        self.state = State::Established(session, None);
                        self.session_identity =
                            response.header("Contact").and_then(conference::session_identity);
                        let may_release = call::permits_release(response.headers("Feature-Caps"));
                        Signal::Answered(Content {
                            may_release,
                            ..read(&self.desk, response.body())
                        })
                    }
                    sip::OutboundEvent::Refused(response) => {
                        let status = Status::of(&response);
                        self.desk.note_status(status);
                        let named = (status.code == 300)
                            .then(|| read(&self.desk, response.body()).redirection);
                        match named.flatten() {
                            Some(id) => Signal::Redirected(Named { id, name: None }),
                            None => {
                                Signal::Refused { status: status.code, warning: status.warning }
                            }
                        }
                    }
                    sip::OutboundEvent::Failed(error) => Signal::Failed(error.to_string()),
                },
                State::Established(session, pending) => match session.next().await {
                    SessionEvent::Confirmed => continue,
                    SessionEvent::Offer(offer) => {
                        let offer = pending.insert(offer);
                        Signal::Offer(read_offer(
                            &self.desk,
                            Some(offer.body()),
                            offer.headers("Resource-Priority"),
                        ))
                    }
                    SessionEvent::Answer(body) => Signal::Answer(read(&self.desk, Some(&body))),
                    SessionEvent::Changed(outcome) => Signal::Changed(judge(&self.desk, outcome)),
                    SessionEvent::Info(body) => Signal::Info(read(&self.desk, Some(&body))),
                    SessionEvent::Ended(ending) => describe(&self.desk, &ending),
                },
            };
        }
    }

    pub(crate) fn invite(
        &mut self,
        invitation: Outgoing,
        tap: Option<Tap>,
    ) -> Result<(), sip::SendError> {
        let request =
            self.desk.envelopes.request(Method::Invite, &self.desk.psi, invitation, tap)?;
        self.state = State::Inviting(self.desk.agent.invite(request));
        Ok(())
    }

    pub(crate) fn reinvite(&self, outgoing: Outgoing) -> Result<(), String> {
        let State::Established(session, _) = &self.state else {
            return Err("the call is over".to_owned());
        };
        let headers = envelope::headers_of(&outgoing);
        session
            .change(headers, self.desk.envelopes.seal(outgoing.envelope)?)
            .map_err(|error| error.to_string())
    }

    /// Sends 180, unless that would have to hold our offer: a call takes no ports while it rings.
    pub(crate) async fn ring(&self) {
        if let State::Invited(invitation) = &self.state
            && (!invitation.requires_reliable_ringing()
                || read(&self.desk, invitation.body()).sdp.is_some())
        {
            invitation.ring().await;
        }
    }

    /// Sends the 200 to the INVITE, and tells whether that was in time.
    pub(crate) fn accept(&mut self, sdp: String) -> Signal {
        if let State::Invited(invitation) = mem::replace(&mut self.state, State::Absent)
            && let Ok(session) = invitation.accept(envelope::sdp(sdp), Vec::new())
        {
            self.state = State::Established(session, None);
            return Signal::Accepted;
        }
        Signal::Cancelled
    }

    pub(crate) async fn refuse(&mut self, refusal: Refusal) {
        if let State::Invited(invitation) = mem::replace(&mut self.state, State::Absent) {
            invitation.refuse(envelope::reply(refusal)).await;
        }
    }

    pub(crate) fn answer_offer(&mut self, answer: Result<String, Refusal>) {
        let State::Established(_, pending) = &mut self.state else { return };
        match (pending.take(), answer) {
            (Some(offer), Ok(sdp)) => offer.accept(envelope::sdp(sdp)),
            (Some(offer), Err(refusal)) => offer.refuse(envelope::reply(refusal)),
            (None, _) => {}
        }
    }

    /// Sets what we offer when we refresh the session.
    pub(crate) fn set_offer(&self, sdp: String) {
        if let State::Established(session, _) = &self.state {
            session.set_offer(envelope::sdp(sdp));
        }
    }

    /// Cancels our INVITE, or sends BYE and waits a while for its response.
    pub(crate) async fn hang_up(&mut self) {
        if let State::Established(session, _) = mem::replace(&mut self.state, State::Absent) {
            session.hang_up().await;
        }
    }
}

/// Reads an INVITE or an UPDATE, from its body and its `Resource-Priority` values.
pub(super) fn read_offer<'a>(
    desk: &Desk,
    body: Option<&sip::Body>,
    priorities: impl Iterator<Item = &'a str>,
) -> Content {
    let mut priorities = priorities.flat_map(|value| value.split(','));
    Content { priority: priorities.find_map(|it| it.trim().parse().ok()), ..read(desk, body) }
}

fn read(desk: &Desk, body: Option<&sip::Body>) -> Content {
    let content = Content::read(&desk.envelopes.open(body));
    desk.envelopes.report(content.fault.as_ref());
    content
}

fn judge(desk: &Desk, outcome: Result<sip::Response, sip::SendError>) -> Verdict {
    match outcome {
        Ok(response) => match (Status::of(&response), read(desk, response.body())) {
            (Status { code: ..300, .. }, content) => Verdict::Accepted(content),
            (Status { code, warning }, content) => {
                Verdict::Refused { status: code, warning, content }
            }
        },
        Err(error) => Verdict::Failed(error.to_string()),
    }
}

fn describe(desk: &Desk, ending: &Ending) -> Signal {
    Signal::Lost(match ending {
        Ending::ByPeer(body) if call::is_not_selected(&desk.envelopes.open(body.as_ref())) => {
            return Signal::NotSelected;
        }
        Ending::ByPeer(_) => return Signal::HungUp,
        Ending::NotAcknowledged => "The network never confirmed the answer.".to_owned(),
        Ending::Expired => "The network stopped refreshing the call.".to_owned(),
        Ending::Lost(why) => format!("The call was lost: {why}."),
    })
}
