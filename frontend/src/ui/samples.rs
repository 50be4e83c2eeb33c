//! Values for the unit tests to start from.

use serde_json::json;
use shared::{
    Affiliation, Alert, Entry, EntryKind, McpttId, Position, Request, Right, Rights, State,
    Timestamp, VoiceCall,
};

pub(crate) fn id(user: &str) -> McpttId {
    format!("sip:{user}@mcx.example").parse().unwrap()
}

/// Returns an entry whose ID is its name in lower case, without spaces.
pub(crate) fn entry(kind: EntryKind, name: &str) -> Entry {
    let id = id(&name.to_lowercase().replace(' ', ""));
    Entry::new(kind, id, name.into())
}

pub(crate) fn all_rights() -> Rights {
    Right::ALL.iter().copied().collect()
}

/// Engine 7 is asked to call Fire Ops. A higher `number` is a later request.
pub(crate) fn request(number: i64, revision: u32, state: State) -> Request {
    serde_json::from_value(json!({
        "id": format!("00000000-0000-7000-8000-{number:012}"),
        "dispatcher": "desk1",
        "created_at": Timestamp(number),
        "updated_at": Timestamp(number),
        "revision": revision,
        "kind": "group",
        "remote_user": id("engine7"),
        "remote_user_name": "Engine 7",
        "target": id("fireops"),
        "target_name": "Fire Ops",
        "notify": true,
        "verify_affiliation": false,
        "state": state,
    }))
    .unwrap()
}

/// Engine 7 has called the desk, and is heard.
pub(crate) fn call(number: i64) -> VoiceCall {
    serde_json::from_value(json!({
        "id": format!("00000000-0000-7000-8000-{number:012}"),
        "dispatcher": "desk1",
        "revision": 1,
        "kind": "private",
        "direction": "incoming",
        "state": "active",
        "caller": id("engine7"),
        "caller_name": "Engine 7",
        "remotely_initiated": false,
        "created_at": Timestamp(number),
        "answered_at": Timestamp(number),
    }))
    .unwrap()
}

/// Returns an alert that nobody has acknowledged.
pub(crate) fn alert(number: i64) -> Alert {
    serde_json::from_value(json!({
        "id": format!("00000000-0000-7000-8000-{number:012}"),
        "revision": 1,
        "active": true,
        "desks": ["desk1"],
        "raised_at": Timestamp(number),
        "recorded": true,
    }))
    .unwrap()
}

pub(crate) fn acknowledged_alert(number: i64) -> Alert {
    Alert { acknowledged_at: Some(Timestamp(number)), ..alert(number) }
}

/// A higher `number` is a later position, further north.
pub(crate) fn position(number: i64) -> Position {
    Position::new(number as f64, 16.0, Timestamp(number))
}

/// The user is affiliated to EMS, and is still affiliating to Hazmat.
pub(crate) fn affiliation() -> Affiliation {
    serde_json::from_value(json!({
        "subject": id("a"), "type": "user", "knowledge": "known", "devices": 1,
        "call_ongoing": false,
        "items": [
            {"id": id("ems"), "name": "EMS", "status": "affiliated"},
            {"id": id("hazmat"), "status": "affiliating"},
        ],
    }))
    .unwrap()
}

/// Makes a finished transmission to a group. A higher number is a later one.
pub(crate) fn transmission(number: u8, group: &str) -> shared::Transmission {
    let transmission = serde_json::json!({
        "id": format!("00000000-0000-7000-8000-{number:012}"), "kind": "group", "target": id(group),
        "started_at": shared::Timestamp(number.into()), "duration_ms": 1000, "lost_ms": 0, "unrecorded_ms": 0,
        "live": false, "cut_off": false, "emergency": false, "recorded": false, "calls": [],
    });
    serde_json::from_value(transmission).unwrap()
}
