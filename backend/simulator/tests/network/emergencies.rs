//! Emergency alerts, and location.

use simulator::{Action, Position, Rights};

use crate::support::{Bench, CLIENT_ID, Sip, assert_valid, id, seconds};

fn alert_indication(message: &Sip) -> String {
    message.value("alert-ind/mcpttBoolean").unwrap()
}

fn recipients(messages: &[Sip]) -> Vec<String> {
    messages.iter().map(|message| message.uri_of("request-uri")).collect()
}

#[test]
fn an_alert_goes_to_the_group_s_desks_or_else_to_all_and_repeats_until_it_is_cancelled() {
    let (mut bench, desk) = Bench::ready();
    bench.sign_on("desk2");
    bench.follow(&desk, "fire-ops");
    bench.act("engine7", Action::RaiseAlert);
    let alerts = bench.take("MESSAGE");
    assert_eq!(recipients(&alerts), [id("desk1"), id("desk2")]);
    assert_valid(alerts[0].info());
    assert_eq!(alert_indication(&alerts[0]), "true");
    assert_eq!(alerts[0].uri_of("calling-user-id"), id("engine7"));
    assert_eq!(alerts[0].uri_of("calling-group-id"), id("fire-ops"));
    assert_eq!(alerts[0].value("mc-org").unwrap(), "Fire Department");
    assert!(alerts[0].body.contains(r#"<Report ReportType="Emergency">"#));
    assert!(bench.take_one("NOTIFY").body.contains("groupStatus>emergency<"));

    bench.on_group("desk2", "fire-ops");
    bench.wait(seconds(60));
    assert_eq!(recipients(&bench.take("MESSAGE")), [id("desk2"), id("desk2")]);
    assert_eq!(bench.radio("engine7").alert.unwrap().sent, 3);

    bench.act("engine7", Action::CancelAlert);
    bench.wait(seconds(60));
    let cancels = bench.take("MESSAGE");
    assert_eq!(recipients(&cancels), [id("desk1"), id("desk2")]);
    assert_eq!(
        (alert_indication(&cancels[0]), cancels[0].value("originated-by")),
        ("false".into(), None)
    );
    assert!(!bench.take("NOTIFY").last().unwrap().body.contains("groupStatus"));
}

#[test]
fn a_desk_s_cancel_needs_its_right_is_confirmed_and_reaches_the_other_desks() {
    let (mut bench, desk) = Bench::ready();
    let other = bench.sign_on("desk2");
    let rights = Rights { cancel_alert: false, ..Rights::ALL };
    bench.engine.set_rights(bench.now, &id("desk2"), rights).unwrap();
    bench.act("engine7", Action::RaiseAlert);
    bench.take("MESSAGE");
    assert_eq!(bench.ask(other.cancel_alert("engine7", "fire-ops")).status(), 403);
    assert_eq!(bench.ask(desk.cancel_alert("engine7", "hazmat")).status(), 400);
    assert_eq!(bench.ask(desk.cancel_alert("engine7", "nowhere")).verdict(), (404, Some(163)));
    assert!(bench.radio("engine7").alert.is_some());

    let [news, confirmation] =
        bench.outcomes_of(desk.cancel_alert("engine7", "fire-ops")).try_into().unwrap();
    assert_eq!(news.uri_of("request-uri"), id("desk2"));
    assert_eq!(news.value("originated-by/mcpttURI").unwrap(), id("engine7"));
    assert_valid(confirmation.info());
    assert_eq!(alert_indication(&confirmation), "false");
    assert_eq!(confirmation.value("alert-ind-rcvd/mcpttBoolean").unwrap(), "true");
    assert_eq!(confirmation.value("mcptt-client-id/mcpttString").unwrap(), CLIENT_ID);
    assert_eq!(bench.radio("engine7").alert, None);
}

#[test]
fn coordinates_are_coded_as_ts_23_032_says_in_all_four_quadrants() {
    let (mut bench, _) = Bench::ready();
    for (latitude, longitude, coded) in [
        (45.0, 90.0, [0x40_0000, 0x40_0000]),
        (-45.0, 90.0, [0x40_0000, 0xc0_0000]),
        (22.5, -45.0, [0xe0_0000, 0x20_0000]),
        (-90.0, -0.000_001, [0xff_ffff, 0xff_ffff]),
    ] {
        bench.act("engine7", Action::MoveTo(Position::new(latitude, longitude).unwrap()));
        bench.act("engine7", Action::ReportPosition);
        let report = bench.take_one("MESSAGE");
        assert_eq!(report.uri_of("calling-user-id"), id("engine7"));
        for (name, number) in ["longitude", "latitude"].into_iter().zip(coded) {
            let element = format!(r#"<{name} type="Normal"><threebytes>{number}<"#);
            assert!(report.body.contains(&element), "{report}");
        }
    }
    assert!(Position::new(90.1, 0.0).is_err() && Position::new(0.0, f64::NAN).is_err());
}

#[test]
fn a_desk_is_configured_once_and_can_ask_a_radio_where_it_is() {
    let mut bench = Bench::with(|network| network.configures_location = true);
    let desk = bench.sign_on("desk1");
    bench.accepts(desk.authorise("desk1-access-token"));
    assert!(bench.take_one("MESSAGE").body.contains("<Configuration "));

    bench.accepts(desk.location("engine7", r#"<Report ReportType="NonEmergency"/>"#));
    bench.accepts(desk.location("engine7", r#"<Request RequestId="a&amp;1"/>"#));
    assert!(
        bench.take_one("MESSAGE").body.contains(r#"ReportID="a&amp;1" ReportType="NonEmergency""#)
    );
    assert_eq!(bench.ask(desk.location("brush6", "<Request/>")).status(), 480);
}
