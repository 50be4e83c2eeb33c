//! The floor participant (TS 24.380 6.2.4), which alone decides whether we may talk.

mod message;
mod state;

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

pub(crate) use message::Incoming;
use message::{Fields, Kind, Outgoing};
pub use state::{CallType, FloorState, Reason, TalkerLocation};

use crate::sdp::FloorParameters;

pub(crate) struct Participant {
    /// `None` in a call without floor control.
    control: Option<FloorParameters>,
    on_hold: bool,
    talk_limit: Duration,
    /// Our own SSRC, for the packets for which the server has named none.
    ssrc: u32,
    /// The SSRC that the last grant, or else the answer, has named for our voice.
    granted_ssrc: Option<u32>,
    key: Key,
    phase: Phase,
    talker: Option<Talker>,
    turns: u32,
    /// The number of the last turn that is known to have been cut off.
    pub(crate) cut_turn: Option<u32>,
    /// The last Taken or Idle, and its sequence number.
    announced: Option<(Kind, u16)>,
    /// The indicator of the call's type, as the signalling or the server last gave it.
    pub(crate) call_type: u16,
    /// Whether a request asks for the highest priority that was negotiated, or else for none.
    pub(crate) overrides: bool,
    /// The location that came with the latest turn, until it is taken.
    pub(crate) location: Option<TalkerLocation>,
    outbox: VecDeque<Outgoing>,
}

#[derive(Debug, PartialEq)]
enum Key {
    Up,
    Held,
    /// Still down, but it counts again only after it has been up. Holds what to show till then.
    Spent(FloorState),
}

#[derive(Debug, Clone, Copy)]
enum Phase {
    Listening,
    Requesting { again: Instant, sent: u8 },
    Queued { position: Option<u8>, again: Instant },
    Talking { until: Instant },
    Releasing { again: Instant, sent: u8 },
}

/// Somebody else's hold of the floor, from its Floor Taken to its end.
pub(crate) struct Turn {
    pub(crate) number: u32,
    pub(crate) user: Option<Arc<str>>,
    /// Whether the talker before may be going on beside it.
    pub(crate) is_shared: bool,
}

struct Talker {
    turn: Turn,
    alias: Option<String>,
    may_request: bool,
    heard: Instant,
}

/// T100 and T101.
const RETRANSMIT: Duration = Duration::from_millis(500);
/// C100 and C101.
const ATTEMPTS: u8 = 3;
/// T103: without voice for this long, the Floor Idle is taken to be lost.
const END_OF_MEDIA: Duration = Duration::from_secs(4);
/// T104.
const ASK_POSITION: Duration = Duration::from_secs(2);
/// An announcement further behind than this is from a server that has begun to count anew.
const REORDER_WINDOW: u16 = 16;
const MAX_OUTBOX: usize = 32;

const CALL_TYPES: u16 = 0xf800;
const QUEUEING: u16 = 0x0400;
/// The dual floor and multi-talker indicators.
const SEVERAL_TALKERS: u16 = 0x0280;
const NOT_QUEUED: u8 = 254;

impl Participant {
    pub(crate) fn new(ssrc: u32, talk_limit: Duration) -> Self {
        Self {
            control: None,
            on_hold: false,
            // A day is as good as no limit, and can be added to any instant.
            talk_limit: talk_limit.min(Duration::from_secs(86_400)),
            ssrc,
            granted_ssrc: None,
            key: Key::Up,
            phase: Phase::Listening,
            talker: None,
            turns: 0,
            cut_turn: None,
            announced: None,
            call_type: CallType::Normal as u16,
            overrides: false,
            location: None,
            outbox: VecDeque::new(),
        }
    }

    pub(crate) fn may_talk(&self, now: Instant) -> bool {
        self.key == Key::Held && matches!(self.phase, Phase::Talking { until } if now < until)
    }

    pub(crate) fn is_key_up(&self) -> bool {
        self.key == Key::Up
    }

