//! Service authorisation.

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};

use crate::support::{Bench, Client, id, seconds};

fn is_known(bench: &mut Bench, desk: &Client) -> bool {
    match bench.ask(desk.group_call("engine7", "fire-ops")).verdict() {
        (200, None) => true,
        (404, Some(141)) => false,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_desk_is_unknown_until_it_has_shown_its_own_token() {
    let mut bench = Bench::new();
    let desk = bench.register("desk1");
    assert_eq!(bench.ask(desk.authorise("desk2-access-token")).verdict(), (403, Some(101)));
    assert!(!is_known(&mut bench, &desk));
    assert_eq!(bench.accepts(desk.authorise("desk1-access-token")).header("Expires"), "3600");
    assert!(is_known(&mut bench, &desk));
}

#[test]
fn an_authorisation_lapses_unless_it_is_renewed_with_its_latest_tag() {
    let mut bench = Bench::new();
    let desk = bench.register("desk1");
    let first = bench.accepts(desk.authorise("desk1-access-token").set("Expires", 60));
    bench.wait(seconds(50));
    let second = bench.accepts(desk.renew(&first).add("Expires", 60));
    assert_eq!(bench.ask(desk.renew(&first)).status(), 412);
    bench.wait(seconds(59));
    assert!(is_known(&mut bench, &desk));
    bench.wait(seconds(1));
    assert!(!is_known(&mut bench, &desk));
    assert_eq!(bench.ask(desk.renew(&second)).status(), 412);
}

#[test]
fn an_expiry_of_zero_logs_off() {
    let mut bench = Bench::new();
    let desk = bench.register("desk1");
    let granted = bench.accepts(desk.authorise("desk1-access-token"));
    bench.accepts(desk.renew(&granted).add("Expires", 0));
    assert!(!is_known(&mut bench, &desk));
}

#[test]
fn the_token_may_come_in_the_register() {
    let (mut bench, desk) = (Bench::with(|net| net.desks[0].password = None), Client::new("desk1"));
    bench.accepts(desk.register_with_token("wrong"));
    assert!(!is_known(&mut bench, &desk));
    bench.accepts(desk.register_with_token("desk1-access-token"));
    assert!(is_known(&mut bench, &desk));
}

#[test]
fn a_guest_may_show_any_token_and_takes_the_mcptt_id_that_it_names() {
    let claims = BASE64_URL_SAFE_NO_PAD.encode(r#"{"mcptt_id":"sip:ann@county.example"}"#);
    for (token, mcptt_id) in [
        ("opaque", id("night").as_str()),
        ("sip:bob@county.example", "sip:bob@county.example"),
        (&format!("e30.{claims}.signature"), "sip:ann@county.example"),
    ] {
        let (mut bench, guest) = (Bench::new(), Client::new("night"));
        bench.accepts(guest.register());
        bench.accepts(guest.authorise(token));
        bench.accepts(guest.authorise(token));
        let outcomes = bench.outcomes_of(guest.group_call("engine7", "fire-ops"));
        assert_eq!(outcomes[0].value("mcptt-request-uri/mcpttURI").unwrap(), mcptt_id);
    }
}

#[test]
fn a_token_that_names_someone_else_or_is_empty_fails() {
    let (mut bench, guest) = (Bench::new(), Client::new("night"));
    bench.accepts(guest.register());
    for token in [id("desk1"), id("engine7"), String::new()] {
        assert_eq!(bench.ask(guest.authorise(&token)).verdict(), (403, Some(101)));
    }
}

#[test]
fn a_forgotten_desk_is_unknown_until_it_shows_its_token_anew() {
    let mut bench = Bench::new();
    let guest = Client::new("night");
    bench.accepts(guest.register());
    for (desk, token) in [(bench.register("desk1"), "desk1-access-token"), (guest, "any")] {
        let granted = bench.accepts(desk.authorise(token));
        bench.engine.forget_authorisation(bench.now, &id(&desk.user)).unwrap();
        assert!(!is_known(&mut bench, &desk));
        assert_eq!(bench.ask(desk.subscribe("engine7")).verdict(), (404, Some(141)));
        assert_eq!(bench.ask(desk.renew(&granted)).status(), 412);
        bench.accepts(desk.authorise(token));
        assert!(is_known(&mut bench, &desk));
    }
    let error = bench.engine.forget_authorisation(bench.now, &id("engine7")).unwrap_err();
    assert_eq!(error.to_string(), "the simulated network has no desk sip:engine7@mcx.example");
}
