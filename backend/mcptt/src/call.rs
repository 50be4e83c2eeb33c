//! The life of one call at a desk, from its INVITE to its end (TS 24.379 10.1.1, 11.1.1).
//!
//! The network's [`Signal`]s, the dispatcher's [`Command`]s and the time go in through `handle_*`,
//! and [`Action`]s come out. The call waits for nothing but the other side and the dispatcher: its
//! records are actions like any other, and nothing comes back from storing them.

mod active;
mod condition;
mod incoming;
mod invite;
mod keying;
mod outgoing;
#[cfg(test)]
pub(crate) mod tests;

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use shared::{CallState, Cause, CauseCode, Named, NamedPriorities, Timestamp, VoiceCall};

pub(crate) use self::invite::SDP;
pub use self::{
    condition::{Reinvite, Verdict},
    incoming::DeskState,
    invite::{
        Attempt, Content, commencement, invitation, is_not_selected, permits_release, reinvitation,
        sdp_body,
    },
    keying::KeyPlan,
};
use crate::{EmergencyNotice, Moment, ReadError, Refusal};

/// A call stops ringing after this time, because a caller that has vanished sends no CANCEL.
pub(crate) const LONGEST_RING: Duration = Duration::from_secs(120);
/// A call outlives the desk's last console by this time, because the console may be reloading.
const RELOAD_TIME: Duration = Duration::from_secs(10);

/// The voice of one call, as far as its signalling is concerned.
pub trait Media {
    fn key_plan(&self) -> KeyPlan;

    /// Takes note of the other party of an outgoing call, where the network has named that.
    fn meet(&mut self, call: &VoiceCall);

    /// Tells whether [`Self::answer`] would accept an offer, and takes no resources.
    fn check(&self, offer: &str) -> Result<(), MediaFault>;

    /// Starts the voice from the other side's offer, or changes it, and returns our answer. After a
    /// fault the voice goes on as it was.
    fn answer(&mut self, offer: &str) -> Result<String, MediaFault>;

    /// Makes our first offer, for a call that came without one.
    fn offer(&mut self) -> Result<String, MediaFault>;

    /// Makes an offer that asks for less than the one just refused, while there is such an offer.
    fn offer_less(&mut self) -> Option<String>;

    /// Starts or changes the voice by the other side's answer to our offer.
    fn take_answer(&mut self, answer: &str) -> Result<(), MediaFault>;

    /// Describes the voice as it stands, for a re-INVITE that came without an offer.
    fn description(&self) -> String;
}

#[derive(Debug, Clone, PartialEq)]
pub enum MediaFault {
    /// The other side's description cannot be used, for this reason.
    Unusable(String),
    /// The gateway cannot carry voice now, for this reason.
    Unavailable(String),
    /// The desk lacks a key for the call, for this reason.
    NoKey(String),
    /// The key that came with the call cannot be trusted or read, for this reason.
    BadKey(String),
}

/// What the network does to a call.
#[derive(Debug, Clone, PartialEq)]
pub enum Signal {
    /// Our 200 to the INVITE has left.
    Accepted,
    /// The caller gave up before our 200 left.
    Cancelled,
    /// The other side answered our INVITE.
    Answered(Content),
    /// The other side turned our INVITE down.
    Refused {
        status: u16,
        warning: Option<u16>,
    },
    /// The network turned our INVITE down, and named this user to call instead.
    Redirected(Named),
    /// Our INVITE got no final response, for this reason.
    Failed(String),
    /// A re-INVITE or an UPDATE came, and awaits [`Action::AnswerOffer`].
    Offer(Content),
    /// The other side answered an offer of ours within the call.
    Answer(Content),
    /// The other side responded to an [`Action::Reinvite`].
    Changed(Verdict),
    Info(Content),
    /// The desk has had the floor, and has it no more.
    FloorGivenUp,
    HungUp,
    /// The network hung up, because another callee had answered first.
    NotSelected,
    /// The session broke down, as this sentence says.
    Lost(String),
}

