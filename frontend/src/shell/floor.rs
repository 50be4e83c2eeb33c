//! The words and the tones for who may talk (TS 24.380).

use leptos::prelude::*;
use shared::{
    Direction, McpttId,
    voice::{FloorState, LiveCall},
};

use crate::{
    browser::audio::Devices,
    state::calls::Calls,
    ui::{
        sound::Cue,
        wording::{self, Tone},
    },
};

/// What the talk key does to one call.
#[derive(Clone, Copy, PartialEq)]
enum Key {
    Up,
    Down,
    /// The key is down, and the microphone gives nothing.
    Mute,
}

/// Describes a call's floor as this console stands to it.
pub(crate) fn floor_words(
    calls: Calls,
    devices: ReadSignal<Devices>,
    live: &LiveCall,
) -> (String, Tone) {
    let key = match calls.is_keyed(&live.call) {
        true if devices.read().microphone.is_dead() => Key::Mute,
        true => Key::Down,
        false => Key::Up,
    };
    words(live, key)
}

fn words(live: &LiveCall, key: Key) -> (String, Tone) {
    let Some(floor) = &live.floor else {
        let is_incoming = live.call.direction == Direction::Incoming;
        return (if is_incoming { "Ringing" } else { "Calling…" }.into(), Tone::Busy);
    };
    let reason = floor.reason.as_deref().unwrap_or_default();
    match floor.state {
        _ if live.call.listen && floor.stalled => {
            ("Listening, but no sound arrives".into(), Tone::Doubt)
        }
        _ if live.call.listen => ("They cannot hear you".into(), Tone::Busy),
        FloorState::Granted | FloorState::Uncontrolled if key == Key::Down => {
            ("You are talking".into(), Tone::Good)
        }
        FloorState::Granted | FloorState::Uncontrolled if key == Key::Mute => {
            ("Not heard: no microphone".into(), Tone::Doubt)
        }
        FloorState::Granted => ("This desk has the floor".into(), Tone::Busy),
        FloorState::Uncontrolled => ("Open line".into(), Tone::Neutral),
        FloorState::Idle => ("Nobody is talking".into(), Tone::Neutral),
        FloorState::Requesting => ("Asking to talk…".into(), Tone::Busy),
        FloorState::Queued => {
            let place = floor.position.map(|place| format!(", number {place} in the queue"));
            (format!("Wait{}", place.unwrap_or_default()), Tone::Doubt)
        }
        FloorState::Taken => {
            let talker = floor
                .talker_name
                .as_deref()
                .or(floor.talker.as_ref().map(McpttId::short))
                .unwrap_or("Someone");
            let talker = wording::in_role(talker, floor.talker_alias.as_deref());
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
            talker_alias: None,
            state,
            talker: None,
            talker_name: None,
            position: None,
            reason: None,
            stalled: false,
        }
    }

    fn live(floor: Floor) -> LiveCall {
        LiveCall {
            call: call(1),
            floor: Some(floor),
            level: shared::Level::default(),
            participants: None,
        }
    }

    #[test]
    fn a_floor_that_is_withheld_is_told_with_the_place_or_the_reason() {
        let told = |floor| words(&live(floor), Key::Down);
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
    fn the_dispatcher_is_said_to_talk_only_with_the_key_down_a_microphone_and_leave_to_talk() {
        for (state, key) in FloorState::ALL
            .iter()
            .flat_map(|it| [Key::Up, Key::Down, Key::Mute].map(|key| (*it, key)))
        {
            let (words, _) = words(&live(floor(state)), key);
            let is_heard = key == Key::Down && cue(state) == Some(Cue::Talk);
            assert_eq!(words == "You are talking", is_heard, "{state}");
        }
    }
}