    pub(crate) fn state(&self) -> FloorState {
        match (&self.key, self.phase, &self.talker) {
            (Key::Spent(refusal), ..) => refusal.clone(),
            _ if self.control.is_none() => FloorState::NoFloorControl,
            (_, Phase::Talking { .. }, _) => FloorState::Granted,
            (_, Phase::Queued { position, .. }, _) => FloorState::Queued { position },
            (Key::Held, ..) => FloorState::Requesting,
            (Key::Up, _, Some(Talker { turn, alias, may_request, .. })) => FloorState::Taken {
                alias: alias.clone(),
                user: turn.user.as_deref().map(str::to_owned),
                may_request: *may_request,
            },
            (Key::Up, _, None) => FloorState::Idle,
        }
    }

    /// The SSRC that our voice must have, or the server drops it (6.2.4.4.2).
    pub(crate) fn voice_ssrc(&self) -> u32 {
        self.granted_ssrc.unwrap_or(self.ssrc)
    }

    pub(crate) fn turn(&self) -> Option<&Turn> {
        self.talker.as_ref().map(|talker| &talker.turn)
    }

    /// When the one who has the floor took it or was last heard.
    pub(crate) fn talker_heard(&self) -> Option<Instant> {
        self.talker.as_ref().map(|talker| talker.heard)
    }

    /// 6.2.4.2: acts on the implicit request and the grant of the call's first answer.
    pub(crate) fn start(&mut self, now: Instant, key_down: bool) {
        let answer = self.control.unwrap_or_default();
        if !answer.granted && !answer.implicit_request {
            return self.handle_key(now, key_down);
        }
        self.phase = Phase::Requesting { again: now + RETRANSMIT, sent: 1 };
        self.key = if key_down { Key::Held } else { Key::Up };
        if !key_down || self.on_hold {
            self.stop(now, Reason::OnHold);
        } else if answer.granted {
            self.talk(now, None);
        }
    }

    pub(crate) fn handle_terms(
        &mut self,
        now: Instant,
        control: Option<FloorParameters>,
        on_hold: bool,
    ) {
        if control.is_some() != self.control.is_some() {
            self.stop(now, Reason::CallChanged);
            (self.phase, self.talker, self.announced) = (Phase::Listening, None, None);
            self.outbox.clear();
        } else if on_hold {
            self.stop(now, Reason::OnHold);
        }
        self.granted_ssrc = control.and_then(|it| it.voice_ssrc.or(self.granted_ssrc));
        (self.control, self.on_hold) = (control, on_hold);
    }

    pub(crate) fn handle_key(&mut self, now: Instant, down: bool) {
        match (down, &self.key) {
            (true, Key::Up) if self.on_hold => {
                self.key = Key::Spent(FloorState::Denied(Reason::OnHold));
            }
            (true, Key::Up) => {
                self.key = Key::Held;
                // During a release the request waits, lest the last grant be taken for its own.
                if matches!(self.phase, Phase::Listening) {
                    self.listen_or_request(now);
                }
            }
            (true, _) => {}
            (false, _) => {
                self.key = Key::Up;
                self.withdraw(now);
            }
        }
    }

