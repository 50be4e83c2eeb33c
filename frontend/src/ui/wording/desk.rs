//! The words for calls, alerts, call-backs and positions.

use shared::{
    Alert, CallBack, CallKind, CallState, CauseCode, Direction, GroupCondition, McpttId, Named,
    Position, Priority, Urgency, VoiceCall, batch::Batch,
};

use super::{Tone, counted};

pub(crate) const RADIOS: [&str; 2] = ["radio", "radios"];

pub(crate) fn condition(condition: GroupCondition) -> (&'static str, Tone) {
    match condition {
        GroupCondition::Emergency => ("Emergency", Tone::Bad),
        GroupCondition::ImminentPeril => ("Imminent peril", Tone::Doubt),
    }
}

pub(crate) fn urgency(urgency: Urgency) -> (&'static str, Tone) {
    match urgency {
        Urgency::Low => ("Low urgency", Tone::Neutral),
        Urgency::Normal => ("Normal urgency", Tone::Neutral),
        Urgency::High => ("High urgency", Tone::Doubt),
    }
}

pub(crate) fn call_state(call: &VoiceCall) -> (&'static str, Tone) {
    let has_cause = |code| call.cause.as_ref().is_some_and(|cause| cause.code == code);
    match call.state {
        CallState::Ringing => ("Ringing", Tone::Busy),
        CallState::Active => ("In progress", Tone::Busy),
        CallState::Missed => ("Missed", Tone::Doubt),
        CallState::Ended if has_cause(CauseCode::AnsweredElsewhere) => {
            ("Answered elsewhere", Tone::Neutral)
        }
        CallState::Ended if has_cause(CauseCode::Forwarded) => ("Forwarded", Tone::Neutral),
        CallState::Ended if has_cause(CauseCode::Transferred) => ("Transferred", Tone::Good),
        CallState::Ended if call.answered_at.is_none() => ("Not answered", Tone::Neutral),
        CallState::Ended if was_ended_by_choice(call) => ("Ended", Tone::Good),
        CallState::Ended => ("Ended", Tone::Doubt),
    }
}

pub(crate) fn was_ended_by_choice(call: &VoiceCall) -> bool {
    use CauseCode::*;
    let code = call.cause.as_ref().map(|cause| &cause.code);
    // An outgoing call is declined by the other side, which is news to the desk.
    matches!(code, Some(Left | Cancelled | EndedByNetwork))
        || matches!(code, Some(AnsweredElsewhere | Transferred | Forwarded | Patched))
        || code == Some(&Declined) && call.direction == Direction::Incoming
}

/// Returns what kind of call it is and how it came about, on one line.
pub(crate) fn call_details(call: &VoiceCall) -> String {
    let origin = match (call.kind, call.direction) {
        (_, Direction::Outgoing) if call.listen => "Ambient listening".into(),
        (_, Direction::Incoming) if call.listen => "Ambient listening, begun at the radio".into(),
        (CallKind::Group, Direction::Incoming) => {
            format!("Group call from {}", call.caller_label())
        }
        (CallKind::Group, Direction::Outgoing) if call.automatic => "Chat group".into(),
        (CallKind::Group, Direction::Outgoing) => "Outgoing group call".into(),
        (CallKind::Private, Direction::Incoming) => "Incoming private call".into(),
        (CallKind::Private, Direction::Outgoing) => "Outgoing private call".into(),
    };
    let role = |words, role: &Option<Named>| Some(format!("{words} {}", role.as_ref()?.label()));
    let roles = [role("As", &call.caller_alias), role("To the role", &call.target_alias)];
    let mut parts = vec![origin.as_str()];
    parts.extend(call.to_several.then_some(match call.kind {
        CallKind::Group => "Ad hoc",
        CallKind::Private => "First to answer",
    }));
    parts.extend((!call.patched.is_empty()).then_some("Patch"));
    parts.extend(call.transferred.then_some("Passed on"));
    parts.extend(roles.iter().flatten().map(String::as_str));
    parts.extend(call.broadcast.then_some("Broadcast"));
    parts.extend(call.remotely_initiated.then_some("Remotely initiated"));
    parts.extend(call.priority.as_ref().map(Priority::as_str));
    parts.join(" · ")
}

