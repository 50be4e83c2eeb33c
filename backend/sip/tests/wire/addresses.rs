//! IPv6, the public address and trusted peers.

use sip::{Config, Reply};
use tokio::net::UdpSocket;

use crate::support::*;

#[tokio::test]
async fn ipv6_and_dual_stack_listeners_carry_requests_both_ways() {
    use_virtual_time();
    if UdpSocket::bind("[::1]:0").await.is_err() {
        return eprintln!("loopback has no IPv6 here: its test was skipped");
    }
    for protocol in BOTH {
        for (listen, host) in [("[::1]", "[::1]"), ("[::]", "[::1]"), ("[::]", "127.0.0.1")] {
            let peer = Peer::start_at(protocol, &format!("{host}:0")).await;
            let config = Config { listen: format!("{listen}:0").parse().unwrap(), ..config(&peer) };
            let mut scene = Scene::with(config, identity("desk"), peer).await;
            let register = scene.accept_registration(&[]).await;
            let address = format!("{host}:{}", scene.endpoint.local_addr().port());
            assert!(register.header("Contact").starts_with(&format!("<sip:desk@{address}")));
            assert!(register.header("Via").contains(&format!(" {address};")));
            scene.peer.write(scene.peer.request("MESSAGE", &[], ""));
            scene.incoming().await.respond(Reply::new(200)).await;
            scene.peer.expect_status(200).await;
        }
    }
}

#[tokio::test]
async fn a_proxy_of_the_other_ip_version_is_named_as_such() {
    use_virtual_time();
    let peer = Peer::start(Protocol::Udp).await;
    let config = Config { proxies: vec!["sip:[::1]".parse().unwrap()], ..config(&peer) };
    let trouble = Scene::with(config, identity("desk"), peer).await.trouble().await;
    assert!(trouble.ends_with("SIP listens on 127.0.0.1, of the other IP version"), "{trouble}");
}

#[tokio::test]
async fn contact_and_via_carry_the_public_address() {
    use_virtual_time();
    for public in ["desk.example:7000", "198.51.100.1"] {
        let peer = Peer::start(Protocol::Udp).await;
        let config = Config { public_address: Some(public.parse().unwrap()), ..config(&peer) };
        let mut scene = Scene::with(config, identity("desk"), peer).await;
        let register = scene.accept_registration(&[]).await;
        let port = scene.endpoint.local_addr().port();
        let address =
            if public.contains(':') { public.to_owned() } else { format!("{public}:{port}") };
        assert!(register.header("Contact").starts_with(&format!("<sip:desk@{address}>")));
        assert!(register.header("Via").starts_with(&format!("SIP/2.0/UDP {address};")));
    }
}

#[tokio::test]
async fn trusted_peers_are_heard_and_their_neighbours_are_not() {
    use_virtual_time();
    let peer = Peer::start(Protocol::Udp).await;
    let config = Config { trusted_peers: vec!["127.0.0.2/31".parse().unwrap()], ..config(&peer) };
    let mut scene = Scene::with(config, identity("desk"), peer).await;
    let mut sockets = Vec::new();
    for host in ["127.0.0.4", "127.0.0.3"] {
        let socket = UdpSocket::bind((host, 0)).await.unwrap();
        let text = request("MESSAGE", socket.local_addr().unwrap(), &[], host);
        socket.send_to(text.as_bytes(), scene.endpoint.local_addr()).await.unwrap();
        sockets.push(socket);
    }
    assert_eq!(scene.incoming().await.body(), Some(&body("127.0.0.3")));
    scene.expect_no_incoming().await;
}
