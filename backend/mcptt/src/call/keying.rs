//! The wait for a protected call's keys (TS 33.180 7.2, 7.3). A call that lacks its key fails, and is never made clear.

use std::time::Duration;

use shared::{CallState, Protection};

use super::{Action, Call, Media, MediaFault, Phase};
use crate::Moment;

const KEY_PATIENCE: Duration = Duration::from_secs(5);

/// How a call's voice is to be protected. That is settled when the call begins, and never changes.
#[derive(Debug, Clone, Copy, Default)]
pub struct KeyPlan {
    /// `None` on a network without protection.
    pub protection: Option<Protection>,
    /// Whether the caller offers clear voice where it ought to be protected. Such a call always
    /// rings, so that only a person decides to talk in the clear.
    pub is_downgrade: bool,
}

impl<M: Media> Call<M> {
    /// Takes the result of [`Action::FetchKeys`], or the news that an active call has lost its key.
    pub fn handle_keys(&mut self, now: Moment, result: Result<(), MediaFault>) {
        match (&mut self.phase, result) {
            (Phase::OpeningKeys { offer, rings }, Ok(())) => {
                let (offer, rings) = (offer.take(), *rings);
                self.present(now, offer, rings);
            }
            (Phase::OpeningKeys { .. }, Err(fault)) => {
                self.refuse(now, fault.refusal(), fault.cause())
            }
            // The first offer was made before there was a key to put in it.
            (Phase::MakingKeys, result) => match result.and_then(|()| self.media.offer()) {
                Ok(sdp) => {
                    self.attempt.sdp = sdp;
                    self.invite(now);
                }
                Err(fault) => self.close(now, CallState::Ended, fault.cause()),
            },
            (_, Err(fault)) => self.abandon(now, fault.cause()),
            (_, Ok(())) => {}
        }
    }

    pub(super) fn needs_keys(&self) -> bool {
        self.record.protection.is_some_and(|protection| protection != Protection::Clear)
    }

    pub(super) fn await_keys(&mut self, now: Moment, phase: Phase) {
        self.enter(phase, Some(now.instant + KEY_PATIENCE));
        self.actions.push_back(Action::FetchKeys);
    }
}
