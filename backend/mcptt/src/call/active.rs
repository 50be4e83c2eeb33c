//! A call that has been answered, until it ends.

use shared::{CallKind, CallState, Cause, CauseCode, Direction};

use super::{Action, Call, Content, Media, Phase, Signal};
use crate::{Moment, ReadError, Refusal};

impl<M: Media> Call<M> {
    /// Makes the call active, by the answer to our first offer.
    pub(super) fn start_voice(&mut self, now: Moment, answer: Content) {
        if let Some(fault) = answer.distrust() {
            return self.abandon(now, fault.cause());
        }
        match self.media.take_answer(&answer.sdp.unwrap_or_default()) {
            Ok(()) => self.begin_talking(now),
            Err(fault) => self.abandon(now, fault.cause()),
        }
    }

    pub(super) fn handle_signal_in_call(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Offer(content) if content.distrust().is_some() => {
                self.actions.extend(
                    content.distrust().map(|fault| Action::AnswerOffer(Err(fault.refusal()))),
                );
            }
            Signal::Offer(content) => {
                let answer = self.answer_offer(&content);
                // The response follows the alert, so that it can wait until the alert is durable.
                self.take_news(content);
                self.actions.push_back(Action::AnswerOffer(answer));
            }
            Signal::Answer(content) if content.distrust().is_some() => {}
            Signal::Answer(content) => self.take_later_answer(now, content),
            Signal::Changed(verdict) => self.handle_verdict(now, verdict),
            Signal::FloorGivenUp if self.is_own_broadcast() => {
                self.abandon(now, Cause::new(CauseCode::Left, "The broadcast is over."));
            }
            Signal::Info(content) => self.take_news(content),
            Signal::HungUp => {
                let words = "The other side ended the call.";
                self.close(now, CallState::Ended, Cause::new(CauseCode::EndedByNetwork, words));
            }
            Signal::NotSelected => self.close(
                now,
                CallState::Ended,
                Cause::new(CauseCode::AnsweredElsewhere, "Another answered first."),
            ),
            Signal::Lost(words) => {
                self.close(now, CallState::Ended, Cause::new(CauseCode::Lost, words))
            }
            _ => {}
        }
    }

    pub(super) fn take_later_answer(&mut self, now: Moment, content: Content) {
        let taken = content.sdp.as_ref().map_or(Ok(()), |sdp| self.media.take_answer(sdp));
        self.take_news(content);
        if let Err(fault) = taken {
            self.abandon(now, fault.cause());
        }
    }

    /// Whether the call is a broadcast by the desk, which ends it after one transmission (TS 24.379 4.12).
    pub fn is_own_broadcast(&self) -> bool {
        self.record.broadcast && self.record.direction == Direction::Outgoing
    }

    fn answer_offer(&mut self, content: &Content) -> Result<String, Refusal> {
        match (&content.sdp, &content.fault) {
            (Some(offer), _) => self.media.answer(offer).map_err(|fault| fault.refusal()),
            // An offer may be hidden in the broken framing, and a 200 would claim to follow it.
            (None, Some(fault @ ReadError::Multipart(_))) => Err(fault.refusal()),
            // A re-INVITE without SDP, such as one that raises an emergency, asks for our offer.
            (None, _) => Ok(self.media.description()),
        }
    }

    pub(super) fn take_news(&mut self, content: Content) {
        let before = (self.record.condition, self.record.priority.clone());
        self.follow_condition(&content);
        if let Some(mut notice) = content.ended_alert {
            let caller = match self.record.kind {
                CallKind::Private => self.record.peer(),
                CallKind::Group => self.record.caller.as_ref(),
            };
            notice.user = notice.user.or(caller.cloned().map(Ok));
            self.actions.extend(notice.user.is_some().then(|| Action::EndAlert(Box::new(notice))));
        }
        if self.phase == Phase::Active
            && before != (self.record.condition, self.record.priority.clone())
        {
            self.publish(CallState::Active);
        }
    }
}
