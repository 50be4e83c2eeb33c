//! Calls as the controlling function keeps them. Radios are in a call by name alone; each desk has
//! a leg, which is a SIP dialog.

mod setup;
mod table;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Instant,
};

pub(crate) use setup::Setup;
pub use setup::{AnswerMode, CallType};
pub(crate) use table::{CallNumber, Calls};

use crate::{
    agenda::Slot,
    body::Info,
    media::{Bridge, Description, Unusable, voice},
    protection::CallKeys,
    radio::RemoteRequest,
    sip::{Dialog, Flow, Identity, Incoming, SessionTimer},
};

/// A call at this moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CallView {
    /// In a group's call, the last radio to call the group, or else the desk that began it.
    pub caller: String,
    /// The group, or the user who was called.
    pub target: String,
    pub is_group: bool,
    /// Whether it is a group call in which only the caller may talk.
    pub is_broadcast: bool,
    pub call_type: CallType,
    /// The `Resource-Priority`.
    pub priority: Option<String>,
    pub answer_mode: Option<AnswerMode>,
    pub is_remotely_initiated: bool,
    /// Whether it is ambient listening, whichever side began it.
    pub is_listening: bool,
    /// A private call that has not been answered.
    pub is_ringing: bool,
    /// The desks that have answered or joined.
    pub desks: Vec<String>,
    /// Who has the floor.
    pub talker: Option<String>,
}

pub(crate) struct Call {
    pub(crate) number: CallNumber,
    /// The user part of its session identity.
    pub(crate) session: String,
    pub(crate) setup: Setup,
    pub(crate) bridge: Bridge,
    pub(crate) keys: CallKeys,
    /// By the desk's MCPTT ID.
    pub(crate) legs: BTreeMap<Identity, Leg>,
    pub(crate) phase: Phase,
    /// The request for this private call, until its outcome is known.
    pub(crate) requested_by: Option<RemoteRequest>,
    /// The users who have made a private call an emergency call. The server keeps a group's.
    pub(crate) in_emergency: BTreeSet<Identity>,
    /// Whether the radio in this private call has asked the desk to call someone else instead.
    pub(crate) is_rerouted: bool,
    /// While a first-to-answer call rings, this has its radios and when each will answer.
    pub(crate) contest: Option<Vec<(Identity, Instant)>>,
    timer: Option<Slot>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    RingingAtDesk,
    RingingAtRadio { answers_at: Instant },
    Up,
    Over,
}

pub(crate) enum Leg {
    /// The simulator's INVITE awaits the desk's answer.
    Invited {
        call_id: String,
        /// The offer in it, unless the desk is to make one.
        offer: Option<Description>,
    },
    Calling(Box<Calling>),
    Joined(Box<Joined>),
}

/// A desk's INVITE that awaits the callee's answer.
pub(crate) struct Calling {
    pub(crate) invite: Incoming,
    pub(crate) way_back: Flow,
    pub(crate) dialog: Dialog,
    pub(crate) offer: Description,
    pub(crate) timer: SessionTimer,
}

pub(crate) struct Joined {
    pub(crate) flow: Flow,
    pub(crate) dialog: Dialog,
    pub(crate) timer: Option<SessionTimer>,
    /// The simulator's SDP, and its version.
    pub(crate) local: Description,
    pub(crate) version: u32,
    /// The simulator's re-INVITE awaits its response.
    pub(crate) is_reinviting: bool,
    /// The news of the call that has come up meanwhile, for the next re-INVITE.
    pub(crate) untold: Option<Info>,
}

impl Call {
    pub(crate) fn view(&self) -> CallView {
        let setup = &self.setup;
        CallView {
            caller: setup.caller.to_string(),
            target: setup.target.to_string(),
            is_group: setup.is_group,
            is_broadcast: setup.is_broadcast,
            call_type: setup.call_type,
            priority: setup.priority.clone(),
            answer_mode: setup.answer_mode,
            is_remotely_initiated: setup.is_remotely_initiated,
            is_listening: setup.listened_to.is_some(),
            is_ringing: self.phase != Phase::Up,
            desks: self.bridge.desks().map(Identity::to_string).collect(),
            talker: self.bridge.talker().map(Identity::to_string),
        }
    }

