//! Reads the messages of `/live`.

use serde::Deserialize;
use serde_json::{from_str, value::RawValue};
use shared::live::LiveMessage;

#[derive(Deserialize)]
struct Tagged {
    #[serde(rename = "type")]
    kind: String,
    data: Box<RawValue>,
}

/// Returns `None` for a type from a later version, and an error for a known type that cannot be
/// read. The derived reader cannot tell those apart, and would compile each type's reader twice.
pub(crate) fn read(text: &str) -> serde_json::Result<Option<LiveMessage>> {
    let Tagged { kind, data } = from_str(text)?;
    let data = data.get();
    Ok(Some(match kind.as_str() {
        "heartbeat" => LiveMessage::Heartbeat(from_str(data)?),
        "board" => LiveMessage::Board(from_str(data)?),
        "board_change" => LiveMessage::BoardChange(from_str(data)?),
        "affiliation" => LiveMessage::Affiliation(from_str(data)?),
        "holders" => LiveMessage::Holders(from_str(data)?),
        "position" => LiveMessage::Position(from_str(data)?),
        "map" => LiveMessage::Map(from_str(data)?),
        "map_change" => LiveMessage::MapChange(from_str(data)?),
        "training" => LiveMessage::Training(from_str(data)?),
        "transmissions" => LiveMessage::Transmissions(from_str(data)?),
        "transmission" => LiveMessage::Transmission(from_str(data)?),
        _ => return Ok(None),
    }))
}

#[cfg(test)]
mod tests {
    use shared::{
        Board, Sighting,
        live::{BoardChange, Heartbeat},
    };

    use super::*;
    use crate::ui::samples::{affiliation, alert, id, position, transmission};

    #[test]
    fn every_message_is_read_as_the_gateway_writes_it() {
        for message in [
            LiveMessage::Heartbeat(Heartbeat {
                has_storage: false,
                recording: shared::RecordingState::Behind,
            }),
            LiveMessage::Board(Board { alerts: vec![alert(1)], ..Board::default() }),
            LiveMessage::BoardChange(BoardChange {
                ended: vec![alert(1).id],
                ..Default::default()
            }),
            LiveMessage::Affiliation(affiliation()),
            LiveMessage::Position(Sighting {
                user: id("a"),
                user_name: None,
                position: position(1),
            }),
            LiveMessage::Training(Vec::new()),
            LiveMessage::Transmissions(vec![transmission(1, "ems")]),
            LiveMessage::Transmission(transmission(1, "ems")),
        ] {
            assert_eq!(read(&serde_json::to_string(&message).unwrap()).unwrap(), Some(message));
        }
    }

    #[test]
    fn a_new_type_is_skipped_and_an_unreadable_change_is_an_error() {
        assert_eq!(read(r#"{"type":"weather","data":{"wind":7}}"#).unwrap(), None);
        assert!(read(r#"{"type":"board_change","data":{"ended":[7]}}"#).is_err());
    }
}
