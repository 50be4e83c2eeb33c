//! Changes of affiliation, and what their watchers see.

use simulator::Rights;

use crate::support::{Bench, CLIENT_ID, Client, Sip, id, seconds};

/// The groups of the first device in each NOTIFY of the next second.
fn steps(bench: &mut Bench) -> Vec<String> {
    bench.notifications().iter().map(|notify| notify.groups().remove(0)).collect()
}

#[test]
fn a_group_is_affiliating_first_and_takes_requests_only_once_affiliated() {
    let (mut bench, desk) = Bench::ready();
    let (_, first) = bench.follow(&desk, "ladder2");
    bench.accepts(desk.publish("ladder2", &first.tuples()[0], "fire-ops hazmat"));
    let echo = bench.take_one("NOTIFY");
    assert_eq!(echo.groups(), ["fire-ops hazmat+"]);
    assert!(echo.body.contains("p-id>p&amp;1</"));
    assert_eq!(bench.radio("ladder2").devices[0].affiliating, [id("hazmat")]);
    assert_eq!(bench.ask(desk.group_call("ladder2", "hazmat")).verdict(), (403, Some(120)));

    assert_eq!(steps(&mut bench), ["fire-ops hazmat"]);
    assert_eq!(bench.radio("ladder2").devices[0].affiliated, [id("fire-ops"), id("hazmat")]);
    assert_eq!(bench.outcomes_of(desk.group_call("ladder2", "hazmat"))[0].outcome(), "success");
}

#[test]
fn a_publish_replaces_the_whole_list() {
    let (mut bench, desk) = Bench::ready();
    bench.follow(&desk, "ladder2");
    bench.accepts(desk.publish("ladder2", &bench.device("ladder2"), "hazmat"));
    assert_eq!(bench.radio("ladder2").devices[0].deaffiliating, [id("fire-ops")]);
    assert_eq!(bench.ask(desk.group_call("ladder2", "fire-ops")).verdict(), (403, Some(120)));
    assert_eq!(steps(&mut bench), ["fire-ops- hazmat+", "hazmat"]);

    bench.accepts(desk.publish("ladder2", &bench.device("ladder2"), "hazmat").set("Expires", 0));
    assert_eq!(steps(&mut bench), ["hazmat-", ""]);
}

#[test]
fn a_publish_that_changes_nothing_is_still_echoed() {
    let (mut bench, desk) = Bench::ready();
    bench.follow(&desk, "ladder2");
    bench.accepts(desk.publish("ladder2", &bench.device("ladder2"), "fire-ops"));
    assert_eq!(steps(&mut bench), ["fire-ops"]);
}

#[test]
fn a_non_member_an_unknown_group_and_one_too_many_never_become_affiliated() {
    let mut bench = Bench::with(|network| network.max_affiliations = 2);
    let desk = bench.sign_on("desk1");
    bench.follow(&desk, "rescue3");
    let device = bench.device("rescue3");
    bench.accepts(desk.publish("rescue3", &device, "fire-ops nowhere traffic"));
    assert_eq!(steps(&mut bench), ["fire-ops nowhere+ traffic+", "fire-ops"]);
    bench.accepts(desk.publish("rescue3", &device, "ems fire-ops hazmat"));
    assert_eq!(steps(&mut bench), ["ems+ fire-ops hazmat+", "ems fire-ops"]);
}

#[test]
fn one_radio_is_never_confirmed() {
    let (mut bench, desk) = Bench::ready();
    bench.follow(&desk, "patrol22");
    bench.accepts(desk.publish("patrol22", &bench.device("patrol22"), "police-north police-south"));
    bench.wait(seconds(600));
    assert_eq!(steps(&mut bench), ["police-north+ police-south"]);
}

#[test]
fn each_device_has_its_own_list_and_any_of_them_takes_a_request() {
    let (mut bench, desk) = Bench::ready();
    let (_, first) = bench.follow(&desk, "okafor");
    assert_eq!(first.groups(), ["police-north", "command"]);
    bench.accepts(desk.publish("okafor", &first.tuples()[1], "traffic"));
    assert_eq!(bench.notifications()[1].groups(), ["police-north", "traffic"]);
    bench.accepts(desk.group_call("okafor", "traffic"));
    bench.accepts(desk.group_call("okafor", "police-north"));
}

#[test]
fn a_radio_that_is_switched_off_has_no_tuple() {
    let (mut bench, desk) = Bench::ready();
    assert!(bench.follow(&desk, "brush6").1.tuples().is_empty());
    assert_eq!(bench.radio("brush6").devices, []);
    let error = bench.engine.set_affiliation(bench.now, &id("brush6"), 0, &[]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "sip:brush6@mcx.example has no device 0 on the simulated network"
    );
}

