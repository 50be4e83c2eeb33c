//! The transfer and the forwarding of private calls.

use simulator::{Action, CallType};

use crate::support::{Bench, Client, Sip, assert_valid, id, seconds, uri_element};

fn transfer(desk: &Client, party: &str, target: &str) -> Sip {
    desk.for_user("MESSAGE", party, &uri_element("mcptt-called-party-id", target))
        .extended("<request-type>transfer-private-call-request</request-type>")
}

fn forward(desk: &Client, caller: &str, target: &str) -> Sip {
    desk.for_user("MESSAGE", caller, "").extended(&format!(
        "<request-type>forward-private-call-request</request-type>\
         <forwarding-target-orig-id>{}</forwarding-target-orig-id>\
         <forwarding-reason>manual-input</forwarding-reason>",
        id(target)
    ))
}

fn extension(message: &Sip, name: &str) -> String {
    assert_valid(message.info());
    message.value(&format!("anyExt/{name}")).unwrap()
}

#[test]
fn a_radio_follows_a_transfer_and_reports_how_it_went() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    let outcome = |bench: &mut Bench, target| {
        bench.accepts(transfer(&desk, "engine7", target));
        bench.wait(seconds(1));
        extension(&bench.take_one("MESSAGE"), "transfer-call-outcome")
    };
    assert_eq!(outcome(&mut bench, "desk2"), "fail");
    bench.connect(&desk, desk.invite_user("engine7"));
    assert_eq!(outcome(&mut bench, "engine9"), "fail");
    assert_eq!(outcome(&mut bench, "desk2"), "success");
    let invite = bench.take_one("INVITE");
    assert_eq!(invite.uri_of("calling-user-id"), id("engine7"));
    assert_eq!(extension(&invite, "call-transfer-ind"), "true");
}

#[test]
fn a_radio_follows_a_forwarding_that_comes_after_the_480() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.answer = Some(480);
    bench.call("engine7", "desk1", CallType::Normal);
    bench.take_one("INVITE");
    bench.answer = Some(200);
    let [outcome] = bench.outcomes_of(forward(&desk, "engine7", "desk2")).try_into().unwrap();
    assert_eq!(extension(&outcome, "forwarding-call-outcome"), "success");
    let invite = bench.take_one("INVITE");
    let stated = ["call-forwarding-ind", "forwarding-sequence-number", "forwarded-by-mcptt-id"];
    assert_eq!(stated.map(|name| extension(&invite, name)), ["true", "1", &id("desk1")]);
}

#[test]
fn a_radio_asks_for_a_transfer_and_hangs_up_on_its_success() {
    let (mut bench, desk) = Bench::ready();
    bench.connect(&desk, desk.invite_user("engine7"));
    bench.act("engine7", Action::Transfer { target: &id("medic4") });
    let request = bench.take_one("MESSAGE");
    assert_eq!(extension(&request, "request-type"), "transfer-private-call-request");
    assert_eq!(request.uri_of("called-party-id"), id("medic4"));
    bench.accepts(desk.for_user("MESSAGE", "engine7", "").extended(
        "<response-type>transfer-private-call-response</response-type>\
         <transfer-call-outcome>success</transfer-call-outcome>",
    ));
    bench.take_one("BYE");
}

#[test]
fn a_radio_forwards_the_call_of_a_desk_and_then_declines_it() {
    let (mut bench, desk) = Bench::ready();
    bench.act("engine7", Action::SetForwarding(Some(&id("medic4"))));
    assert_eq!(bench.ask(desk.invite_user("engine7")).status(), 180);
    assert_eq!(extension(&bench.take_one("MESSAGE"), "forwarding-target-id"), id("medic4"));
    bench.wait(seconds(1));
    assert_eq!(bench.take("SIP/2.0")[0].verdict(), (480, Some(175)));
    bench.act("engine7", Action::SetForwarding(None));
    bench.connect(&desk, desk.invite_user("engine7"));
}

#[test]
fn requests_pass_between_desks_that_have_the_right() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.accepts(forward(&desk, "desk2", "medic4"));
    let relayed = bench.take_one("MESSAGE");
    assert_eq!(relayed.uri_of("calling-user-id"), id("desk1"));
    assert_eq!(extension(&relayed, "forwarding-target-id"), id("medic4"));
    assert_eq!(bench.ask(forward(&desk, "desk2", "medic4").edit("-orig-", "-")).status(), 400);
    bench.bar_supplementary_services("desk1");
    assert_eq!(bench.ask(transfer(&desk, "desk2", "medic4")).verdict(), (403, Some(170)));
    assert_eq!(bench.ask(forward(&desk, "desk2", "medic4")).verdict(), (403, Some(173)));
}
