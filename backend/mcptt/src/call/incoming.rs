//! A call that comes to a desk, until it is answered (TS 24.379 10.1.1.2.1.2, 11.1.1.2.1.2).

use shared::{CallState, Cause, CauseCode, VoiceCall};

use super::{Action, Call, Content, LONGEST_RING, Media, Phase, Signal, invite};
use crate::{Moment, Refusal};

const DECLINED: Refusal =
    Refusal { status: 480, warning: Some("110 user declined the call invitation") };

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
        media: M,
    ) -> Self {
        let mut call = Self::new(record, media);
        call.record.condition = content.condition.applied_to(None);
        call.record.remotely_initiated = content.remotely_initiated;
        // The alert stands whatever becomes of the call.
        call.actions
            .extend(content.alert.clone().map(|notice| Action::RaiseAlert(Box::new(notice))));
        match call.admit(content, desk) {
            Err((refusal, cause)) => call.refuse(now, refusal, cause),
            Ok(offer)
                if invite::is_answered_automatically(
                    call.record.commencement,
                    desk.auto_answer,
                ) =>
            {
                call.accept(now, &offer);
            }
            Ok(offer) => {
                call.enter(Phase::Ringing(offer), Some(now.instant + LONGEST_RING));
                call.actions.push_back(Action::Ring);
                call.publish(CallState::Ringing);
            }
        }
        call
    }

    /// Returns the caller's offer, unless the desk cannot take the call.
    fn admit(&self, content: Content, desk: DeskState) -> Result<String, (Refusal, Cause)> {
        let refuse =
            |status, code, words: &str| Err((Refusal::new(status), Cause::new(code, words)));
        if !desk.is_attended {
            return refuse(480, CauseCode::NoConsole, "No console was open at the desk.");
        }
        if let Some(fault) = content.fault {
            return Err((fault.refusal(), Cause::new(fault.code(), fault.to_string())));
        }
        let (Some(offer), Some(_)) = (content.sdp, content.kind) else {
            return refuse(488, CauseCode::NotSupported, "The desk cannot take this kind of call.");
        };
        self.media.check(&offer).map_err(|fault| (fault.refusal(), fault.cause()))?;
        if desk.has_room {
            Ok(offer)
        } else {
            refuse(486, CauseCode::Busy, "The desk had too many calls.")
        }
    }

    pub(super) fn handle_signal_from_caller(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Accepted if self.phase == Phase::Accepting => self.begin_talking(now),
            Signal::Cancelled => {
                let words = "The caller gave up before the desk answered.";
                self.close(now, CallState::Missed, Cause::new(CauseCode::Cancelled, words));
            }
            _ => {}
        }
    }

    pub(super) fn accept(&mut self, now: Moment, offer: &str) {
        match self.media.answer(offer) {
            Ok(answer) => {
                self.enter(Phase::Accepting, None);
                self.actions.push_back(Action::Accept(answer));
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

    /// Records the call as missed before it is refused, so that whoever sees the refusal finds it.
    pub(super) fn refuse(&mut self, now: Moment, refusal: Refusal, cause: Cause) {
        self.close(now, CallState::Missed, cause);
        self.actions.push_back(Action::Refuse(refusal));
    }
}
