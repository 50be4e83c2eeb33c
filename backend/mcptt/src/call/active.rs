//! A call that has been answered, until it ends.

use shared::{CallState, Cause, CauseCode};

use super::{Action, Call, Content, Media, Signal};
use crate::{Moment, ReadError, Refusal};

impl<M: Media> Call<M> {
    pub(super) fn handle_signal_in_call(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Offer(content) => {
                let answer = self.answer_offer(&content);
                // The response follows the alert, so that it can wait until the alert is durable.
                self.take_news(content);
                self.actions.push_back(Action::AnswerOffer(answer));
            }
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

    fn take_news(&mut self, content: Content) {
        self.actions.extend(content.alert.map(|notice| Action::RaiseAlert(Box::new(notice))));
        let condition = content.condition.applied_to(self.record.condition);
        if condition != self.record.condition {
            self.record.condition = condition;
            self.publish(CallState::Active);
        }
    }
}