#[test]
fn a_wrong_publish_is_refused_and_changes_nothing() {
    let (mut bench, desk) = Bench::ready();
    let viewer = bench.sign_on("desk2");
    bench.follow(&viewer, "ladder2");
    let device = bench.device("ladder2");
    let good = || desk.publish("ladder2", &device, "hazmat");
    for (request, status) in [
        (good().set("Expires", 3600), 423),
        (good().without("Expires"), 423),
        (viewer.publish("ladder2", &device, "hazmat"), 403),
        (desk.publish("ladder2", CLIENT_ID, "hazmat"), 403),
        (desk.publish("brush6", &device, "hazmat"), 480),
        (desk.publish("nobody", &device, "hazmat"), 404),
        (Client::new("stranger").publish("ladder2", &device, "hazmat"), 404),
        (good().edit(r#"entity="sip:ladder2"#, r#"entity="sip:engine7"#), 400),
        (good().edit("</tuple>", r#"</tuple><tuple id="b"/>"#), 400),
        (good().edit("sip:hazmat@", ""), 400),
        (good().edit("application/pidf+xml", "text/plain"), 400),
    ] {
        let response = bench.ask(request.clone());
        assert_eq!(response.status(), status, "{request}");
        assert_eq!(response.all("Min-Expires") == ["4294967295"], status == 423);
    }
    assert_eq!(bench.notifications(), []);
}

#[test]
fn the_watchers_of_a_user_and_of_each_group_concerned_are_all_told() {
    let (mut bench, desk) = Bench::ready();
    let other = bench.sign_on("desk2");
    let (_, hazmat) = bench.follow(&desk, "hazmat");
    let members = ["decon1", "engine7", "foam2", "medic8", "munoz", "squad1"];
    assert_eq!(hazmat.tuples(), members.map(id));
    let (_, fire_ops) = bench.follow(&desk, "fire-ops");
    let (_, ems) = bench.follow(&desk, "ems");
    let watchers = [&desk, &other].map(|desk| bench.follow(desk, "ladder2").1);

    bench.turn_knob("ladder2", "hazmat");
    let sent = bench.notifications();
    let after = |first: &Sip| -> Vec<&Sip> {
        sent.iter().filter(|it| it.header("Call-ID") == first.header("Call-ID")).collect()
    };
    let lists_ladder = |first| -> Vec<bool> {
        after(first).iter().map(|it| it.tuples().contains(&id("ladder2"))).collect()
    };
    assert_eq!(lists_ladder(&hazmat), [true]);
    assert_eq!(lists_ladder(&fire_ops), [false]);
    assert!(after(&ems).is_empty());
    for first in &watchers {
        assert_eq!(after(first)[1].groups(), ["hazmat"]);
    }
}

#[test]
fn a_desk_has_a_tuple_while_it_is_on_the_network_and_needs_no_right_for_its_own() {
    let (mut bench, watcher) = Bench::ready();
    assert!(bench.follow(&watcher, "desk2").1.tuples().is_empty());
    let desk = bench.register("desk2");
    assert_eq!(bench.take_one("NOTIFY").tuples().len(), 1);
    bench.accepts(desk.authorise("desk2-access-token"));
    assert_eq!(bench.notifications().pop().unwrap().tuples(), [CLIENT_ID]);

    let rights = Rights { view_affiliation: false, change_affiliation: false, ..Rights::ALL };
    bench.engine.set_rights(bench.now, &id("desk2"), rights).unwrap();
    bench.accepts(desk.publish("desk2", CLIENT_ID, "ems"));
    assert_eq!(steps(&mut bench), ["ems+", "ems"]);
    assert_eq!(bench.follow(&desk, "desk2").1.groups(), ["ems"]);
}

#[test]
fn a_guest_without_a_token_names_its_own_client_and_loses_its_groups_when_it_lapses() {
    let (mut bench, watcher) = Bench::ready();
    let guest = Client::new("night");
    bench.accepts(guest.register().add("Expires", 60));
    bench.follow(&watcher, "traffic");
    bench.accepts(guest.publish("night", CLIENT_ID, "traffic"));
    let joined = bench.notifications().remove(0);
    assert!(joined.tuples().contains(&id("night")) && joined.body.contains(CLIENT_ID));
    bench.wait(seconds(60));
    assert_eq!(bench.take_one("NOTIFY").tuples(), ["motor1", "motor2"].map(id));
}
