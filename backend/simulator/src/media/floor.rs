//! The arbiter of one call's floor (TS 24.380 6.3.4): first come, first served, but for a
//! request with a pre-emptive priority.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use super::floor_packet::{Denial, Notice, Revocation};
use crate::sip::Identity;

const MAX_QUEUE: usize = 8;
/// The lowest priority that takes the floor from a talker who has a lower one.
const PRE_EMPTIVE_PRIORITY: u8 = 100;
/// T20 and T8: between the repeats of a grant and of a revocation.
const REPEAT_INTERVAL: Duration = Duration::from_secs(1);
/// C20. For a revocation, it makes the three seconds of T3.
const SENDINGS: u8 = 3;

pub(super) struct Floor {
    turn: Option<Turn>,
    queue: VecDeque<Claim>,
    idle_since: Instant,
    notices: VecDeque<(Audience, Notice)>,
}

pub(super) struct Claim {
    pub(super) talker: Identity,
    pub(super) priority: u8,
    pub(super) may_queue: bool,
    /// T2: how long it may talk.
    pub(super) limit: Duration,
    /// T1: how long it may send nothing.
    pub(super) patience: Duration,
}

pub(super) enum Audience {
    Only(Identity),
    AllBut(Identity),
    All,
}

struct Turn {
    claim: Claim,
    since: Instant,
    last_media: Instant,
    is_revoked: bool,
    /// When the grant or the revocation is next due, and how often it has been sent.
    repeat: Option<(Instant, u8)>,
}

impl Floor {
    pub(super) fn new(now: Instant) -> Self {
        Self { turn: None, queue: VecDeque::new(), idle_since: now, notices: VecDeque::new() }
    }

    pub(super) fn holder(&self) -> Option<&Identity> {
        self.turn.as_ref().map(|turn| &turn.claim.talker)
    }

    pub(super) fn idle_since(&self) -> Option<Instant> {
        self.turn.is_none().then_some(self.idle_since)
    }

    pub(super) fn restart_idle_time(&mut self, now: Instant) {
        self.idle_since = now;
    }

    pub(super) fn request(&mut self, now: Instant, claim: Claim) {
        let talker = claim.talker.clone();
        match self.holder() {
            None => self.grant(now, claim),
            Some(holder) if *holder != talker && self.yields_to(&claim) => {
                self.tell(&holder.clone(), Notice::Revoked(Revocation::PreEmpted));
                let former_position = self.leave_queue(&talker);
                self.grant(now, claim);
                if let Some(position) = former_position {
                    self.tell_queue_from(position);
                }
            }
            // A repeated request: the answer to the first was lost.
            Some(holder) if *holder == talker || self.place_of(&talker).is_some() => {
                self.tell_state(&talker)
            }
            Some(_) if !claim.may_queue => {
                self.tell(&talker, Notice::Denied(Denial::AnotherTalker))
            }
            Some(_) if self.queue.len() >= MAX_QUEUE => {
                self.tell(&talker, Notice::Denied(Denial::QueueFull))
            }
            Some(_) => {
                self.queue.push_back(claim);
                self.tell_state(&talker);
            }
        }
    }

    /// Gives up the floor, or a place in the queue.
    pub(super) fn release(&mut self, now: Instant, talker: &Identity) {
        if self.holder() == Some(talker) {
            return self.pass_on(now);
        }
        let former_position = self.leave_queue(talker);
        self.tell_state(talker);
        if let Some(position) = former_position {
            self.tell_queue_from(position);
        }
    }

    /// Whether the talker's media may pass.
    pub(super) fn admit_media(&mut self, now: Instant, talker: &Identity) -> bool {
        self.confirm_grant(talker);
        self.turn_of(talker).map(|turn| turn.last_media = now).is_some()
    }

    pub(super) fn confirm_grant(&mut self, talker: &Identity) {
        if let Some(turn) = self.turn_of(talker).filter(|turn| !turn.is_revoked) {
            turn.repeat = None;
        }
    }

