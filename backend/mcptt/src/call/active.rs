//! A call that has been answered, until it ends.

use shared::{CallKind, CallState, Cause, CauseCode};

use super::{Action, Call, Content, Media, Phase, Signal};
use crate::{ConditionNews, Moment, ReadError, Refusal};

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
            Signal::Answer(content) => {
                let taken = content.sdp.as_ref().map_or(Ok(()), |sdp| self.media.take_answer(sdp));
                self.take_news(content);
                if let Err(fault) = taken {
                    self.abandon(now, fault.cause());
                }
            }
            Signal::Info(content) => self.take_news(content),
            Signal::HungUp => {
                let words = "The other side ended the call.";
                self.close(now, CallState::Ended, Cause::new(CauseCode::EndedByNetwork, words));
            }
            Signal::Lost(words) => {
                self.close(now, CallState::Ended, Cause::new(CauseCode::Lost, words))
            }
            _ => {}
        }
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
        self.actions.extend(content.alert.map(|notice| Action::RaiseAlert(Box::new(notice))));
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

    /// Takes the condition from a body's flags. Where it has none, a new priority decides, unless
    /// that is the one which a dispatcher asked the caller to use.
    pub(super) fn follow_condition(&mut self, content: &Content) {
        let record = &mut self.record;
        record.condition = content.condition.applied_to(record.condition);
        let Some(priority) =
            content.priority.as_ref().filter(|it| record.priority.as_ref() != Some(it))
        else {
            return;
        };
        let meaning = |priority| ConditionNews::of_priority(priority, &self.priorities);
        let before = record.priority.replace(priority.clone());
        let is_requested = content.remotely_initiated && self.phase != Phase::Active;
        if content.condition == ConditionNews::default() && !is_requested {
            let by_flag =
                record.condition.filter(|it| before.as_ref().and_then(meaning) != Some(*it));
            record.condition = [by_flag, meaning(priority)].into_iter().flatten().min();
        }
    }
}
