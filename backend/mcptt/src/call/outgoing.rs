//! A call that a desk places, until it is answered (TS 24.379 10.1.1.2.1.1, 11.1.1.2.1.1).

use std::time::Duration;

use shared::{CallKind, CallState, Cause, CauseCode, VoiceCall};

use super::{Action, Call, LONGEST_RING, Media, Phase, Signal, invite};
use crate::Moment;

/// A group call waits this long for the desk's affiliation, and is then tried regardless.
const AFFILIATION_PATIENCE: Duration = Duration::from_secs(2);

impl<M: Media> Call<M> {
    /// Starts a call from the desk. `record` has the revision 0, and `media` has made its offer.
    pub fn outgoing(now: Moment, record: VoiceCall, media: M) -> Self {
        let mut call = Self::new(record, media);
        call.publish(CallState::Ringing);
        match call.record.kind {
            // The network refuses a caller who is not affiliated (TS 24.379 10.1.1). Where another
            // dispatcher has asked for the call, seeing to that is their part (10.1.5.2.1).
            CallKind::Group if !call.record.remotely_initiated => {
                call.enter(Phase::Affiliating, Some(now.instant + AFFILIATION_PATIENCE));
                call.actions.push_back(Action::Affiliate);
            }
            CallKind::Group | CallKind::Private => call.invite(now),
        }
        call
    }

    /// Goes on with a group call, whether or not the affiliation worked: the network has the last word.
    pub fn handle_affiliation_done(&mut self, now: Moment) {
        if self.phase == Phase::Affiliating {
            self.invite(now);
        }
    }

    fn invite(&mut self, now: Moment) {
        self.enter(Phase::Inviting, Some(now.instant + LONGEST_RING));
        self.actions.push_back(Action::Invite);
    }

    pub(super) fn handle_response(&mut self, now: Moment, signal: Signal) {
        match signal {
            Signal::Answered(content) => {
                match self.media.take_answer(&content.sdp.unwrap_or_default()) {
                    Ok(()) => self.begin_talking(now),
                    Err(fault) => self.abandon(now, fault.cause()),
                }
            }
            Signal::Refused { status, warning } => {
                let cause = invite::refusal_cause(self.record.label(), status, warning);
                self.close(now, CallState::Ended, cause);
            }
            Signal::Failed(why) => {
                let words = format!("The call did not get through: {why}.");
                self.close(now, CallState::Ended, Cause::new(CauseCode::NoResponse, words));
            }
            _ => {}
        }
    }
}
