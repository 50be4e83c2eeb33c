//! Registration, of listed desks and of guests.

use crate::support::{Bench, Client, id, seconds, tcp, udp};

#[test]
fn a_listed_desk_is_challenged_and_then_given_a_service_route() {
    let (mut bench, desk) = (Bench::new(), Client::new("desk1"));
    let challenge = bench.ask(desk.register());
    assert_eq!(challenge.status(), 401);
    let granted = bench.accepts(desk.register_with(&challenge, "desk1-sip-password"));
    assert_eq!(granted.header("Contact"), "<sip:desk1@127.0.0.1:5062>;expires=3600");
    assert_eq!(granted.header("Service-Route"), "<sip:orig@127.0.0.1:5060;lr>");
    assert!(granted.header("Via").ends_with(";received=127.0.0.1;rport=5062"));
    assert!(granted.header("Server").starts_with("mcptt-dispatch-simulator/"));
}

#[test]
fn a_wrong_password_is_forbidden_and_registers_nothing() {
    let (mut bench, desk) = (Bench::new(), Client::new("desk1"));
    let challenge = bench.ask(desk.register());
    assert_eq!(bench.ask(desk.register_with(&challenge, "desk2-sip-password")).status(), 403);
    assert_eq!(bench.ask(desk.authorise("desk1-access-token")).verdict(), (403, None));
}

#[test]
fn an_old_nonce_is_challenged_as_stale() {
    let (mut bench, desk) = (Bench::new(), Client::new("desk1"));
    let old = bench.ask(desk.register());
    bench.wait(seconds(300));
    let new = bench.ask(desk.register_with(&old, "desk1-sip-password"));
    assert!(new.header("WWW-Authenticate").ends_with("stale=true"));
    bench.accepts(desk.register_with(&new, "desk1-sip-password"));
}

#[test]
fn the_response_lists_every_device_with_the_time_it_has_left() {
    let (mut bench, desk) = (Bench::new(), Client::new("night"));
    bench.accepts(desk.register().add("Expires", 60));
    bench.wait(seconds(10));
    let both = bench.accepts(desk.register().set("Contact", "<sip:b@[::1]:5070>;expires=9999"));
    let expected = ["<sip:night@127.0.0.1:5062>;expires=50", "<sip:b@[::1]:5070>;expires=3600"];
    assert_eq!(both.all("Contact"), expected);
    let none = bench.accepts(desk.register().set("Contact", "*").add("Expires", 0));
    assert!(none.all("Contact").is_empty());
}

#[test]
fn a_registration_ends_with_its_time_or_its_connection() {
    let (mut bench, desk) = (Bench::new(), Client::new("night"));
    bench.accepts(desk.register().add("Expires", 60));
    bench.wait(seconds(60));
    assert_eq!(bench.ask(desk.group_call("engine7", "fire-ops")).verdict(), (404, Some(141)));

    bench.flow = tcp(40000);
    bench.accepts(desk.register());
    bench.engine.handle_closed(bench.now, tcp(40000));
    bench.flow = tcp(40001);
    assert_eq!(bench.ask(desk.group_call("engine7", "fire-ops")).verdict(), (404, Some(141)));
}

#[test]
fn a_desk_may_send_from_another_port_but_not_from_another_host() {
    let (mut bench, desk) = Bench::ready();
    bench.flow = tcp(40000);
    bench.accepts(desk.group_call("engine7", "fire-ops"));
    bench.wait(seconds(1));
    assert_eq!(bench.received[0].0, udp(5062));
    bench.flow.peer.set_ip([127, 0, 0, 2].into());
    assert_eq!(bench.ask(desk.group_call("engine7", "fire-ops")).verdict(), (404, Some(141)));
}

#[test]
fn a_guest_of_any_name_registers_sends_and_gets_its_outcome() {
    for (sip_uri, mcptt_id) in [
        ("sip:night@county.example", id("night").as_str()),
        ("sip:desk1@county.example", "sip:desk1@county.example"),
        ("sip:engine7@county.example", "sip:engine7@county.example"),
    ] {
        let mut bench = Bench::new();
        let guest = Client { sip_uri: sip_uri.into(), ..Client::new("guest") };
        bench.accepts(guest.register());
        let outcomes = bench.outcomes_of(guest.group_call("engine7", "fire-ops"));
        assert_eq!(outcomes[0].header("To"), format!("<{sip_uri}>"));
        assert_eq!(outcomes[0].value("mcptt-request-uri/mcpttURI").unwrap(), mcptt_id);
    }
}

#[test]
fn a_guest_cannot_pose_as_a_radio() {
    let guest = Client { sip_uri: id("engine7"), ..Client::new("engine7") };
    assert_eq!(Bench::new().ask(guest.register()).status(), 403);
}

#[test]
fn guests_are_limited_and_those_who_left_make_room() {
    let mut bench = Bench::new();
    for number in 0..1000 {
        bench.accepts(Client::new(&format!("guest{number}")).register());
    }
    assert_eq!(bench.ask(Client::new("late").register()).status(), 500);
    bench.wait(seconds(3600));
    bench.accepts(Client::new("late").register());
}