/// Returns the functional alias of the other person in a private call.
pub(crate) fn peer_role(call: &VoiceCall) -> Option<&Named> {
    match (call.kind, call.direction) {
        (CallKind::Group, _) => None,
        (_, Direction::Incoming) => call.caller_alias.as_ref(),
        (_, Direction::Outgoing) => call.target_alias.as_ref(),
    }
    .filter(|role| Some(&role.id) != call.peer())
}

/// Returns the name of the alert's group, which is empty if the alert names no group.
pub(crate) fn alert_group(alert: &Alert) -> String {
    let id = alert.group.as_ref().map(McpttId::short);
    alert.group_name.as_deref().or(id).unwrap_or_default().to_owned()
}

pub(crate) fn caller(call_back: &CallBack) -> &str {
    call_back.user_name.as_deref().unwrap_or(call_back.user.short())
}

/// Writes a position, such as `48.20817° N, 16.37382° E`.
pub(crate) fn coordinates(Position { latitude, longitude, .. }: Position) -> String {
    let (north, east) = (degrees(latitude.abs()), degrees(longitude.abs()));
    let side = |degrees: f64, positive, negative| if degrees < 0.0 { negative } else { positive };
    format!("{north}° {}, {east}° {}", side(latitude, 'N', 'S'), side(longitude, 'E', 'W'))
}

/// Writes degrees to five places, which is about a metre.
pub(crate) fn degrees(degrees: f64) -> String {
    format!("{degrees:.5}")
}

/// Writes what a radio has told beside its coordinates, such as `±11 m · 130 m high · 40 km/h NE`.
pub(crate) fn fix(Position { accuracy_m, altitude_m, speed_kmh, heading, .. }: Position) -> String {
    let parts =
        [
            Some(accuracy_m.map_or("Accuracy not reported".to_owned(), |metres| {
                format!("±{}", distance(metres))
            })),
            altitude_m.map(|metres| format!("{metres} m high")),
            speed_kmh.map(|speed| {
                format!("{speed} km/h {}", heading.filter(|_| speed > 0).map_or("", compass))
            }),
        ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

pub(crate) fn distance(metres: u32) -> String {
    match metres {
        ..1000 => format!("{metres} m"),
        _ => format!("{}.{} km", (metres + 50) / 1000, (metres + 50) % 1000 / 100),
    }
}

pub(crate) fn compass(degrees: u16) -> &'static str {
    ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][(usize::from(degrees) * 2 + 45) / 90 % 8]
}

/// Names a roll call by whom it calls.
pub(crate) fn roll_call(batch: &Batch) -> String {
    let name = batch.name.clone().unwrap_or_else(|| counted(batch.member_count.into(), RADIOS));
    if batch.repeats.is_some() { format!("{name}, again") } else { name }
}

pub(crate) fn age(milliseconds: i64) -> String {
    match milliseconds.max(0) / 1000 {
        seconds @ ..60 => format!("{seconds} s ago"),
        seconds @ ..7200 => format!("{} min ago", seconds / 60),
        seconds @ ..172_800 => format!("{} h ago", seconds / 3600),
        seconds => format!("{} days ago", seconds / 86_400),
    }
}

#[cfg(test)]
mod tests {
    use shared::Timestamp;

    use super::*;

    #[test]
    fn coordinates_name_their_hemispheres() {
        let at =
            |latitude, longitude| coordinates(Position::new(latitude, longitude, Timestamp(0)));
        assert_eq!(at(48.208_174, -0.5), "48.20817° N, 0.50000° W");
        assert_eq!(at(-33.9, 151.2), "33.90000° S, 151.20000° E");
    }

    #[test]
    fn an_age_is_told_in_the_unit_that_suits_it() {
        let ages = [-5, 59_999, 60_000, 7_200_000, 172_800_000].map(age);
        assert_eq!(ages, ["0 s ago", "59 s ago", "1 min ago", "2 h ago", "2 days ago"]);
    }
}
