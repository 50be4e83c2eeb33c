//! The radios: the remote client of TS 24.379 10.1.4, 10.1.5.2.2, 11.1.5 and 11.1.7.2.2, each with
//! its habit.

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use crate::{
    AnswerMode, CallView, DeviceView, Error, Habit, Heard, Position, Radio, Urgency,
    agenda::Slot,
    body::{Detour, Form, Info, Procedure, short_data::TextId},
    call::Setup,
    sip::{Identity, syntax},
};

pub(crate) const REACTION_TIME: Duration = Duration::from_millis(300);
/// However slow its user, a radio does not ring for longer.
const LONGEST_RINGING: Duration = Duration::from_secs(60);
/// Beyond it, a radio forgets the oldest.
const MAX_CALL_BACKS: usize = 32;
/// A radio shows this many of the latest texts.
const MAX_TEXTS: usize = 20;
/// A radio awaits the reading of this many of its own texts, and forgets older ones.
const MAX_UNREAD_TEXTS: usize = 256;

/// A radio as its user would see it. `kind` to `target` describe the last request that reached it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RadioView {
    /// The MCPTT ID.
    pub id: String,
    pub name: String,
    pub is_on: bool,
    /// [`Habit::SwitchedOff`] while it is off.
    pub habit: Habit,
    /// The requests that reached it. SIP's retransmissions and refused requests do not count.
    pub requests: usize,
    /// None after a transfer or a forwarding, which is about a call that the radio has already.
    pub kind: Option<RequestKind>,
    pub requester: Option<String>,
    pub notify: Option<bool>,
    /// As on the wire: `mcpttp.7`.
    pub priority: Option<String>,
    /// As on the wire: `auto-mode`, `manual-mode` or `force-auto-mode`.
    pub mode: Option<String>,
    /// The group or the user to call, or the group to select.
    pub target: Option<String>,
    /// None, if it is switched off.
    pub devices: Vec<DeviceView>,
    /// The groups that any of its devices is affiliated to.
    pub groups: Vec<String>,
    /// The other groups that it is a member of.
    pub joinable_groups: Vec<String>,
    pub selected_group: Option<String>,
    /// The newest call that it placed or took, or else the newest in one of its groups.
    pub call: Option<CallView>,
    pub heard: Heard,
    pub alert: Option<AlertView>,
    /// The desks that have asked it to call back, oldest first.
    pub call_backs: Vec<CallBackView>,
    /// The desks that it has asked to call back.
    pub awaited_call_backs: Vec<CallBackView>,
    pub position: Position,
    /// The functional aliases that it holds. It presents the first in its calls.
    pub aliases: Vec<String>,
    /// The latest 20 texts that it has received, oldest first.
    pub texts: Vec<TextView>,
    /// How many of its own texts a desk has reported as read.
    pub texts_read: usize,
}

/// A request that a radio shows to its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestKind {
    GroupCall,
    PrivateCall,
    GroupChange,
    CallBack,
    CallBackCancel,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextView {
    pub from: String,
    /// The group, or the radio itself.
    pub to: String,
    pub text: String,
}

/// A radio's emergency alert, until someone cancels it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AlertView {
    /// None for a radio that is in no group.
    pub group: Option<String>,
    /// How often it has been sent.
    pub sent: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CallBackView {
    pub desk: String,
    pub urgency: Urgency,
    /// Whether the one who was asked has sent its response.
    pub is_confirmed: bool,
}

/// A radio while the network runs.
pub(crate) struct Terminal {
    pub(crate) id: Identity,
    pub(crate) form: Form,
    pub(crate) organisation: String,
    /// Without what the roster and the calls keep, and without `alert` and `selected_group`.
    pub(crate) view: RadioView,
    pub(crate) selected_group: Option<Identity>,
    pub(crate) alert: Option<Alert>,
    /// The user or the alias that it forwards the private calls of desks to.
    pub(crate) forwards_to: Option<Identity>,
    /// Its own texts that nobody has reported as read.
    unread_texts: VecDeque<TextId>,
    /// What it goes back to when it is switched on.
    habit_when_on: Habit,
}

#[derive(Default)]
pub(crate) struct Alert {
    pub(crate) group: Option<Identity>,
    pub(crate) sent: usize,
    /// The desks that have had it, and so must hear of its end.
    pub(crate) alerted: BTreeSet<Identity>,
    pub(crate) repeat: Option<Slot>,
}