    pub(crate) fn joined(&mut self, desk: &Identity) -> Option<&mut Joined> {
        match self.legs.get_mut(desk)? {
            Leg::Joined(joined) => Some(joined),
            _ => None,
        }
    }

    /// Checks that a desk's SDP suits the call and its protection.
    pub(crate) fn check_media(&self, remote: Description) -> Result<Description, Unusable> {
        self.keys.check(&remote)?;
        self.setup.check_media(remote)
    }

    /// Has a radio say who it is, as soon as it gets the floor. One that is listened to never stops.
    pub(crate) fn greet(&mut self, now: Instant, radio: &Identity) {
        if self.setup.listened_to.is_some() {
            self.hold_floor(now, radio);
        } else if self.bridge.radios().contains(radio) {
            self.bridge.say(now, radio, voice::greeting(radio, self.setup.call_type));
        }
    }

    /// Has a radio say who it is over and over, for as long as a talker may.
    pub(crate) fn hold_floor(&mut self, now: Instant, radio: &Identity) {
        let is_endless = self.setup.listened_to.is_some();
        self.bridge.repeat(now, radio, voice::greeting(radio, self.setup.call_type), is_endless);
    }

    /// Sets the phase of a first-to-answer call by the callees who are still ringing.
    pub(crate) fn follow_contest(&mut self) {
        let Some(radios) = &mut self.contest else { return };
        radios.retain(|(radio, _)| self.bridge.radios().contains(radio));
        self.phase = match radios.iter().min_by_key(|(_, answers_at)| answers_at) {
            Some((radio, answers_at)) => {
                self.setup.target = radio.clone();
                Phase::RingingAtRadio { answers_at: *answers_at }
            }
            None if self.legs.keys().any(|desk| *desk != self.setup.caller) => Phase::RingingAtDesk,
            None => Phase::Over,
        };
    }

    /// The radios in the call, and then the desks that have answered or joined.
    pub(crate) fn participants(&self) -> impl Iterator<Item = &Identity> {
        self.bridge.radios().iter().chain(self.bridge.desks())
    }

    pub(crate) fn hang_time_ends(&self) -> Option<Instant> {
        self.bridge.hang_time_ends().filter(|_| self.phase == Phase::Up)
    }

    fn next_due(&self) -> Option<Instant> {
        let answer = match self.phase {
            Phase::RingingAtRadio { answers_at } => Some(answers_at),
            _ => None,
        };
        let own = [answer, self.hang_time_ends(), self.bridge.poll_timeout()];
        own.into_iter().chain(self.legs.values().map(Leg::session_due)).flatten().min()
    }
}

impl Joined {
    /// Keeps news until the re-INVITE in progress has ended. An indication that earlier news has
    /// cleared stays in it.
    pub(crate) fn postpone(&mut self, news: Info) {
        let earlier = self.untold.take().unwrap_or_default();
        self.untold = Some(Info {
            emergency: news.emergency.or(earlier.emergency),
            imminent_peril: news.imminent_peril.or(earlier.imminent_peril),
            ..news
        });
    }

    /// Writes the simulator's SDP as an offer, which repeats the message with the call's key.
    pub(crate) fn offer(&mut self, key_message: Option<String>) -> String {
        self.version += u32::from(self.local.key_message != key_message);
        self.local.key_message = key_message;
        self.local.write(self.version)
    }
}

impl Leg {
    pub(crate) fn call_id(&self) -> &str {
        match self {
            Self::Invited { call_id, .. } => call_id,
            Self::Calling(calling) => calling.dialog.call_id(),
            Self::Joined(joined) => joined.dialog.call_id(),
        }
    }

    pub(crate) fn session_due(&self) -> Option<Instant> {
        match self {
            Self::Joined(joined) => joined.timer.map(SessionTimer::due),
            _ => None,
        }
    }
}
