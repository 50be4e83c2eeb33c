//! RFC 3261 10.2 and RFC 3608.

use sip::{Identity, Registration};
use tokio::time::Instant;

use crate::support::*;

#[tokio::test]
async fn a_wildcard_listener_gives_a_real_address() {
    use_virtual_time();
    for (protocol, name, parameter) in
        [(Protocol::Udp, "UDP", ""), (Protocol::Tcp, "TCP", ";transport=tcp")]
    {
        let peer = Peer::start(protocol).await;
        let config = sip::Config { listen: "0.0.0.0:0".parse().unwrap(), ..config(&peer) };
        let mut scene = Scene::with(config, identity("desk"), peer).await;
        let register = scene.accept_registration(&[]).await;
        let address = format!("127.0.0.1:{}", scene.endpoint.local_addr().port());
        assert_eq!(register.line, "REGISTER sip:mcx.example SIP/2.0");
        assert_eq!(register.header("To"), "<sip:desk@mcx.example>");
        assert!(register.header("Via").starts_with(&format!("SIP/2.0/{name} {address};rport;")));
        assert_eq!(
            register.header("Contact"),
            format!(
                r#"<sip:desk@{address}{parameter}>;+sip.instance="<urn:example:desk>";+g.3gpp.mcptt"#
            )
        );
    }
}

#[tokio::test]
async fn too_brief_an_expiry_is_raised_to_the_minimum() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    scene.peer.expect("REGISTER").await.reply(423, &["Min-Expires: 7200"]);
    assert_eq!(scene.accept_registration(&[]).await.header("Expires"), "7200");
}

#[tokio::test]
async fn a_shortened_expiry_is_refreshed_in_time_whatever_other_devices_have() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let first = scene.peer.expect("REGISTER").await;
    let ours = first.header("Contact");
    let others = ["<sip:desk@192.0.2.7>;expires=3000", "<sip:desk@192.0.2.8>;expires=2"];
    first.reply(200, &[&format!("Contact: {}, {ours};expires=20, {}", others[0], others[1])]);
    let granted = Instant::now();
    let refresh = scene.accept_registration(&[]).await;
    assert_eq!(granted.elapsed().as_secs(), 10);
    assert_eq!(refresh.header("Call-ID"), first.header("Call-ID"));
    assert_eq!(refresh.sequence(), first.sequence() + 1);
    scene.peer.expect_nothing_for(SECOND).await;
    assert_eq!(scene.generation().await, 1);
}

#[tokio::test]
async fn this_device_s_binding_from_another_address_is_removed_and_no_other() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let first = scene.peer.expect("REGISTER").await;
    let bound = |host, device| {
        format!(r#"Contact: <sip:desk@{host}>;+sip.instance="<urn:example:{device}>""#)
    };
    let ours = format!("Contact: {}", first.header("Contact"));
    first.reply(200, &[&bound("192.0.2.7", "desk"), &bound("192.0.2.8", "tablet"), &ours]);
    let removal = scene.peer.expect("REGISTER").await;
    assert_eq!(
        (removal.headers("Contact"), removal.header("Expires")),
        (vec!["<sip:desk@192.0.2.7>"], "0")
    );
    removal.reply(200, &[]);
    assert_eq!(scene.generation().await, 1);
}

#[tokio::test]
async fn once_the_permit_has_run_out_not_even_a_refresh_leaves() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    scene.endpoint.permit_until(std::time::Instant::now(), "no lease");
    let refusal = scene.send("one").await.unwrap();
    assert!(matches!(refusal, Err(sip::SendError::NotSent(reason)) if reason == "no lease"));
    scene.peer.expect_nothing_for(700 * SECOND).await;

    scene.endpoint.permit_until(std::time::Instant::now() + 3600 * SECOND, "no lease");
    scene.agent.register_again();
    scene.peer.expect("REGISTER").await;
}

