//! A call that comes to a desk, until it is answered (TS 24.379 10.1.1.2.1.2, 11.1.1.2.1.2).

use std::time::Duration;

use shared::{CallKind, CallState, Cause, CauseCode, NamedPriorities, VoiceCall};

use super::{Action, Call, Content, LONGEST_RING, Media, Phase, Signal, invite};
use crate::{Moment, Refusal};

/// The answer to an offer in our 200 can be this late, because so can the ACK (RFC 3261 13.3.1.4).
const ANSWER_PATIENCE: Duration = Duration::from_secs(32);

const DECLINED: Refusal =
    Refusal { status: 480, warning: Some("110 user declined the call invitation") };
const FORWARDED: Refusal = Refusal { status: 480, warning: Some("175 call is forwarded") };

/// How the desk stands when a call reaches it.
#[derive(Debug, Clone, Copy)]
pub struct DeskState {
    /// Whether a console is open.
    pub is_attended: bool,
    /// Whether the desk can hold one more call.
    pub has_room: bool,
    pub auto_answer: bool,
}

impl<M: Media> Call<M> {
    /// Starts a call that has just reached the desk. `record` has the revision 0.
    pub fn incoming(
        now: Moment,
        record: VoiceCall,
        content: Content,
        desk: DeskState,
        priorities: NamedPriorities,
        media: M,
    ) -> Self {
        let mut call = Self::new(record, priorities, media);
        call.record.remotely_initiated = content.remotely_initiated;
        call.record.broadcast = content.is_broadcast;
        call.record.to_several = content.is_first_to_answer || content.is_ad_hoc;
        call.record.transferred = content.is_referred;
        // An alarm stands whatever becomes of the call.
        call.follow_condition(&content);
        call.record.must_stay = call.record.listen && !content.may_release;
        let is_automatic = !call.media.key_plan().is_downgrade
            && !content.is_first_to_answer
            && invite::is_answered_automatically(call.record.commencement, desk.auto_answer);
        // Whoever opens their own microphone to the desk cannot wait for an answer.
        let rings = !is_automatic && !call.record.listen;
        match call.admit(content, desk) {
            Err((refusal, cause)) => call.refuse(now, refusal, cause),
            Ok(offer) if call.needs_keys() => {
                call.await_keys(now, Phase::OpeningKeys { offer, rings })
            }
            Ok(offer) => call.present(now, offer, rings),
        }
        call
    }

    /// Rings, or answers at once.
    pub(super) fn present(&mut self, now: Moment, offer: Option<String>, rings: bool) {
        if rings {
            self.enter(Phase::Ringing(offer), Some(now.instant + LONGEST_RING));
            self.actions.push_back(Action::Ring);
            self.publish(CallState::Ringing);
        } else {
            self.accept(now, offer.as_deref());
        }
    }

    /// Returns the caller's offer if there is one, unless the desk cannot take the call.
    fn admit(&self, content: Content, desk: DeskState) -> Result<Option<String>, (Refusal, Cause)> {
        let refuse =
            |status, code, words: &str| Err((Refusal::new(status), Cause::new(code, words)));
        if let Some(fault) = content.fault.as_ref().filter(|fault| fault.is_distrust()) {
            return Err((fault.refusal(), fault.cause()));
        }
        if !desk.is_attended {
            return refuse(480, CauseCode::NoConsole, "No console was open at the desk.");
        }
        // A call whose caller cannot be read may be a mayday, so it needs only a sound offer.
        if let Some(fault) = content.fault.filter(|_| content.sdp.is_none()) {
            return Err((fault.refusal(), fault.cause()));
        }
        if content.kind.is_none() {
            return refuse(488, CauseCode::NotSupported, "Nobody can listen to a desk.");
        }
        if let Some(offer) = &content.sdp {
            self.media.check(offer).map_err(|fault| (fault.refusal(), fault.cause()))?;
        }
        if desk.has_room {
            Ok(content.sdp)
        } else {
            refuse(486, CauseCode::Busy, "The desk had too many calls.")
        }
    }

    pub(super) fn handle_signal_from_caller(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Accepted => match self.phase {
                Phase::Accepting { is_offer: false } => self.begin_talking(now),
                Phase::Accepting { is_offer: true } => {
                    self.enter(Phase::Offered, Some(now.instant + ANSWER_PATIENCE));
                }
                _ => {}
            },
            // A CANCEL does not say whether another callee has answered, or the caller has given up.
            Signal::Cancelled
                if self.record.to_several && self.record.kind == CallKind::Private =>
            {
                let words = "Several were called, and the call no longer waits for this desk.";
                self.close(now, CallState::Ended, Cause::new(CauseCode::AnsweredElsewhere, words));
            }
            Signal::Cancelled => {
                let words = "The caller gave up before the desk answered.";
                self.close(now, CallState::Missed, Cause::new(CauseCode::Cancelled, words));
            }
            _ => {}
        }
    }

    pub(super) fn handle_signal_before_answer(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Answer(content) => self.start_voice(now, content),
            Signal::Offer(content) => {
                self.take_news(content);
                // RFC 3264 4: there can be no new offer while ours awaits its answer.
                self.actions.push_back(Action::AnswerOffer(Err(Refusal::new(491))));
            }
            other => self.handle_signal_in_call(now, other),
        }
    }

    /// Sends the 200, with our answer or, where the caller made no offer, with ours (RFC 3261 13.2.1).
    pub(super) fn accept(&mut self, now: Moment, offer: Option<&str>) {
        let sdp = match offer {
            Some(offer) => self.media.answer(offer),
            None => self.media.offer(),
        };
        match sdp {
            Ok(sdp) => {
                self.enter(Phase::Accepting { is_offer: offer.is_none() }, None);
                self.actions.push_back(Action::Accept(sdp));
            }
            Err(fault) => self.refuse(now, fault.refusal(), fault.cause()),
        }
    }

    pub(super) fn decline(&mut self, now: Moment) {
        self.close(
            now,
            CallState::Ended,
            Cause::new(CauseCode::Declined, "The desk declined the call."),
        );
        self.actions.push_back(Action::Refuse(DECLINED));
    }

    pub(super) fn forward(&mut self, now: Moment) {
        self.close(
            now,
            CallState::Ended,
            Cause::new(CauseCode::Forwarded, "The desk forwarded the call."),
        );
        self.actions.push_back(Action::Refuse(FORWARDED));
    }

    /// Records the call as missed before it is refused, so that whoever sees the refusal finds it.
    pub(super) fn refuse(&mut self, now: Moment, refusal: Refusal, cause: Cause) {
        self.close(now, CallState::Missed, cause);
        self.actions.push_back(Action::Refuse(refusal));
    }
}