/// What a radio has been asked to do.
pub(crate) struct RemoteRequest {
    pub(crate) radio: Identity,
    pub(crate) requester: Identity,
    pub(crate) kind: Procedure,
    /// For a call-back, the requester.
    pub(crate) target: Identity,
    /// Whether the target of a transfer or a forwarding is a functional alias.
    pub(crate) is_to_alias: bool,
    /// Whether the request can be followed at all: a transfer cannot without a call.
    pub(crate) is_possible: bool,
    detour: Detour,
    habit: Habit,
    priority: Option<String>,
    answer_mode: Option<AnswerMode>,
}

impl Terminal {
    pub(crate) fn new(radio: &Radio, form: Form) -> Result<Self, Error> {
        let id = Identity::configured(&radio.id)?;
        let (name, position) = (radio.name.clone(), radio.position);
        let mut terminal = Self {
            view: RadioView { id: id.to_string(), name, position, ..RadioView::default() },
            id,
            form,
            organisation: radio.organisation.clone(),
            selected_group: radio.affiliated.first().and_then(|group| Identity::parse(group)),
            alert: None,
            forwards_to: None,
            unread_texts: VecDeque::new(),
            habit_when_on: Habit::Prompt,
        };
        terminal.set_habit(radio.habit);
        Ok(terminal)
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.view.is_on
    }

    pub(crate) fn habit_when_on(&self) -> Habit {
        self.habit_when_on
    }

    pub(crate) fn set_habit(&mut self, habit: Habit) {
        self.view.habit = habit;
        self.view.is_on = habit != Habit::SwitchedOff;
        if self.view.is_on {
            self.habit_when_on = habit;
        }
    }

    /// How long it lets a private call ring, unless it declines.
    pub(crate) fn delay_before_answering(&self, mode: Option<AnswerMode>) -> Option<Duration> {
        match (mode, self.view.habit) {
            (Some(AnswerMode::Forced), _) => Some(Duration::ZERO),
            (_, Habit::Fails) => None,
            (Some(AnswerMode::Manual), Habit::Slow(delay)) => Some(delay.min(LONGEST_RINGING)),
            (Some(AnswerMode::Manual), _) => Some(REACTION_TIME),
            _ => Some(Duration::ZERO),
        }
    }

    /// Takes a request as the server forwarded it, unless it fails to name its target.
    pub(crate) fn handle_request(&mut self, info: Info) -> Option<RemoteRequest> {
        let (kind, requester) = (info.request?, info.calling_user?);
        let (target, mode) = match kind {
            Procedure::GroupCall | Procedure::GroupChange => (info.calling_group?, None),
            Procedure::PrivateCall => (info.called_party?, info.mode),
            Procedure::Transfer => (info.called_party?, None),
            Procedure::Forward => (info.forwarding_target?, None),
            Procedure::CallBack | Procedure::CallBackCancel => (requester.clone(), None),
        };
        let view = &mut self.view;
        match kind {
            Procedure::CallBack => {
                let urgency = info.urgency.unwrap_or(Urgency::Normal);
                note_call_back(&mut view.call_backs, &requester, urgency);
            }
            Procedure::CallBackCancel => forget_call_back(&mut view.call_backs, &requester),
            _ => {}
        }
        let is_forwarded = kind == Procedure::Forward;
        let detour = Detour {
            is_transferred: kind == Procedure::Transfer,
            is_forwarded,
            forwarded_by: is_forwarded.then(|| requester.clone()),
            forwardings: is_forwarded
                .then(|| info.detour.forwardings.unwrap_or(0).saturating_add(1)),
        };
        let request = RemoteRequest {
            radio: self.id.clone(),
            requester,
            kind,
            target,
            is_to_alias: info.is_to_alias,
            is_possible: true,
            detour,
            habit: view.habit,
            priority: info.priority.clone().filter(|priority| syntax::is_token(priority)),
            answer_mode: mode.as_deref().and_then(AnswerMode::of_commencement_mode),
        };
        view.requests += 1;
        view.kind = match kind {
            Procedure::GroupCall => Some(RequestKind::GroupCall),
            Procedure::PrivateCall => Some(RequestKind::PrivateCall),
            Procedure::GroupChange => Some(RequestKind::GroupChange),
            Procedure::CallBack => Some(RequestKind::CallBack),
            Procedure::CallBackCancel => Some(RequestKind::CallBackCancel),
            Procedure::Transfer | Procedure::Forward => None,
        };
        view.requester = Some(request.requester.to_string());
        view.notify = info.notify;
        view.priority = info.priority;
        view.mode = mode;
        view.target = Some(request.target.to_string());
        Some(request)
    }

