//! Many identities and many messages at once. The counts are checked, and never the speed.

use std::collections::HashSet;

use sip::{Registration, Reply};
use tokio::task::JoinSet;

use crate::support::*;

#[tokio::test]
async fn a_thousand_identities_register_and_each_message_arrives_once() {
    // On a loaded machine, real time would pass for a slow peer.
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let mut senders = JoinSet::new();
        for number in 0..1000 {
            let agent = scene.endpoint.user_agent(identity(&format!("desk{number}")));
            senders.spawn(async move {
                let is_registered = |state: &_| matches!(state, Registration::Registered { .. });
                agent.registration().wait_for(is_registered).await.unwrap();
                for round in 0..3 {
                    let response = agent.send(message(&format!("{number}.{round}"))).await;
                    assert_eq!(response.unwrap().status(), 200);
                }
            });
        }
        let mut bodies = HashSet::new();
        while bodies.len() < 3000 {
            let request = scene.peer.expect("").await;
            assert!(request.body.is_empty() || bodies.insert(request.body.clone()));
            request.reply(200, &[]);
        }
        senders.join_all().await;
    }
}

#[tokio::test]
async fn datagrams_that_the_application_cannot_keep_up_with_get_503() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for _ in 0..sip::limits::MOST_WAITING_REQUESTS / 64 {
        (0..64).for_each(|_| scene.peer.write(scene.peer.request("MESSAGE", &[], "")));
        scene.peer.expect_nothing_for(SECOND / 50).await;
    }
    scene.peer.write(scene.peer.request("MESSAGE", &[], ""));
    assert_eq!(scene.peer.expect_status(503).await.header("Retry-After"), "1");
    scene.incoming().await.respond(Reply::new(200)).await;
    scene.peer.expect_status(200).await;
}

#[tokio::test]
async fn a_connection_waits_for_the_application_so_that_a_flood_costs_no_request() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let flood: String = (0..sip::limits::MOST_WAITING_REQUESTS)
        .map(|_| scene.peer.request("MESSAGE", &[], "position"))
        .collect();
    scene.peer.write(flood + &scene.peer.request("MESSAGE", &[], "mayday"));
    scene.peer.expect_nothing_for(2 * SECOND).await;
    for _ in 0..sip::limits::MOST_WAITING_REQUESTS {
        assert_eq!(scene.incoming().await.body(), Some(&body("position")));
    }
    assert_eq!(scene.incoming().await.body(), Some(&body("mayday")));
}
