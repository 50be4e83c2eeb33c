//! The step-by-step check.

use sip::{Config, Probe, SendError, Step};
use tokio::net::TcpSocket;

use crate::challenges::{challenge, verified};
use crate::support::*;

fn steps(probe: &Probe) -> Vec<(Step, bool)> {
    probe.findings().iter().map(|finding| (finding.step, finding.outcome.is_ok())).collect()
}

fn first_failure(probe: &Probe) -> (Step, String) {
    let mut findings = probe.findings().iter();
    findings.find_map(|finding| Some((finding.step, finding.outcome.clone().err()?))).unwrap()
}

#[tokio::test]
async fn beside_a_running_agent_it_only_queries_and_can_then_send() {
    use_virtual_time();
    for (protocol, habits) in [
        (Protocol::Udp, Habits::PROMPT),
        (Protocol::Udp, Habits::DEAF),
        (Protocol::Tcp, Habits::DEAF),
    ] {
        let peer = Peer::start(protocol).await;
        peer.adopt(habits);
        let mut scene = Scene::with(config(&peer), identity("desk"), peer).await;
        scene.accept_registration(&[]).await;
        let config = Config { listen: scene.endpoint.local_addr(), ..config(&scene.peer) };
        let identity =
            sip::Identity { register_body: Some(body("token").into()), ..identity("desk") };
        let (probe, ()) = tokio::join!(Probe::run(config, Some(identity)), async {
            challenge(&scene.peer.expect("REGISTER").await, 401, r#"nonce="n""#);
            let query = scene.peer.expect("REGISTER").await;
            verified(&query, "Authorization");
            assert_eq!((query.headers("Contact").len(), &*query.body), (0, ""));
            query.reply(200, &["Contact: <sip:desk@127.0.0.1>", "Service-Route: <sip:a;lr>"]);
        });
        let expected = [Step::NameResolution, Step::Transport, Step::Registration];
        assert_eq!(steps(&probe), expected.map(|step| (step, true)));

        let (response, ()) = tokio::join!(probe.send(message("hello")), async {
            let request = scene.peer.expect("MESSAGE").await;
            assert_eq!(request.header("Route"), "<sip:a;lr>");
            request.reply(202, &[]);
        });
        assert_eq!(response.unwrap().status(), 202);
        drop(probe);
        scene.peer.expect_nothing_for(10 * SECOND).await;
        assert_eq!(scene.generation().await, 1);
    }
}

#[tokio::test]
async fn each_failure_is_laid_at_its_own_step() {
    use_virtual_time();
    let names = NameServer::start(Vec::new()).await;
    let closed = TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let (udp, tcp) = (Peer::start(Protocol::Udp).await, Peer::start(Protocol::Tcp).await);
    udp.adopt(Habits::DEAF);
    for (proxy, step, cause) in [
        ("sip:typo.example".to_owned(), Step::NameResolution, "no such record"),
        (format!("sip:{};transport=tcp", closed.local_addr().unwrap()), Step::Transport, "refused"),
        (udp.uri(), Step::Transport, "nothing answers"),
        (tcp.uri(), Step::Registration, "no answer came"),
    ] {
        let proxies = vec![proxy.parse().unwrap()];
        let config = Config { proxies, name_server: Some(names.address), ..config(&udp) };
        let probe = Probe::run(config, Some(identity("desk"))).await;
        let failure = first_failure(&probe);
        assert!(failure.0 == step && failure.1.contains(cause), "{failure:?}");
        assert!(!probe.can_send());
        assert!(matches!(probe.send(message("")).await, Err(SendError::NotSent(_))));
    }
}

#[tokio::test]
async fn every_proxy_is_tried_but_a_wrong_password_only_at_one() {
    use_virtual_time();
    let (mut first, mut second) =
        (Peer::start(Protocol::Udp).await, Peer::start(Protocol::Tcp).await);
    let mut config = config(&first);
    config.proxies.push(second.uri().parse().unwrap());
    let (probe, ()) = tokio::join!(Probe::run(config, Some(identity("desk"))), async {
        for _ in 0..2 {
            challenge(&first.expect("REGISTER").await, 401, r#"nonce="n""#);
        }
    });
    let cause = "the registrar refused the user name or password (401 Reason)".to_owned();
    assert_eq!(first_failure(&probe), (Step::Registration, cause));
    assert_eq!(steps(&probe).last(), Some(&(Step::Transport, true)));
    second.expect_nothing_for(SECOND).await;
}