/// What the dispatcher does to a call.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Command {
    Answer,
    /// Ends, declines or cancels the call, whichever applies.
    End,
    /// Lets the call go, because the other party has been asked to call a third.
    PassOn,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    /// Show and store this revision of the call, which follows one in the state `before`.
    Record {
        call: Box<VoiceCall>,
        before: Option<CallState>,
    },
    /// Raise the alert that came with the call.
    RaiseAlert(Box<EmergencyNotice>),
    /// Raise the alarm for an emergency that came without an alert.
    RaiseMayday(Box<EmergencyNotice>),
    /// End the alert that the call has said is over.
    EndAlert(Box<EmergencyNotice>),
    /// Send 180 Ringing.
    Ring,
    /// Send 200 with this SDP, and then signal `Accepted` or `Cancelled`.
    Accept(String),
    Refuse(Refusal),
    /// Affiliate the desk to the group, and then call `handle_affiliation_done`.
    Affiliate,
    /// Get the keys for the voice, and then call `handle_keys`.
    FetchKeys,
    Invite(Attempt),
    /// Send a re-INVITE, and then signal `Changed`.
    Reinvite(Reinvite),
    /// Tell whoever asked for a change of condition what has come of it.
    ConditionSettled(Result<(), Cause>),
    /// Respond to the last `Signal::Offer`, with this SDP or this refusal.
    AnswerOffer(Result<String, Refusal>),
    /// Send CANCEL or BYE, whichever the dialog needs.
    HangUp,
}

pub struct Call<M> {
    record: VoiceCall,
    phase: Phase,
    media: M,
    /// The priorities by which a network may mark an emergency.
    priorities: NamedPriorities,
    /// The latest INVITE of an outgoing call.
    attempt: Attempt,
    /// The re-INVITE of ours that awaits its response.
    reinvite: Option<Reinvite>,
    /// Whether the network has already said that the group is of the other type.
    has_switched_type: bool,
    /// When the present phase has lasted too long.
    deadline: Option<Instant>,
    /// When the desk's last console closed, unless one is open.
    deserted_at: Option<Instant>,
    actions: VecDeque<Action>,
}

#[derive(Debug, PartialEq)]
enum Phase {
    /// An incoming call waits for its keys, with the caller's offer if there was one.
    OpeningKeys {
        offer: Option<String>,
        rings: bool,
    },
    /// An outgoing call waits for its keys.
    MakingKeys,
    /// An incoming call waits for the dispatcher, with the caller's offer if there was one.
    Ringing(Option<String>),
    /// An incoming call's 200 is leaving.
    Accepting {
        is_offer: bool,
    },
    /// Our 200 held the offer, and the ACK is to bring the answer.
    Offered,
    /// An outgoing group call waits for the desk's affiliation.
    Affiliating,
    Inviting,
    Active,
    Over,
}

impl<M: Media> Call<M> {
    /// The call's latest revision.
    pub fn record(&self) -> &VoiceCall {
        &self.record
    }

    pub fn media(&self) -> &M {
        &self.media
    }

    /// Whether the group is a chat group, as far as an outgoing call knows by now.
    pub fn is_chat(&self) -> bool {
        self.attempt.is_chat
    }

    /// Whether the call has ended. Its last actions may still be waiting.
    pub fn is_over(&self) -> bool {
        self.phase == Phase::Over
    }

    pub fn handle_signal(&mut self, now: Moment, signal: Signal) {
        match self.phase {
            Phase::OpeningKeys { .. } | Phase::Ringing(_) | Phase::Accepting { .. } => {
                self.handle_signal_from_caller(now, signal)
            }
            Phase::Offered => self.handle_signal_before_answer(now, signal),
            Phase::Inviting => self.handle_response(now, signal),
            Phase::Active => self.handle_signal_in_call(now, signal),
            Phase::Affiliating | Phase::MakingKeys | Phase::Over => {}
        }
    }

    pub fn handle_command(&mut self, now: Moment, command: Command) {
        match (command, &self.phase) {
            (Command::Answer, Phase::Ringing(offer)) => self.accept(now, offer.clone().as_deref()),
            (Command::End, Phase::Ringing(_)) => self.decline(now),
            (Command::End, Phase::Affiliating | Phase::MakingKeys | Phase::Inviting) => {
                self.abandon(
                    now,
                    Cause::new(CauseCode::Cancelled, "The desk gave up before an answer."),
                );
            }
            (Command::End, _) if self.record.must_stay => {}
            (Command::End, _) => {
                self.abandon(now, Cause::new(CauseCode::Left, "The desk left the call."))
            }
            (Command::PassOn, Phase::Ringing(_)) => self.forward(now),
            (Command::PassOn, _) => self
                .abandon(now, Cause::new(CauseCode::Transferred, "The desk transferred the call.")),
            (Command::Answer, _) => {}
        }
    }

    /// Takes note of whether any console is open at the desk.
    pub fn handle_attendance(&mut self, now: Moment, is_attended: bool) {
        self.deserted_at = (!is_attended).then(|| self.deserted_at.unwrap_or(now.instant));
    }

    /// Ends the call because the gateway is stopping.
    pub fn handle_stop(&mut self, now: Moment) {
        self.abandon(now, Cause::new(CauseCode::GatewayStopped, "The gateway stopped."));
    }

