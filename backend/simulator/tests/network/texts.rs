//! MCData short data. The binary parts are written with one character for each byte.

use std::time::SystemTime;

use simulator::{Action, TextView};

use crate::support::{Bench, CLIENT_ID, Client, Sip, id, seconds};

const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcdata";
const FEATURES: &str =
    r#"+g.3gpp.mcdata.sds;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds""#;
/// A time, a conversation ID and a message ID.
const HEAD: &str = "\0timeconversation-id.the-message's-id";
const AT: SystemTime = SystemTime::UNIX_EPOCH;

/// Turns a request of MCPTT into its twin of MCData.
fn for_data(request: Sip) -> Sip {
    let start_line = request.start_line.replace("sip:pf@", "sip:mcdata@");
    let body = request.body.replace("mcptt", "mcdata");
    Sip { start_line, body, ..request }.set("P-Preferred-Service", ICSI)
}

fn sign_on(bench: &mut Bench, user: &str, groups: &str) -> Client {
    let desk = bench.sign_on(user);
    let challenge = bench.ask(desk.register());
    let register = desk.register_with(&challenge, &format!("{user}-sip-password"));
    bench.accepts(register.set("Contact", format!("<{}>;{FEATURES}", desk.contact)));
    bench.accepts(for_data(desk.authorise(&format!("{user}-access-token"))));
    bench.accepts(for_data(desk.publish(user, CLIENT_ID, groups)));
    desk
}

fn message(desk: &Client, to: &str, parameters: &str, parts: &[(&str, &str)]) -> Sip {
    let part = |(kind, content): &(&str, &str)| {
        format!("--cut\r\nContent-Type: application/vnd.3gpp.mcdata-{kind}\r\n\r\n{content}\r\n")
    };
    for_data(desk.for_user("MESSAGE", to, parameters))
        .set("P-Preferred-Service", format!("{ICSI}.sds"))
        .set("Accept-Contact", format!("*;{FEATURES};require;explicit"))
        .edit("--cut--", &(parts.iter().map(part).collect::<String>() + "--cut--"))
}

fn text(desk: &Client, kind: &str, to: &str, text: &str) -> Sip {
    let [high, low] = (text.len() as u16 + 1).to_be_bytes().map(char::from);
    let parameters = format!(
        "<request-type>{kind}-sds</request-type><mcdata-request-uri><mcdataURI>{}</mcdataURI>\
         </mcdata-request-uri><mcdata-client-id><mcdataString>{CLIENT_ID}</mcdataString>\
         </mcdata-client-id>",
        id(to)
    );
    let (signalling, payload) =
        (format!("\x01{HEAD}\u{83}"), format!("\x03\x01x{high}{low}\x01{text}"));
    message(desk, to, &parameters, &[("signalling", &signalling), ("payload", &payload)])
}

fn parts<'a>(message: &'a Sip, kind: &str) -> Vec<&'a str> {
    let parts = message.body.split("\r\n--simulated-");
    let head = format!("mcdata-{kind}\r\n\r\n");
    parts.filter_map(|part| Some(part.split_once(&head)?.1)).collect()
}

