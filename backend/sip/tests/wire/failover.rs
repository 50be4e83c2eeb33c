//! Several proxies, configured or found by DNS SRV (RFC 3263).

use sip::{Config, SendError};
use tokio::time::Instant;

use crate::support::*;

/// The scene faces the first proxy.
async fn with_two(protocol: Protocol, habits: [Habits; 2]) -> (Scene, Peer) {
    let (first, second) = (Peer::start(protocol).await, Peer::start(protocol).await);
    first.adopt(habits[0]);
    second.adopt(habits[1]);
    let mut config = config(&first);
    config.proxies.push(second.uri().parse().unwrap());
    (Scene::with(config, identity("desk"), first).await, second)
}

async fn with_name(proxy: &str, names: &NameServer, peer: Peer) -> Scene {
    let proxies = vec![proxy.parse().unwrap()];
    let config = Config { proxies, name_server: Some(names.address), ..config(&peer) };
    Scene::with(config, identity("desk"), peer).await
}

#[tokio::test]
async fn the_next_proxy_takes_over_and_never_sees_the_request_in_doubt() {
    use_virtual_time();
    for protocol in BOTH {
        let (mut scene, mut other) = with_two(protocol, [Habits::PROMPT; 2]).await;
        for generation in 1..=3 {
            scene.accept_registration(&[]).await;
            assert_eq!(scene.generation().await, generation);
            other.adopt(Habits::PROMPT);
            other.expect_nothing_for(10 * SECOND).await;

            let sent = scene.send("call");
            scene.peer.expect("MESSAGE").await;
            scene.peer.adopt(Habits::DEAF);
            assert!(matches!(sent.await.unwrap(), Err(SendError::Broken(_))));
            std::mem::swap(&mut scene.peer, &mut other);
        }
    }
}

#[tokio::test]
async fn a_udp_proxy_that_is_silent_from_the_start_is_passed_over() {
    use_virtual_time();
    let start = Instant::now();
    let (mut scene, mut second) = with_two(Protocol::Udp, [Habits::DEAF, Habits::PROMPT]).await;
    second.expect("REGISTER").await.reply(200, &[]);
    assert!(start.elapsed() < 4 * SECOND);
    scene.generation().await;
    scene.peer.expect_nothing_for(SECOND).await;
}

#[tokio::test]
async fn proxies_that_ignore_probes_are_tried_in_turn() {
    use_virtual_time();
    for protocol in BOTH {
        let (mut scene, mut second) = with_two(protocol, [Habits::DEAF; 2]).await;
        scene.peer.expect("REGISTER").await;
        second.expect("REGISTER").await.reply(200, &[]);
        assert_eq!(scene.generation().await, 1);
    }
}

#[tokio::test]
async fn a_503_moves_us_on_only_if_the_proxy_has_registered_no_one() {
    use_virtual_time();
    let (mut scene, mut second) = with_two(Protocol::Tcp, [Habits::PROMPT; 2]).await;
    scene.peer.expect("REGISTER").await.reply(503, &[]);
    second.expect("REGISTER").await.reply(200, &[]);
    scene.generation().await;
    let _unlucky = scene.endpoint.user_agent(identity("unlucky"));
    second.expect("REGISTER").await.reply(503, &[]);
    scene.peer.expect_nothing_for(10 * SECOND).await;
    assert_eq!(scene.generation().await, 1);
}

#[tokio::test]
async fn srv_records_give_the_order_and_outlast_their_name_server() {
    use_virtual_time();
    for (protocol, service, proxy) in [
        (Protocol::Udp, "_sip._udp.mcx.example", "sip:mcx.example"),
        (Protocol::Tcp, "_sip._tcp.mcx.example", "sip:mcx.example;transport=tcp"),
    ] {
        let (first, mut second) = (Peer::start(protocol).await, Peer::start(protocol).await);
        let records =
            vec![(service, 20, second.address.port()), (service, 10, first.address.port())];
        let mut names = NameServer::start(records).await;
        let mut scene = with_name(proxy, &names, first).await;
        scene.accept_registration(&[]).await;
        let _port = names.fall_silent().await;
        scene.peer.adopt(Habits::DEAF);
        second.expect("REGISTER").await.reply(200, &[]);
        assert_eq!(scene.generation().await, 2);
    }
}

#[tokio::test]
async fn a_name_with_a_port_needs_no_srv_record_and_an_unknown_name_is_reported() {
    use_virtual_time();
    let names = NameServer::start(Vec::new()).await;
    let peer = Peer::start(Protocol::Udp).await;
    let proxy = format!("sip:node.mcx.example:{}", peer.address.port());
    with_name(&proxy, &names, peer).await.accept_registration(&[]).await;

    let scene = with_name("sip:typo.example", &names, Peer::start(Protocol::Udp).await).await;
    assert_eq!(
        scene.trouble().await,
        "retrying: cannot resolve typo.example: DNS has no such record"
    );
}
