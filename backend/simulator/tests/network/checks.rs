//! What the server refuses, with which status and warning.

use simulator::{Engine, Habit, Network};

use crate::support::{Bench, Sip, id, seconds, tcp};

#[test]
fn each_fault_has_its_status_and_warning_and_reaches_no_radio() {
    let (mut bench, desk) = Bench::ready();
    let good = || desk.group_call("engine7", "fire-ops");
    let second_entry = format!(r#"<entry uri="{}"/></list>"#, id("medic4"));
    let elsewhere = "MESSAGE sip:other@mcx.example SIP/2.0".into();
    for (request, verdict) in [
        (desk.group_call("engine1", "mutual-aid"), (403, Some(167))),
        (desk.group_call("ladder2", "hazmat"), (403, Some(120))),
        (desk.group_call("engine7", "nowhere"), (404, Some(163))),
        (desk.group_call("nobody", "fire-ops"), (404, None)),
        (desk.private_call("nobody", "medic4"), (404, None)),
        (desk.group_call("brush6", "fire-ops"), (480, None)),
        (desk.private_call("brush6", "medic4"), (480, None)),
        (desk.private_call("desk2", "medic4"), (480, None)),
        (good().edit("</list>", &second_entry), (403, Some(145))),
        (good().edit("application/resource-lists+xml", "text/plain"), (403, Some(145))),
        (good().edit("Normal", "Encrypted"), (403, Some(140))),
        (good().edit("mcptt-request-uri", "mcptt-called-party-id"), (400, None)),
        (good().edit("initiated-group", "initiated-private"), (400, None)),
        (good().edit("sip:fire-ops@", ""), (400, None)),
        (good().edit("</mcpttinfo>", ""), (400, None)),
        (good().edit("mcpttInfo:1.0", "mcpttInfo:2.0"), (400, None)),
        (good().edit("remotely-initiated-group-call", "other"), (501, None)),
        (good().without("Accept-Contact"), (403, None)),
        (good().without("Call-ID"), (400, None)),
        (Sip { start_line: elsewhere, ..good() }, (404, None)),
        (desk.authorise("desk1-access-token").set("Event", "dialog"), (489, None)),
        (desk.request("INFO"), (405, None)),
        (desk.request("BYE"), (481, None)),
    ] {
        assert_eq!(bench.ask(request.clone()).verdict(), verdict, "{request}");
    }
    bench.wait(seconds(60));
    assert_eq!(bench.received, []);
    for radio in Network::sample().radios {
        assert_eq!(bench.engine.radio(&radio.id).unwrap().requests, 0);
    }
}

#[test]
fn each_kind_of_request_needs_its_own_right() {
    let mut bench = Bench::with(|network| {
        network.desks[0].may_request_group_call = false;
        network.desks[1].may_request_private_call = false;
    });
    let (first, second) = (bench.sign_on("desk1"), bench.sign_on("desk2"));
    assert_eq!(bench.ask(first.group_call("engine7", "fire-ops")).verdict(), (403, Some(157)));
    assert_eq!(bench.ask(second.private_call("engine7", "medic4")).verdict(), (403, Some(158)));
    bench.accepts(first.private_call("engine7", "medic4"));
    bench.accepts(second.group_call("engine7", "fire-ops"));
}

#[test]
fn identities_compare_as_sip_uris_do() {
    let (mut bench, desk) = Bench::ready();
    let to = |uri| desk.group_call("engine7", "fire-ops").edit(&id("engine7"), uri);
    bench.accepts(to("SIP:%65ngine7@MCX.example"));
    assert_eq!(bench.ask(to("sip:Engine7@mcx.example")).status(), 404);
}

#[test]
fn too_much_work_gets_500_with_retry_after_until_it_is_done() {
    let mut bench = Bench::with(|network| network.radios[0].habit = Habit::Slow(seconds(5)));
    bench.flow = tcp(40000);
    let desk = bench.sign_on("desk1");
    for _ in 0..10_000 {
        bench.accepts(desk.group_call("engine7", "fire-ops"));
    }
    let refusal = bench.ask(desk.group_call("engine7", "fire-ops"));
    assert_eq!((refusal.status(), refusal.header("Retry-After")), (500, "5"));
    bench.wait(seconds(5));
    assert_eq!(bench.take("MESSAGE").len(), 10_000);
    bench.accepts(desk.group_call("engine7", "fire-ops"));
}

#[test]
fn a_wrong_network_does_not_start_and_says_why() {
    let error = |change: fn(&mut Network)| {
        let mut network = Network::sample();
        change(&mut network);
        Engine::new(&network, 0).err().unwrap().to_string()
    };
    assert_eq!(
        error(|network| network.psi = "pf".into()),
        r#"the simulated network names "pf", which is not a SIP or tel: URI"#
    );
    assert_eq!(
        error(|network| network.groups[0].id = id("engine7")),
        "the simulated network lists sip:engine7@mcx.example twice"
    );
}