    pub(crate) fn show_text(&mut self, from: &Identity, to: &Identity, text: &str) {
        let texts = &mut self.view.texts;
        texts.push(TextView { from: from.to_string(), to: to.to_string(), text: text.into() });
        texts.drain(..texts.len().saturating_sub(MAX_TEXTS));
    }

    pub(crate) fn await_reading(&mut self, text: TextId) {
        self.unread_texts.push_back(text);
        self.unread_texts.drain(..self.unread_texts.len().saturating_sub(MAX_UNREAD_TEXTS));
    }

    pub(crate) fn note_reading(&mut self, text: TextId) {
        if let Some(place) = self.unread_texts.iter().position(|unread| *unread == text) {
            self.unread_texts.remove(place);
            self.view.texts_read += 1;
        }
    }

    /// A private call with a desk is the call-back that either was waiting for.
    pub(crate) fn settle_call_backs(&mut self, desk: &Identity) {
        forget_call_back(&mut self.view.call_backs, desk);
        forget_call_back(&mut self.view.awaited_call_backs, desk);
    }
}

impl RemoteRequest {
    pub(crate) fn delay_before_accepting(&self) -> Duration {
        match self.habit {
            Habit::ReportsEarly => REACTION_TIME,
            _ => Duration::ZERO,
        }
    }

    pub(crate) fn delay_before_acting(&self) -> Duration {
        match self.habit {
            Habit::ReportsEarly => Duration::ZERO,
            Habit::Slow(delay) => delay,
            _ => REACTION_TIME,
        }
    }

    pub(crate) fn is_attempted(&self) -> bool {
        self.is_possible && self.habit != Habit::Fails
    }

    /// The call that it asks for.
    pub(crate) fn setup(&self) -> Setup {
        Setup {
            priority: self.priority.clone(),
            answer_mode: self.answer_mode,
            is_remotely_initiated: matches!(
                self.kind,
                Procedure::GroupCall | Procedure::PrivateCall
            ),
            detour: self.detour.clone(),
            ..Setup::new(&self.radio, &self.target, self.kind == Procedure::GroupCall)
        }
    }

    /// The responses that the radio sends, as it writes them.
    pub(crate) fn responses(&self, is_done: bool) -> Vec<Info> {
        let is_private_call = self.kind == Procedure::PrivateCall;
        let copies = match self.habit {
            // TS 24.379 11.1.7.2.2: the call itself tells the requester.
            _ if is_private_call && is_done && self.target == self.requester => 0,
            Habit::NeverReports => 0,
            Habit::ReportsTwice => 2,
            _ => 1,
        };
        let response = Info {
            request_uri: self.kind.is_about_group().then(|| self.target.clone()),
            called_party: (is_private_call || self.detour.is_transferred)
                .then(|| self.target.clone()),
            forwarding_target: self.detour.is_forwarded.then(|| self.target.clone()),
            response: Some(self.kind),
            outcome: Some(is_done),
            ..Info::default()
        };
        vec![response; copies]
    }
}

/// A list has one entry for a desk, which a new request replaces.
pub(crate) fn note_call_back(list: &mut Vec<CallBackView>, desk: &Identity, urgency: Urgency) {
    forget_call_back(list, desk);
    list.push(CallBackView { desk: desk.to_string(), urgency, is_confirmed: false });
    list.drain(..list.len().saturating_sub(MAX_CALL_BACKS));
}

pub(crate) fn confirm_call_back(list: &mut [CallBackView], desk: &Identity) {
    list.iter_mut().filter(|entry| entry.is_with(desk)).for_each(|entry| entry.is_confirmed = true);
}

pub(crate) fn forget_call_back(list: &mut Vec<CallBackView>, desk: &Identity) {
    list.retain(|entry| !entry.is_with(desk));
}

impl CallBackView {
    fn is_with(&self, desk: &Identity) -> bool {
        Identity::parse(&self.desk).as_ref() == Some(desk)
    }
}