    pub fn handle_timeout(&mut self, now: Moment) {
        if self.deserted_at.is_some_and(|since| now.instant >= since + RELOAD_TIME) {
            let words = "The desk's last console was closed.";
            self.abandon(now, Cause::new(CauseCode::ConsoleClosed, words));
        } else if self.deadline.is_some_and(|deadline| now.instant >= deadline) {
            let cause = match self.phase {
                Phase::Affiliating => return self.handle_affiliation_done(now),
                Phase::OpeningKeys { .. } | Phase::MakingKeys => {
                    return self.handle_keys(
                        now,
                        Err(MediaFault::NoKey("it did not come in time".to_owned())),
                    );
                }
                Phase::Inviting => Cause::new(
                    CauseCode::NoAnswer,
                    format!("{} did not answer.", self.record.label()),
                ),
                Phase::Offered => {
                    Cause::new(CauseCode::NoMedia, "The network never described the call's voice.")
                }
                _ => Cause::new(CauseCode::NoAnswer, "Nobody answered at the desk."),
            };
            self.abandon(now, cause);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        let deserted =
            self.deserted_at.filter(|_| !self.is_over()).map(|since| since + RELOAD_TIME);
        self.deadline.into_iter().chain(deserted).min()
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    fn new(record: VoiceCall, priorities: NamedPriorities, media: M) -> Self {
        Self {
            record: VoiceCall { protection: media.key_plan().protection, ..record },
            phase: Phase::Over,
            media,
            priorities,
            attempt: Attempt::default(),
            reinvite: None,
            has_switched_type: false,
            deadline: None,
            deserted_at: None,
            actions: VecDeque::new(),
        }
    }

    fn enter(&mut self, phase: Phase, deadline: Option<Instant>) {
        (self.phase, self.deadline) = (phase, deadline);
    }

    fn publish(&mut self, state: CallState) {
        let before = (self.record.revision > 0).then_some(self.record.state);
        self.record.state = state;
        self.record.revision += 1;
        self.actions.push_back(Action::Record { call: Box::new(self.record.clone()), before });
    }

    fn begin_talking(&mut self, now: Moment) {
        self.enter(Phase::Active, None);
        self.record.answered_at = Some(now.wall);
        self.publish(CallState::Active);
    }

    /// Ends the call from our side, in the way that its phase needs.
    fn abandon(&mut self, now: Moment, cause: Cause) {
        match self.phase {
            Phase::OpeningKeys { .. } | Phase::Ringing(_) => {
                self.refuse(now, Refusal::new(480), cause)
            }
            Phase::Affiliating | Phase::MakingKeys => self.close(now, CallState::Ended, cause),
            Phase::Accepting { .. } | Phase::Offered | Phase::Inviting | Phase::Active => {
                self.close(now, CallState::Ended, cause);
                self.actions.push_back(Action::HangUp);
            }
            Phase::Over => {}
        }
    }

    fn close(&mut self, now: Moment, state: CallState, cause: Cause) {
        self.enter(Phase::Over, None);
        (self.record.ended_at, self.record.cause) = (Some(now.wall), Some(cause));
        self.publish(state);
    }
}

/// Makes the last revision of a call that a gateway left live when it died, unless it was over.
pub fn interrupted(call: &VoiceCall, at: Timestamp) -> Option<VoiceCall> {
    matches!(call.state, CallState::Ringing | CallState::Active).then(|| VoiceCall {
        revision: call.revision + 1,
        state: CallState::Ended,
        ended_at: Some(at),
        cause: Some(Cause::new(CauseCode::GatewayRestarted, "The gateway stopped during it.")),
        ..call.clone()
    })
}

impl MediaFault {
    fn refusal(&self) -> Refusal {
        match self {
            Self::Unusable(_) | Self::NoKey(_) => Refusal::new(488),
            Self::Unavailable(_) => Refusal::new(503),
            Self::BadKey(_) => Refusal::BAD_KEY,
        }
    }

    fn cause(&self) -> Cause {
        match self {
            Self::Unusable(why) => {
                Cause::new(CauseCode::NotSupported, format!("The voice is unusable: {why}."))
            }
            Self::Unavailable(why) => {
                Cause::new(CauseCode::NoMedia, format!("The gateway cannot carry voice: {why}."))
            }
            Self::NoKey(why) => {
                Cause::new(CauseCode::NoKey, format!("The desk has no key for the call: {why}."))
            }
            Self::BadKey(why) => ReadError::BadKey(why.clone()).cause(),
        }
    }
}
