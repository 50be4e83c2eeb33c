//! Desks behind a proxy that is their registrar.

use simulator::{Network, Simulator};

use crate::support::{Bench, Client, Headset, Sip, id, seconds, tcp, udp};

const CORE: u16 = 5080;
const SECOND_CORE: u16 = 5090;
const ROUTES: [&str; 2] =
    ["<sip:127.0.0.1:5080;r2=on;lr>", "<sip:[::1]:5081;transport=tls;r2=on;lr>"];

fn behind_cores() -> Bench {
    let mut bench =
        Bench::with(|network| network.cores = vec![udp(CORE).peer, udp(SECOND_CORE).peer]);
    bench.flow = udp(CORE);
    bench
}

/// As the core on this port forwards what came to it over TLS and IPv6.
fn forwarded(request: Sip, port: u16) -> Sip {
    let branch = request.header("Call-ID").to_owned() + &request.header("CSeq").replace(' ', "");
    request
        .set("Via", format!("SIP/2.0/UDP 127.0.0.1:{port};branch=z9hG4bK{branch}"))
        .add("Via", "SIP/2.0/TLS [::1]:5063;received=::1;branch=z9hG4bKa, SIP/2.0/TCP desk.example")
        .add("Record-Route", ROUTES.join(", "))
}

fn all_went_to(bench: &Bench, port: u16) -> bool {
    !bench.received.is_empty() && bench.received.iter().all(|(flow, _)| *flow == udp(port))
}

#[test]
fn a_desk_that_never_registered_here_gets_its_outcome_through_the_core() {
    let mut bench = behind_cores();
    let asserted = r#"<tel:+15550100>, "Night, Desk" <sip:night@ims.example>"#;
    let request = Client::new("other").group_call("engine7", "fire-ops");
    let response = bench.accepts(forwarded(request, CORE).add("P-Asserted-Identity", asserted));
    assert_eq!(
        response.all("Via")[1..],
        ["SIP/2.0/TLS [::1]:5063;received=::1;branch=z9hG4bKa", "SIP/2.0/TCP desk.example"]
    );
    bench.wait(seconds(1));
    assert!(all_went_to(&bench, CORE));
    let outcome = bench.take_one("MESSAGE");
    assert_eq!(outcome.start_line, "MESSAGE sip:night@ims.example SIP/2.0");
    assert_eq!(outcome.value("mcptt-request-uri/mcpttURI").unwrap(), id("night"));
}

#[test]
fn a_listed_desk_needs_its_token_but_no_password() {
    let (mut bench, desk) = (behind_cores(), Client::new("desk1"));
    let request = || {
        let request = desk.group_call("engine7", "fire-ops");
        forwarded(request.set("From", "<sip:anonymous@anonymous.invalid>;tag=1"), CORE)
    };
    assert_eq!(bench.ask(request()).verdict(), (404, Some(141)));
    bench.accepts(forwarded(desk.authorise("desk1-access-token"), CORE));
    bench.accepts(request());
}

#[test]
fn only_a_listed_core_is_believed_and_a_desk_beside_it_still_registers_directly() {
    let (mut bench, desk) = (behind_cores(), Client::new("night"));
    bench.flow.peer.set_ip([127, 0, 0, 2].into());
    let request = forwarded(desk.group_call("engine7", "fire-ops"), CORE);
    assert_eq!(bench.ask(request).verdict(), (404, Some(141)));

    bench.flow = udp(5062);
    assert_eq!(bench.ask(desk.group_call("engine7", "fire-ops")).verdict(), (404, Some(141)));
    bench.accepts(desk.register());
    bench.accepts(desk.group_call("engine7", "fire-ops"));
    bench.wait(seconds(1));
    assert!(all_went_to(&bench, 5062));
}

#[test]
fn a_desk_is_reached_through_the_core_that_it_last_used() {
    let (mut bench, desk) = (behind_cores(), Client::new("night"));
    bench.accepts(forwarded(desk.group_call("tanker5", "fire-ops"), CORE));
    bench.flow = tcp(40000);
    bench.accepts(forwarded(desk.authorise("token"), SECOND_CORE));
    bench.wait(seconds(5));
    assert!(all_went_to(&bench, SECOND_CORE));
}

#[test]
fn notifys_follow_the_route_set_and_outlast_the_core_s_connection() {
    let (mut bench, desk) = (behind_cores(), Client::new("night"));
    bench.flow = tcp(40000);
    let granted = bench.accepts(forwarded(desk.subscribe("ladder2"), CORE));
    assert_eq!(granted.header("Record-Route"), ROUTES.join(", "));
    bench.engine.handle_closed(bench.now, tcp(40000));
    bench.turn_knob("ladder2", "hazmat");
    bench.wait(seconds(1));
    assert!(all_went_to(&bench, CORE));
    let sent = bench.take("NOTIFY");
    assert_eq!(sent.len(), 3);
    for notify in sent {
        assert_eq!(notify.start_line, "NOTIFY sip:night@127.0.0.1:5062 SIP/2.0");
        assert_eq!(notify.all("Route"), ROUTES);
    }
}

#[test]
fn the_ack_and_the_bye_of_a_call_follow_its_route_set() {
    let (mut bench, desk) = (behind_cores(), Client::new("night"));
    bench.accepts(forwarded(desk.publish_settings(), CORE));
    bench.answer = Some(100);
    bench.accepts(forwarded(desk.private_call("engine7", "night"), CORE));
    bench.wait(seconds(1));
    let invite = bench.take_one("INVITE");
    assert_eq!(invite.start_line, "INVITE sip:night@ims.example SIP/2.0");
    bench.answer = Some(200);
    let answer =
        Headset::of("night").answer(&invite).add("Contact", "<sip:night@[::1]:5063;transport=tls>");
    bench.send(&answer.add("Record-Route", ROUTES[1]).add("Record-Route", ROUTES[0]));
    bench.wait(seconds(35));
    assert!(all_went_to(&bench, CORE));
    for method in ["ACK", "BYE"] {
        let request = bench.take_one(method);
        assert_eq!(
            request.start_line,
            format!("{method} sip:night@[::1]:5063;transport=tls SIP/2.0")
        );
        assert_eq!(request.all("Route"), ROUTES);
    }
}

#[tokio::test]
async fn a_core_that_can_never_be_reached_stops_the_start() {
    for core in ["[::1]:5080", "0.0.0.0:5080", "127.0.0.1:0"] {
        let network = Network { cores: vec![core.parse().unwrap()], ..Network::sample() };
        let error = Simulator::start("127.0.0.1:0".parse().unwrap(), network).await.err().unwrap();
        assert!(error.to_string().ends_with(&format!("cannot reach a core at {core}")));
    }
}
