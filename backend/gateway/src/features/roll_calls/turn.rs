//! When a member's turn is over, in a batch that hears its members one after another.

use std::time::Duration;

use shared::State;

/// A radio's outcome can overtake its call by about this much.
pub(super) const CALL_AFTER_OUTCOME: Duration = Duration::from_secs(2);

/// The call that a member's request started, as the desk knows it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Call {
    /// No call has come, or it is a group call that goes on without the desk.
    Unseen,
    /// The radio has just reported a private call, which may be about to ring here.
    Expected,
    LivePrivate,
    LiveGroup,
    Ended,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Lasts,
    /// The desk must hang up, and the turn lasts until it has.
    HangUp,
    Over,
}

/// Decides whether a turn is over. `moving_on` means that the dispatcher has marked the member, or
/// said "next".
pub(super) fn judge(request: State, call: Call, moving_on: bool) -> Turn {
    match call {
        Call::LivePrivate if moving_on => Turn::HangUp,
        // The microphone may yet open, whatever the dispatcher has said.
        _ if request.is_in_flight() => Turn::Lasts,
        Call::Expected | Call::LivePrivate => Turn::Lasts,
        _ if moving_on => Turn::Over,
        Call::LiveGroup => Turn::Lasts,
        // The radio is in a call whose end the desk will not see.
        Call::Unseen if request == State::Succeeded => Turn::Lasts,
        Call::Unseen | Call::Ended => Turn::Over,
    }
}

#[cfg(test)]
mod tests {
    use super::{Call::*, Turn::*, *};

    #[test]
    fn by_itself_a_turn_ends_only_when_no_call_is_left() {
        for state in [State::Failed, State::Rejected, State::Refused, State::Unknown] {
            assert_eq!(judge(state, Unseen, false), Over);
            assert_eq!(judge(state, LivePrivate, false), Lasts);
        }
        assert_eq!(judge(State::Succeeded, Ended, false), Over);
        for call in [Unseen, Expected, LivePrivate, LiveGroup] {
            assert_eq!(judge(State::Succeeded, call, false), Lasts);
        }
    }

    #[test]
    fn moving_on_waits_for_a_microphone_that_is_open_or_may_open() {
        for state in State::IN_FLIGHT {
            assert_eq!(judge(state, Unseen, true), Lasts);
            assert_eq!(judge(state, LivePrivate, true), HangUp);
        }
        assert_eq!(judge(State::Succeeded, Expected, true), Lasts);
        assert_eq!(judge(State::Succeeded, LivePrivate, true), HangUp);
        for call in [Unseen, LiveGroup, Ended] {
            assert_eq!(judge(State::Succeeded, call, true), Over);
        }
    }
}