    pub(crate) fn handle_message(&mut self, now: Instant, message: Incoming) {
        let Incoming { kind, wants_ack, fields } = message;
        if wants_ack {
            self.send(Outgoing::Ack(kind));
        }
        if let Some(call_type @ 1..) = fields.indicator.map(|flags| flags & CALL_TYPES) {
            self.call_type = call_type;
        }
        if kind == Kind::Granted {
            self.granted_ssrc = fields.talker_ssrc.or(self.granted_ssrc);
        }
        let asking = matches!(self.phase, Phase::Requesting { .. } | Phase::Queued { .. });
        match (kind, self.phase) {
            (Kind::Taken | Kind::Idle, _) => self.handle_announcement(now, kind, fields),
            (Kind::Granted, phase) if asking => {
                // Whoever has the floor loses it to an override. A queued request waits for its end.
                let is_override = self.overrides && matches!(phase, Phase::Requesting { .. });
                self.cut_turn =
                    self.turn().filter(|_| is_override).map(|turn| turn.number).or(self.cut_turn);
                self.talk(now, fields.seconds);
            }
            (Kind::Deny, _) if asking => {
                self.key = Key::Spent(FloorState::Denied(Reason::of_deny(fields.cause)));
                self.phase = Phase::Listening;
            }
            (Kind::Deny, Phase::Releasing { .. }) => self.listen_or_request(now),
            (Kind::QueuePosition, phase) if fields.position == Some(NOT_QUEUED) => {
                if matches!(phase, Phase::Queued { .. }) {
                    self.request(now, 1);
                }
            }
            (Kind::QueuePosition, _) if asking => {
                let position = fields.position.filter(|place| (1..NOT_QUEUED).contains(place));
                self.phase = Phase::Queued { position, again: now + ASK_POSITION };
            }
            (Kind::Revoke, Phase::Talking { .. } | Phase::Requesting { .. })
            | (Kind::Revoke, Phase::Queued { .. }) => {
                self.stop(now, Reason::of_revoke(fields.cause));
            }
            (Kind::Deny, _) | (_, Phase::Talking { .. }) => {}
            // The server thinks that we have the floor or want it, and we do not.
            (Kind::Granted | Kind::Revoke | Kind::QueuePosition, _) => self.release(now, 1),
        }
    }

    pub(crate) fn handle_voice(&mut self, now: Instant) {
        if let Some(talker) = &mut self.talker {
            talker.heard = now;
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        if let Some(talker) = self.talker.take_if(|talker| now >= talker.heard + END_OF_MEDIA) {
            self.cut_turn = Some(talker.turn.number);
        }
        if self.phase_timeout().is_none_or(|due| now < due) {
            return;
        }
        match self.phase {
            Phase::Requesting { sent: ATTEMPTS.., .. } => self.stop(now, Reason::NoAnswer),
            Phase::Requesting { sent, .. } => self.request(now, sent + 1),
            Phase::Queued { position, .. } => {
                self.send(Outgoing::QueuePositionRequest);
                self.phase = Phase::Queued { position, again: now + ASK_POSITION };
            }
            Phase::Talking { .. } => self.stop(now, Reason::TalkedTooLong),
            Phase::Releasing { sent, .. } if sent < ATTEMPTS && self.key != Key::Held => {
                self.release(now, sent + 1);
            }
            Phase::Releasing { .. } | Phase::Listening => self.listen_or_request(now),
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let end_of_media = self.talker_heard().map(|heard| heard + END_OF_MEDIA);
        self.phase_timeout().into_iter().chain(end_of_media).min()
    }

    pub(crate) fn poll_transmit(&mut self) -> Option<Vec<u8>> {
        Some(self.outbox.pop_front()?.write(self.floor_ssrc()))
    }

    fn handle_announcement(&mut self, now: Instant, kind: Kind, fields: Fields) {
        let talking = matches!(self.phase, Phase::Talking { .. });
        if let (Some((last_kind, last)), Some(sequence)) = (self.announced, fields.sequence) {
            let overtaken = (1..=REORDER_WINDOW).contains(&last.wrapping_sub(sequence));
            if overtaken || (talking && (last_kind, last) == (kind, sequence)) {
                return;
            }
        }
        self.announced = fields.sequence.map(|sequence| (kind, sequence));
        // A server may grant each talker in turn the same SSRC, so that one is ours only while we talk.
        let ours =
            [Some(self.ssrc), Some(self.floor_ssrc()), self.granted_ssrc.filter(|_| talking)];
        if kind == Kind::Taken && fields.talker_ssrc.is_some() && ours.contains(&fields.talker_ssrc)
        {
            return;
        }
        let may_request = fields.permission != Some(0);
        let shared = fields.indicator.is_some_and(|flags| flags & SEVERAL_TALKERS != 0);
        let user = fields.talker.map(Arc::from);
        // A server repeats its Floor Taken, which begins no new turn.
        if self.turn().is_none_or(|turn| turn.user != user) {
            self.turns = self.turns.wrapping_add(1);
            let (point, user) =
                (fields.point.filter(|_| kind == Kind::Taken), user.as_deref().map(str::to_owned));
            self.location =
                point.map(|[latitude, longitude]| TalkerLocation { user, latitude, longitude });
        }
        let turn = Turn { number: self.turns, user, is_shared: shared };
        self.talker = (kind == Kind::Taken).then_some(Talker {
            turn,
            alias: fields.talker_alias,
            may_request,
            heard: now,
        });
        match (self.phase, kind) {
            (Phase::Talking { .. }, _) if shared => {}
            (Phase::Talking { .. }, Kind::Taken) => self.stop(now, Reason::Preempted),
            (Phase::Talking { .. }, _) => self.stop(now, Reason::Ended),
            (Phase::Releasing { .. }, _) | (Phase::Queued { .. }, Kind::Idle) => {
                self.listen_or_request(now);
            }
            _ => {}
        }
    }

    fn listen_or_request(&mut self, now: Instant) {
        match (&self.key, self.control) {
            (Key::Held, Some(_)) => self.request(now, 1),
            (Key::Held, None) => self.talk(now, None),
            _ => self.phase = Phase::Listening,
        }
    }

    fn talk(&mut self, now: Instant, granted_seconds: Option<u16>) {
        let granted = granted_seconds.filter(|seconds| *seconds > 0);
        let limit = granted.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into()));
        self.phase = Phase::Talking { until: now + limit.min(self.talk_limit) };
        self.talker = None;
    }

