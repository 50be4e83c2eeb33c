use std::collections::HashSet;

use mcptt::rejection_cause;
use shared::{Cause, CauseCode, Request};

fn request() -> Request {
    serde_json::from_value(serde_json::json!({
        "id": "01890a5d-ac96-774b-bcce-b302099a8057", "dispatcher": "desk1", "revision": 1,
        "created_at": "2026-01-01T00:00:00Z", "updated_at": "2026-01-01T00:00:00Z",
        "kind": "group", "notify": true, "verify_affiliation": false, "state": "sending",
        "remote_user": "sip:ladder2@mcx.example", "remote_user_name": "Ladder 2",
        "target": "sip:hazmat@mcx.example", "target_name": "Hazmat",
    }))
    .unwrap()
}

#[test]
fn a_cause_has_a_sentence_with_the_numbers_beside_it() {
    let sentence = Cause::new(CauseCode::NotAffiliated, "Ladder 2 is not affiliated to Hazmat.");
    let expected = Cause { sip_status: Some(403), warning: Some(120), ..sentence };
    assert_eq!(rejection_cause(&request(), 403, Some(120)), expected);
}

#[test]
fn someone_outside_the_directory_goes_by_their_id() {
    let request = Request { remote_user_name: None, ..request() };
    let message = rejection_cause(&request, 403, Some(120)).message;
    assert_eq!(message, "ladder2@mcx.example is not affiliated to Hazmat.");
}

#[test]
fn a_404_blames_the_radio_only_without_a_warning() {
    let code = |warning| rejection_cause(&request(), 404, warning).code.to_string();
    assert_eq!(code(None), "not_registered");
    assert_eq!(code(Some(141)), "dispatcher_unknown");
    assert_eq!(code(Some(999)), "rejected");
}

/// Programs rely on the codes, so a change to this snapshot is a change to the API.
#[test]
fn the_codes_and_sentences_are_as_their_snapshot() {
    let request = request();
    let warnings =
        (100..200).map(|number| ("warning", number, rejection_cause(&request, 403, Some(number))));
    let statuses =
        (300..700).map(|number| ("status", number, rejection_cause(&request, number, None)));
    let mut seen = HashSet::new();
    let causes =
        statuses.chain(warnings).filter(|(_, _, cause)| seen.insert(cause.message.clone()));
    let lines = causes.map(|(source, number, cause)| {
        format!("{source} {number} {}: {}\n", cause.code, cause.message)
    });
    insta::assert_snapshot!("causes", lines.collect::<String>());
}