#[tokio::test]
async fn later_requests_follow_the_latest_service_route() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Tcp).await;
    let route = ["Service-Route: <sip:a;lr>, <sip:b;lr>", "Service-Route: <sip:c;lr>"];
    scene.accept_registration(&route).await;
    scene.send("one");
    let routed = scene.peer.expect("MESSAGE").await;
    assert_eq!(routed.headers("Route"), ["<sip:a;lr>", "<sip:b;lr>", "<sip:c;lr>"]);

    scene.agent.register_again();
    assert!(scene.accept_registration(&[]).await.headers("Route").is_empty());
    scene.peer.expect_nothing_for(SECOND).await;
    assert_eq!(scene.generation().await, 2);
    scene.send("two");
    assert!(scene.peer.expect("MESSAGE").await.headers("Route").is_empty());
}

#[tokio::test]
async fn refusals_are_retried_ever_more_slowly_and_never_before_retry_after() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let mut register = scene.peer.expect("REGISTER").await;
    for longest in [250, 500, 1000, 2000, 4000] {
        register.reply(500, &[]);
        let refused = Instant::now();
        register = scene.peer.expect("REGISTER").await;
        assert!((longest / 2..longest + 50).contains(&refused.elapsed().as_millis()));
    }
    assert_eq!(scene.trouble().await, "retrying: the registrar answered 500 Reason");
    register.reply(503, &["Retry-After: 45"]);
    scene.peer.expect_nothing_for(45 * SECOND).await;
    scene.accept_registration(&[]).await;
}

#[tokio::test]
async fn unregistering_removes_only_our_contact() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let register = scene.accept_registration(&[]).await;
    tokio::join!(scene.agent.unregister(), async {
        let removal = scene.peer.expect("REGISTER").await;
        assert_eq!(removal.header("Expires"), "0");
        assert_eq!(removal.header("Contact"), register.header("Contact"));
        removal.reply(200, &[]);
    });
    assert_eq!(scene.trouble().await, "failed: unregistered");
}

#[tokio::test]
async fn an_identity_that_would_break_a_header_fails_and_sends_nothing() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let text = |text: &str| text.to_owned();
    for identity in [
        Identity { uri: text("sip:a@b>\r\nX: y"), ..identity("a") },
        Identity { uri: text("sip:mcx.example"), ..identity("a") },
        Identity { username: Some(text("a\r\nX: y")), ..identity("a") },
        Identity { instance: text("urn:a>\";x=\"<y"), ..identity("a") },
        Identity { contact_params: text(";a\r\nX: y"), ..identity("a") },
    ] {
        let agent = scene.endpoint.user_agent(identity);
        assert!(matches!(*agent.registration().borrow(), Registration::Failed { .. }));
    }
    scene.peer.expect_nothing_for(SECOND).await;
}

#[tokio::test]
async fn a_body_goes_with_each_register_but_the_removal() {
    use_virtual_time();
    let peer = Peer::start(Protocol::Udp).await;
    let identity = Identity { register_body: Some(body("token").into()), ..identity("desk") };
    let mut scene = Scene::with(config(&peer), identity, peer).await;
    assert_eq!(scene.accept_registration(&["Expires: 4"]).await.body, "token");
    scene.agent.set_register_body(Some(body("renewed").into()));
    assert_eq!(scene.accept_registration(&[]).await.body, "renewed");
    let (_, removal) = tokio::join!(scene.agent.unregister(), scene.peer.expect("REGISTER"));
    assert_eq!(removal.body, "");
}

#[tokio::test]
async fn the_private_identity_is_named_first_and_left_out_for_a_registrar_that_minds() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let first = scene.peer.expect("REGISTER").await;
    assert_eq!(
        first.header("Authorization"),
        r#"Digest username="desk", realm="mcx.example", uri="sip:mcx.example", nonce="", response="""#
    );
    first.reply(400, &[]);
    assert_eq!(scene.accept_registration(&[]).await.headers("Authorization").len(), 0);
}