    /// Ends this press of the key, though it is still down.
    fn stop(&mut self, now: Instant, reason: Reason) {
        if self.key == Key::Held {
            self.key = Key::Spent(match self.phase {
                Phase::Talking { .. } => FloorState::Revoked(reason),
                _ => FloorState::Denied(reason),
            });
        }
        self.withdraw(now);
    }

    fn withdraw(&mut self, now: Instant) {
        match self.phase {
            _ if self.control.is_none() => self.phase = Phase::Listening,
            Phase::Listening | Phase::Releasing { .. } => {}
            _ => self.release(now, 1),
        }
    }

    fn request(&mut self, now: Instant, sent: u8) {
        let priority = self.control.and_then(|control| control.priority).filter(|_| self.overrides);
        self.send(Outgoing::Request { priority, indicator: self.indicator() });
        self.phase = Phase::Requesting { again: now + RETRANSMIT, sent };
    }

    fn release(&mut self, now: Instant, sent: u8) {
        self.send(Outgoing::Release { indicator: self.indicator() });
        self.phase = Phase::Releasing { again: now + RETRANSMIT, sent };
    }

    fn send(&mut self, message: Outgoing) {
        if self.outbox.len() == MAX_OUTBOX {
            self.outbox.pop_front();
        }
        self.outbox.push_back(message);
    }

    fn phase_timeout(&self) -> Option<Instant> {
        match self.phase {
            Phase::Listening => None,
            Phase::Talking { until } => Some(until),
            Phase::Requesting { again, .. }
            | Phase::Queued { again, .. }
            | Phase::Releasing { again, .. } => Some(again),
        }
    }

    fn indicator(&self) -> u16 {
        let queueing = self.control.is_some_and(|control| control.queueing);
        self.call_type | if queueing { QUEUEING } else { 0 }
    }

    fn floor_ssrc(&self) -> u32 {
        self.control.and_then(|control| control.ssrc).unwrap_or(self.ssrc)
    }
}
