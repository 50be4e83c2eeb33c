//! Telling a lost proxy from a slow or a taciturn one.

use std::time::Duration;

use sip::SendError;
use tokio::time::Instant;

use crate::support::*;

const ONLY_OPTIONS: Habits = Habits { pings: None, ..Habits::PROMPT };
const ONLY_PINGS: Habits = Habits { options: None, ..Habits::PROMPT };

async fn registered_with(protocol: Protocol, habits: Habits) -> Scene {
    let peer = Peer::start(protocol).await;
    peer.adopt(habits);
    let mut scene = Scene::with(config(&peer), identity("desk"), peer).await;
    scene.accept_registration(&[]).await;
    scene
}

async fn stays_registered(scene: &mut Scene) {
    let registration = scene.agent.registration();
    scene.peer.expect_nothing_for(70 * SECOND).await;
    assert_eq!(scene.generation().await, 1);
    assert!(matches!(*registration.borrow(), sip::Registration::Registered { .. }));
}

#[tokio::test]
async fn silence_shows_within_four_seconds_and_nothing_is_resent_afterwards() {
    use_virtual_time();
    for (protocol, habits) in
        [(Protocol::Udp, ONLY_OPTIONS), (Protocol::Tcp, ONLY_OPTIONS), (Protocol::Tcp, ONLY_PINGS)]
    {
        for quiet in [0, 700, 1500, 9000].map(Duration::from_millis) {
            let mut scene = registered_with(protocol, habits).await;
            scene.peer.expect_nothing_for(quiet).await;
            scene.peer.adopt(Habits::DEAF);
            let (lost, sent) = (Instant::now(), scene.send("call"));
            let message = scene.peer.expect("MESSAGE").await;
            assert!(scene.trouble().await.ends_with("has stopped answering"));
            assert!(lost.elapsed() < Duration::from_millis(4100), "{:?}", lost.elapsed());
            assert!(matches!(sent.await.unwrap(), Err(SendError::Broken(_))));
            assert!(matches!(scene.send("late").await.unwrap(), Err(SendError::NotSent(_))));

            let copies = scene.peer.copies_of(&message);
            scene.peer.adopt(habits);
            scene.accept_registration(&[]).await;
            assert_eq!(scene.generation().await, 2);
            scene.peer.expect_nothing_for(5 * SECOND).await;
            assert_eq!(scene.peer.copies_of(&message), copies);
        }
    }
}

#[tokio::test]
async fn a_peer_that_ignores_probes_is_not_lost() {
    use_virtual_time();
    for protocol in BOTH {
        stays_registered(&mut registered_with(protocol, Habits::DEAF).await).await;
    }
}

#[tokio::test]
async fn line_ends_that_answer_no_ping_promise_nothing() {
    use_virtual_time();
    let peer = Peer::start(Protocol::Tcp).await;
    peer.adopt(Habits::DEAF);
    let mut scene = Scene::with(config(&peer), identity("desk"), peer).await;
    let register = scene.peer.expect("REGISTER").await;
    register.write_back(register.response(200, &[]) + "\r\n");
    scene.peer.expect_nothing_for(SECOND).await;
    register.write_back("\r\n\r\n");
    stays_registered(&mut scene).await;
}

#[tokio::test]
async fn a_slow_peer_is_not_lost() {
    use_virtual_time();
    for protocol in BOTH {
        stays_registered(&mut registered_with(protocol, Habits::after(5 * SECOND)).await).await;

        let mut scene = registered_with(protocol, Habits::PROMPT).await;
        for delay in [2, 4, 7] {
            scene.peer.adopt(Habits::after(delay * SECOND));
            scene.peer.expect_nothing_for(12 * SECOND).await;
        }
        stays_registered(&mut scene).await;
    }
}

#[tokio::test]
async fn a_peer_too_busy_for_probes_is_not_lost_while_it_answers_requests() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = registered_with(protocol, Habits::PROMPT).await;
        scene.peer.adopt(Habits::DEAF);
        for _ in 0..10 {
            let sent = scene.send("call");
            let message = scene.peer.expect("MESSAGE").await;
            scene.peer.expect_nothing_for(2 * SECOND).await;
            message.reply(200, &[]);
            assert_eq!(sent.await.unwrap().unwrap().status(), 200);
        }
    }
}

#[tokio::test]
async fn a_dead_connection_to_a_peer_that_ignores_probes_shows_at_the_refresh() {
    use_virtual_time();
    let mut scene = registered_with(Protocol::Tcp, Habits::DEAF).await;
    scene.agent.register_again();
    let unanswered = scene.peer.expect("REGISTER").await;
    scene.trouble().await;
    scene.accept_registration(&[]).await;
    assert!(unanswered.is_connection_closed());
}

#[tokio::test]
async fn a_proxy_that_comes_late_is_found_and_then_watched_as_closely() {
    use_virtual_time();
    let peer = Peer::start(Protocol::Udp).await;
    peer.adopt(Habits::DEAF);
    let mut scene = Scene::with(config(&peer), identity("desk"), peer).await;
    let register = scene.peer.expect("REGISTER").await;
    scene.peer.expect_nothing_for(11 * SECOND).await;
    assert!(scene.trouble().await.starts_with("retrying"));
    scene.peer.adopt(Habits::PROMPT);
    register.reply(200, &[]);
    scene.peer.expect_nothing_for(SECOND).await;
    scene.peer.adopt(Habits::DEAF);
    let lost = Instant::now();
    scene.trouble().await;
    assert!(lost.elapsed() < 4 * SECOND);
}

#[tokio::test]
async fn after_a_short_silence_over_udp_the_binding_is_checked_and_restored_if_gone() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let binding = format!("Contact: {}", scene.accept_registration(&[]).await.header("Contact"));
    for bindings in [&[&*binding][..], &[]] {
        scene.peer.expect_nothing_for(15 * SECOND).await;
        scene.peer.adopt(Habits::DEAF);
        scene.peer.expect_nothing_for(Duration::from_millis(1200)).await;
        scene.peer.adopt(Habits::PROMPT);
        let query = scene.peer.expect("REGISTER").await;
        assert!(query.headers("Contact").is_empty());
        assert_eq!(scene.generation().await, 1);
        query.reply(200, bindings);
    }
    scene.peer.expect("REGISTER").await.reply(200, &[]);
    scene.peer.expect_nothing_for(SECOND).await;
    assert_eq!(scene.generation().await, 2);
}