    /// Tells a participant where it stands.
    pub(super) fn tell_state(&mut self, participant: &Identity) {
        let notice = match (&self.turn, self.place_of(participant)) {
            (None, _) => Notice::Idle,
            (_, Some((position, claim))) => Notice::Queued { position, priority: claim.priority },
            (Some(Turn { claim, .. }), _) if claim.talker != *participant => {
                Notice::Taken { by: claim.talker.clone() }
            }
            (Some(Turn { is_revoked: true, .. }), _) => Notice::Revoked(Revocation::TooLong),
            (Some(Turn { claim, .. }), _) => {
                Notice::Granted { limit: claim.limit, priority: claim.priority }
            }
        };
        self.tell(participant, notice);
    }

    pub(super) fn tell(&mut self, participant: &Identity, notice: Notice) {
        self.notices.push_back((Audience::Only(participant.clone()), notice));
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        let Some(turn) = &mut self.turn else { return };
        if turn.silence_ends() <= now {
            return self.pass_on(now);
        }
        if turn.limit_ends().is_some_and(|end| end <= now) {
            turn.is_revoked = true;
            turn.repeat = Some((now, 0));
        }
        match turn.repeat.take_if(|(due, _)| *due <= now) {
            Some((_, sent)) if sent < SENDINGS => {
                turn.repeat = Some((now + REPEAT_INTERVAL, sent + 1));
                let talker = turn.claim.talker.clone();
                self.tell_state(&talker);
            }
            Some(_) if turn.is_revoked => self.pass_on(now),
            _ => {}
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let turn = self.turn.as_ref()?;
        let times = [Some(turn.silence_ends()), turn.limit_ends(), turn.repeat.map(|(due, _)| due)];
        times.into_iter().flatten().min()
    }

    pub(super) fn poll_notice(&mut self) -> Option<(Audience, Notice)> {
        self.notices.pop_front()
    }

    fn grant(&mut self, now: Instant, claim: Claim) {
        let talker = claim.talker.clone();
        let repeat = Some((now + REPEAT_INTERVAL, 1));
        self.turn = Some(Turn { claim, since: now, last_media: now, is_revoked: false, repeat });
        self.tell_state(&talker);
        self.notices.push_back((Audience::AllBut(talker.clone()), Notice::Taken { by: talker }));
    }

    fn pass_on(&mut self, now: Instant) {
        if let Some(next) = self.queue.pop_front() {
            self.grant(now, next);
            self.tell_queue_from(1);
        } else {
            self.turn = None;
            self.idle_since = now;
            self.notices.push_back((Audience::All, Notice::Idle));
        }
    }

    fn tell_queue_from(&mut self, first: u8) {
        for (position, claim) in (1..).zip(&self.queue).filter(|(position, _)| *position >= first) {
            let audience = Audience::Only(claim.talker.clone());
            self.notices
                .push_back((audience, Notice::Queued { position, priority: claim.priority }));
        }
    }

    fn yields_to(&self, claim: &Claim) -> bool {
        claim.priority >= PRE_EMPTIVE_PRIORITY
            && self.turn.as_ref().is_some_and(|turn| claim.priority > turn.claim.priority)
    }

    /// Gives the position that the talker had.
    fn leave_queue(&mut self, talker: &Identity) -> Option<u8> {
        let (position, _) = self.place_of(talker)?;
        self.queue.retain(|claim| claim.talker != *talker);
        Some(position)
    }

    /// The first in the queue has position 1.
    fn place_of(&self, talker: &Identity) -> Option<(u8, &Claim)> {
        (1..).zip(&self.queue).find(|(_, claim)| claim.talker == *talker)
    }

    fn turn_of(&mut self, talker: &Identity) -> Option<&mut Turn> {
        self.turn.as_mut().filter(|turn| turn.claim.talker == *talker)
    }
}

impl Audience {
    pub(super) fn includes(&self, participant: &Identity) -> bool {
        match self {
            Self::Only(one) => one == participant,
            Self::AllBut(one) => one != participant,
            Self::All => true,
        }
    }
}

impl Turn {
    fn silence_ends(&self) -> Instant {
        self.last_media + self.claim.patience
    }

    fn limit_ends(&self) -> Option<Instant> {
        self.since.checked_add(self.claim.limit).filter(|_| !self.is_revoked)
    }
}
