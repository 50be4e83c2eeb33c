//! What a protected network sends about emergencies and the participants of a call.

use std::time::Duration;

use rsip::Method;

use super::desk::{Bench, Desk, body, id, info, value};
use crate::{
    CallType,
    sip::{Request, Response, syntax},
};

/// A desk that has placed an emergency call to Traffic, with the call's 200.
fn in_emergency_call() -> (Bench, Desk, Response) {
    let mut bench = Bench::new(|_| {});
    let (mut desk, group) = (bench.sign_on("ann", 7000), id("traffic").to_string());
    bench.engine.set_affiliation(bench.now, &desk.id.to_string(), 0, &[&group]).unwrap();
    bench.wait(Duration::from_secs(1));
    let parameters = value("mcptt-request-uri", group) + &value("emergency-ind", true);
    let parameters = format!("<session-type>prearranged</session-type>{parameters}");
    let parts = [info(&parameters), desk.sdp("RTP/SAVP", "")];
    let answer = bench.accepts(&desk.sealed(Method::Invite, &parts));
    (bench, desk, answer)
}

fn cancel(desk: &mut Desk) -> Request {
    let parameters = value("mcptt-request-uri", id("traffic"))
        + &value("emergency-ind", false)
        + &value("mcptt-client-id", "client");
    desk.sealed(Method::Message, &[info(&parameters)])
}

#[test]
fn the_state_in_a_refusal_and_the_confirmation_of_a_cancel_are_protected() {
    let (mut bench, mut desk, _) = in_emergency_call();
    let Response { code, headers, body: sealed, .. } =
        bench.ask(&cancel(&mut desk).with("Resource-Priority", "mcpttp.15"));
    let refusal = Request { headers, body: sealed, ..desk.request(Method::Message) };
    assert_eq!((code, body(&refusal).contains("mcpttBoolean")), (403, false));
    let stated = r#"<emergency-ind type="Normal"><mcpttBoolean>true<"#;
    assert!(body(&desk.open(&refusal).unwrap()).contains(stated));

    bench.accepts(&cancel(&mut desk));
    let confirmation = bench.take(Method::Message);
    assert!(!body(&confirmation).contains("mcx.example"));
    assert!(body(&desk.open(&confirmation).unwrap()).contains("emergency-ind-rcvd"));
    assert_eq!(bench.engine.group_call_type(&id("traffic").to_string()), CallType::Normal);
}

#[test]
fn a_list_of_participants_is_signed_and_has_no_readable_identity() {
    let (mut bench, mut desk, answer) = in_emergency_call();
    let uri = syntax::address_uri(answer.headers.get("Contact").unwrap()).into();
    let subscribe =
        desk.sealed(Method::Subscribe, &[info(&value("mcptt-request-uri", id("traffic")))]);
    bench.accepts(&Request { uri, ..subscribe }.with("Event", "conference"));
    let notify = bench.take(Method::Notify);
    assert!(!body(&notify).contains("mcx.example"));
    assert!(
        body(&desk.open(&notify).unwrap()).contains(r#"<user entity="sip:motor1@mcx.example""#)
    );
}