fn names(message: &Sip, element: &str, user: &str) -> bool {
    message.body.contains(&format!(r#"<mcdata-{element} type="Normal"><mcdataURI>{}<"#, id(user)))
}

#[test]
fn a_text_to_a_group_reaches_its_desks_and_comes_back_delivered_and_then_read() {
    let mut bench = Bench::new();
    let (desk, _) =
        (sign_on(&mut bench, "desk1", "traffic"), sign_on(&mut bench, "desk2", "traffic"));
    assert_eq!(bench.ask(text(&desk, "group", "traffic", "Hi")).status(), 202);
    let shown = TextView { from: id("desk1"), to: id("traffic"), text: "Hi".into() };
    assert_eq!(bench.radio("motor1").texts, [shown]);
    let [copy, delivered] = bench.take("MESSAGE").try_into().unwrap();
    assert!(names(&copy, "request-uri", "desk2") && names(&copy, "calling-user-id", "desk1"));
    assert!(names(&copy, "calling-group-id", "traffic"));
    assert_eq!(parts(&copy, "payload"), ["\x03\x01x\0\x03\x01Hi"]);
    let from = |radio| format!("\x05\x02{HEAD}Q\0\x16{}", id(radio));
    assert_eq!(parts(&delivered, "signalling"), ["motor1", "motor2"].map(from));

    bench.wait(seconds(1));
    let read = bench.take_one("MESSAGE");
    assert!(parts(&read, "signalling").iter().map(|part| &part[..2]).eq(["\x05\x03"; 2]));
    assert_eq!(bench.ask(text(&desk, "one-to-one", "brush6", "Hi")).status(), 202);
    assert!(parts(&bench.take_one("MESSAGE"), "signalling")[0].starts_with("\x05\x01"));
}

#[test]
fn a_radio_sends_texts_and_statuses_and_counts_what_was_read() {
    let mut bench = Bench::new();
    let desk = sign_on(&mut bench, "desk1", "fire-ops");
    bench.act("engine7", Action::SendText { to: &id("desk1"), text: "Hi", at: AT });
    let sent = bench.take_one("MESSAGE");
    assert!(names(&sent, "calling-user-id", "engine7") && sent.body.contains("one-to-one-sds"));
    let head = parts(&sent, "signalling")[0][1..].strip_suffix('\u{83}').unwrap();
    for (result, read) in [('\x02', 0), ('\x03', 1), ('\x04', 1)] {
        let notification = format!("\x05{result}{head}");
        let notification = message(&desk, "engine7", "", &[("signalling", &notification)]);
        assert_eq!(bench.ask(notification).status(), 202);
        assert_eq!(bench.radio("engine7").texts_read, read);
    }

    bench.act("engine7", Action::SendStatus { status: 3, at: AT });
    let status = bench.take_one("MESSAGE");
    assert!(names(&status, "calling-group-id", "fire-ops"));
    assert_eq!(parts(&status, "payload"), ["\x03\x01x\0\x02\x063"]);
    bench.act("engine7", Action::SendSealedText { to: &id("desk1"), at: AT });
    assert!(parts(&bench.take_one("MESSAGE"), "payload")[0].starts_with('\x43'));
}

#[test]
fn a_desk_needs_the_feature_tags_and_an_authorisation_of_its_own() {
    let (mut bench, desk) = Bench::ready();
    assert_eq!(bench.ask(for_data(desk.authorise("desk1-access-token"))).verdict(), (403, None));
    let hello = || text(&desk, "one-to-one", "engine7", "Hi");
    assert_eq!(bench.ask(hello()).verdict(), (404, Some(141)));
    sign_on(&mut bench, "desk1", "");
    assert_eq!(bench.ask(for_data(desk.authorise("wrong"))).verdict(), (403, Some(101)));
    let granted = bench.accepts(for_data(desk.publish_settings()));
    let renewed = bench.accepts(for_data(desk.renew(&granted)));
    assert_eq!(bench.ask(hello()).status(), 202);
    bench.accepts(for_data(desk.renew(&renewed)).set("Expires", 0));
    assert_eq!(bench.ask(hello()).verdict(), (404, Some(141)));
}

#[test]
fn each_refusal_of_a_text_has_its_warning() {
    let mut bench = Bench::new();
    let desk = sign_on(&mut bench, "desk1", "traffic mutual-aid");
    for radio in ["motor1", "motor2"] {
        bench.act(radio, Action::Switch { is_on: false });
    }
    let to_radio = |content: &str| text(&desk, "one-to-one", "engine7", content);
    for (request, verdict) in [
        (text(&desk, "group", "ems", "Hi"), (403, Some(120))),
        (text(&desk, "group", "traffic", "Hi"), (403, Some(198))),
        (to_radio("Hi").edit("mcdata-payload", "other"), (403, Some(199))),
        (to_radio(&"x".repeat(1001)), (403, Some(203))),
        (text(&desk, "one-to-one", "nobody", "Hi"), (403, Some(204))),
        (text(&desk, "group", "mutual-aid", "Hi"), (403, Some(206))),
        (to_radio("Hi").edit("Hi", "H"), (400, None)),
        (to_radio("Hi").edit("conversation", ""), (400, None)),
        (to_radio("Hi").without("Accept-Contact"), (403, None)),
        (to_radio(&"x".repeat(1000)), (202, None)),
    ] {
        assert_eq!(bench.ask(request.clone()).verdict(), verdict, "{request}");
    }
    bench.bar_supplementary_services("desk1");
    assert_eq!(bench.ask(to_radio("Hi")).verdict(), (403, Some(200)));
    assert_eq!(bench.radio("engine7").texts.len(), 1);
}
