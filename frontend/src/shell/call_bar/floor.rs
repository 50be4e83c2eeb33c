//! The words and the tones for who may talk (TS 24.380).

use shared::{
    Direction, McpttId,
    voice::{FloorState, LiveCall},
};

use crate::ui::{sound::Cue, wording::Tone};

/// Describes a call's floor. `is_keyed` says that the talk key is down for this call.
pub(super) fn words(live: &LiveCall, is_keyed: bool) -> (String, Tone) {
    let Some(floor) = &live.floor else {
        let is_incoming = live.call.direction == Direction::Incoming;
        return (if is_incoming { "Ringing" } else { "Calling…" }.into(), Tone::Busy);
    };
    let reason = floor.reason.as_deref().unwrap_or_default();
    match floor.state {
        FloorState::Granted | FloorState::Uncontrolled if is_keyed => {
            ("You are talking".into(), Tone::Good)
        }
        FloorState::Uncontrolled => ("Open line".into(), Tone::Neutral),
        FloorState::Idle | FloorState::Granted => ("Nobody is talking".into(), Tone::Neutral),
        FloorState::Requesting => ("Asking to talk…".into(), Tone::Busy),
        FloorState::Queued => {
            let place = floor.position.map(|place| format!(", number {place} in the queue"));
            (format!("Wait{}", place.unwrap_or_default()), Tone::Doubt)
        }
        FloorState::Taken => {
            let id = floor.talker.as_ref().map(McpttId::short);
            let talker = floor.talker_name.as_deref().or(id).unwrap_or("Someone");
            if floor.stalled {
                (format!("{talker} is talking, but no sound arrives"), Tone::Doubt)
            } else {
                (format!("{talker} is talking"), Tone::Busy)
            }
        }
        FloorState::Denied => (format!("You cannot talk. {reason}"), Tone::Doubt),
        FloorState::Revoked => (format!("You were cut off. {reason}"), Tone::Doubt),
    }
}

/// Returns what someone who holds the key hears as the floor enters this state.
pub(super) fn cue(state: FloorState) -> Option<Cue> {
    match state {
        FloorState::Granted | FloorState::Uncontrolled => Some(Cue::Talk),
        FloorState::Queued => Some(Cue::Wait),
        FloorState::Denied | FloorState::Revoked => Some(Cue::Refused),
        FloorState::Idle | FloorState::Requesting | FloorState::Taken => None,
    }
}

#[cfg(test)]
mod tests {
    use shared::voice::Floor;

    use super::*;
    use crate::ui::samples::call;

    fn floor(state: FloorState) -> Floor {
        Floor {
            state,
            talker: None,
            talker_name: None,
            position: None,
            reason: None,
            stalled: false,
        }
    }

    #[test]
    fn a_floor_that_is_withheld_is_told_with_the_place_or_the_reason() {
        let told = |floor| words(&LiveCall { call: call(1), floor: Some(floor) }, true);
        let reason = Some("Receive only.".to_owned());
        for (floor, expected, sound) in [
            (floor(FloorState::Queued), "Wait", Cue::Wait),
            (
                Floor { position: Some(2), ..floor(FloorState::Queued) },
                "Wait, number 2 in the queue",
                Cue::Wait,
            ),
            (
                Floor { reason: reason.clone(), ..floor(FloorState::Denied) },
                "You cannot talk. Receive only.",
                Cue::Refused,
            ),
            (
                Floor { reason, ..floor(FloorState::Revoked) },
                "You were cut off. Receive only.",
                Cue::Refused,
            ),
        ] {
            assert!(cue(floor.state) == Some(sound), "{expected}");
            assert_eq!(told(floor), (expected.to_owned(), Tone::Doubt));
        }
    }

    #[test]
    fn the_dispatcher_is_said_to_talk_only_with_the_key_down_and_leave_to_talk() {
        for (state, is_keyed) in FloorState::ALL.iter().flat_map(|it| [(*it, true), (*it, false)]) {
            let (words, _) =
                words(&LiveCall { call: call(1), floor: Some(floor(state)) }, is_keyed);
            let is_heard = is_keyed && cue(state) == Some(Cue::Talk);
            assert_eq!(words == "You are talking", is_heard, "{state}");
        }
    }
}
