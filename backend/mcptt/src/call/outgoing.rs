//! A call that a desk places, until it is answered (TS 24.379 10.1.1.2.1.1, 11.1.1.2.1.1).

use std::time::Duration;

use shared::{CallKind, CallState, Cause, CauseCode, NamedPriorities, VoiceCall};

use super::{Action, Attempt, Call, Content, LONGEST_RING, Media, Phase, Signal, invite};
use crate::Moment;

/// A group call waits this long for the desk's affiliation, and is then tried regardless.
const AFFILIATION_PATIENCE: Duration = Duration::from_secs(2);
/// The warnings by which the network tells a group's type (TS 24.379 4.4.2).
const IS_PREARRANGED: u16 = 117;
const IS_CHAT: u16 = 118;
/// The warning of a 488 that is about the key, and not about the voice.
const BAD_KEY: u16 = 136;

impl<M: Media> Call<M> {
    /// Starts a call from the desk. `record` has the revision 0, and `attempt` the media's offer.
    pub fn outgoing(
        now: Moment,
        record: VoiceCall,
        attempt: Attempt,
        priorities: NamedPriorities,
        media: M,
    ) -> Self {
        let mut call = Self { attempt, ..Self::new(record, priorities, media) };
        call.publish(CallState::Ringing);
        match call.record.kind {
            // The network refuses a caller who is not affiliated (TS 24.379 10.1.1). Where another
            // dispatcher has asked for the call, seeing to that is their part (10.1.5.2.1).
            CallKind::Group
                if !(call.record.remotely_initiated
                    || call.record.automatic
                    || call.record.to_several) =>
            {
                call.enter(Phase::Affiliating, Some(now.instant + AFFILIATION_PATIENCE));
                call.actions.push_back(Action::Affiliate);
            }
            CallKind::Group | CallKind::Private => call.prepare(now),
        }
        call
    }

    /// Goes on with a group call, whether or not the affiliation worked: the network has the last word.
    pub fn handle_affiliation_done(&mut self, now: Moment) {
        if self.phase == Phase::Affiliating {
            self.prepare(now);
        }
    }

    fn prepare(&mut self, now: Moment) {
        if self.needs_keys() { self.await_keys(now, Phase::MakingKeys) } else { self.invite(now) }
    }

    pub(super) fn invite(&mut self, now: Moment) {
        self.enter(Phase::Inviting, Some(now.instant + LONGEST_RING));
        self.actions.push_back(Action::Invite(self.attempt.clone()));
    }

    pub(super) fn handle_response(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Answered(content) => {
                self.record.must_stay = self.record.listen && !content.may_release;
                if self.record.to_several {
                    self.learn_target(&content);
                }
                self.start_voice(now, content);
            }
            // TS 24.379 11.1.1.2.1.1: the network names the holder of an alias, and only once.
            Signal::Redirected(holder) if self.is_to_alias() => {
                self.attempt.holder = Some(holder.id.clone());
                (self.record.target, self.record.target_name) = (Some(holder.id), holder.name);
                self.media.meet(&self.record);
                self.publish(CallState::Ringing);
                self.prepare(now);
            }
            Signal::Redirected(_) => {
                self.handle_response(now, Signal::Refused { status: 300, warning: None })
            }
            Signal::Refused { status, warning } if self.adapt_to(status, warning) => {
                self.invite(now)
            }
            Signal::Refused { status, warning } => {
                let cause =
                    invite::refusal_cause(self.record.label(), self.is_to_alias(), status, warning);
                self.close(now, CallState::Ended, cause);
            }
            Signal::Failed(why) => {
                let words = format!("The call did not get through: {why}.");
                self.close(now, CallState::Ended, Cause::new(CauseCode::NoResponse, words));
            }
            _ => {}
        }
    }

    fn is_to_alias(&self) -> bool {
        let alias = self.record.target_alias.as_ref().filter(|_| self.attempt.holder.is_none());
        alias.is_some_and(|alias| Some(&alias.id) == self.record.target.as_ref())
    }

    /// Takes from the answer who has answered first, or which group the network has made.
    fn learn_target(&mut self, answer: &Content) {
        let record = &mut self.record;
        if record.kind == CallKind::Group {
            record.target.clone_from(&answer.group);
        } else if let Some(winner) = &answer.called {
            let named = record.invited.iter().find(|it| it.id == *winner);
            (record.target, record.target_name) =
                (Some(winner.clone()), named.and_then(|it| it.name.clone()));
        }
        self.media.meet(record);
    }

    /// Changes the attempt to what a refusal asks for, and tells whether it is worth another INVITE.
    fn adapt_to(&mut self, status: u16, warning: Option<u16>) -> bool {
        let other_type = if self.attempt.is_chat { IS_PREARRANGED } else { IS_CHAT };
        if warning == Some(other_type) && self.record.kind == CallKind::Group {
            self.attempt.is_chat ^= true;
            // A prearranged call rings every member, which only a person may decide on.
            return !std::mem::replace(&mut self.has_switched_type, true) && !self.record.automatic;
        }
        let is_about_voice = matches!(status, 488 | 606) && warning != Some(BAD_KEY);
        let offer = is_about_voice.then(|| self.media.offer_less()).flatten();
        offer.map(|offer| self.attempt.sdp = offer).is_some()
    }
}
