//! Answered calls: changes (RFC 3261 14, RFC 3311) and timers (RFC 4028).

use sip::{Ending, Offer, Reply, Session, SessionEvent};
use tokio::time::Instant;

use crate::support::*;

const WE_REFRESH: &str = "Session-Expires: 90;refresher=uac";

async fn offer_of(session: &mut Session) -> Offer {
    match soon(session.next()).await {
        SessionEvent::Offer(offer) => offer,
        other => panic!("{other:?}"),
    }
}

#[tokio::test]
async fn an_offer_is_accepted_and_moves_the_target() {
    use_virtual_time();
    for method in ["INVITE", "UPDATE"] {
        let mut scene = Scene::registered(Protocol::Udp).await;
        let (mut session, mut far, _) = scene.answered(&[]).await;
        far.send(&scene, method, &["Contact: <sip:moved@192.0.2.7>", "Priority: urgent"], "new");
        let offer = offer_of(&mut session).await;
        assert_eq!((offer.body(), offer.header("priority")), (&body("new"), Some("urgent")));
        offer.accept(body("agreed"));
        assert_eq!(scene.peer.expect_status(200).await.body, "agreed");
        far.send(&scene, "ACK", &[], "");
        scene.peer.expect_nothing_for(40 * SECOND).await;
        drop(session);
        scene.peer.expect("BYE sip:moved@192.0.2.7 ").await;
    }
}

#[tokio::test]
async fn a_refused_offer_leaves_the_session_and_bye_ends_a_pending_one() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, mut far) = scene.called(&[]).await;
    far.send(&scene, "INVITE", &[], "one");
    drop(offer_of(&mut session).await);
    scene.expect_refusal(488).await;
    far.send(&scene, "UPDATE", &[], "two");
    offer_of(&mut session).await.refuse(Reply::new(403));
    scene.peer.expect_status(403).await;
    far.send(&scene, "UPDATE", &[], "three");
    let _pending = offer_of(&mut session).await;
    far.send(&scene, "UPDATE", &[], "four");
    assert_eq!(scene.peer.expect_status(500).await.headers("Retry-After").len(), 1);
    far.send(&scene, "BYE", &[], "");
    scene.peer.expect_status(200).await;
    scene.peer.expect_status(487).await;
    for _ in 0..2 {
        assert_eq!(ending_of(&mut session).await, Ending::ByPeer(None));
    }
    session.hang_up().await;
    far.send(&scene, "INFO", &[], "");
    scene.peer.expect_status(481).await;
    scene.expect_no_incoming().await;
}

#[tokio::test]
async fn a_reinvite_without_a_body_gets_our_offer() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, mut far) = scene.called(&[]).await;
    session.set_offer(body("ours"));
    far.send(&scene, "INVITE", &[], "");
    assert_eq!(scene.peer.expect_status(200).await.body, "ours");
    far.send(&scene, "ACK", &[], "theirs");
    assert!(matches!(soon(session.next()).await, SessionEvent::Answer(it) if it == body("theirs")));
}

#[tokio::test]
async fn infos_are_passed_on_while_they_are_in_order_and_are_read() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, mut far, _) = scene.answered(&[]).await;
    far.sequence = 0;
    far.send(&scene, "INFO", &[], "stale");
    scene.peer.expect_status(500).await;
    for number in 0..=33 {
        far.send(&scene, "INFO", &[], &number.to_string());
        scene.peer.expect_status(if number < 33 { 200 } else { 500 }).await;
    }
    assert!(matches!(soon(session.next()).await, SessionEvent::Info(it) if it == body("0")));
}

#[tokio::test]
async fn we_refresh_at_half_time_and_yield_to_glare() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, mut far) = scene.called(&[WE_REFRESH]).await;
    session.set_offer(body("ours"));
    let start = Instant::now();
    let refresh = scene.peer.expect("INVITE sip:far@").await;
    assert!((44..=45).contains(&start.elapsed().as_secs()));
    assert_eq!((refresh.header("Session-Expires"), &*refresh.body), ("90;refresher=uac", "ours"));
    far.send(&scene, "INVITE", &[], "crossing");
    scene.expect_refusal(491).await;
    refresh.reply(491, &[]);
    scene.peer.expect("ACK").await;
    scene.peer.expect_nothing_for(2 * SECOND).await;
    let again = scene.peer.expect("INVITE").await;
    let success = again.response(200, &[WE_REFRESH, "Content-Type: text/plain"]);
    again.write_back(success.replace("Length: 0", "Length: 6") + "theirs");
    assert_eq!(scene.peer.expect("ACK").await.sequence(), again.sequence());
    assert!(matches!(soon(session.next()).await, SessionEvent::Answer(it) if it == body("theirs")));
    scene.peer.expect_nothing_for(44 * SECOND).await;
    scene.peer.expect("INVITE").await;
}

#[tokio::test]
async fn a_change_is_tried_again_after_glare_and_its_refusal_leaves_the_session_up() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, _far) = scene.called(&[WE_REFRESH]).await;
    for statuses in [&[491, 403][..], &[491, 491, 491], &[200]] {
        let priority = ("Resource-Priority".to_owned(), "mcpttp.15".to_owned());
        session.change(vec![priority], body("changed")).unwrap();
        for (attempt, status) in statuses.iter().enumerate() {
            if attempt > 0 {
                scene.peer.expect_nothing_for(2 * SECOND).await;
            }
            let invite = scene.peer.expect("INVITE sip:far@").await;
            assert_eq!(
                (invite.header("Resource-Priority"), &*invite.body),
                ("mcpttp.15", "changed")
            );
            invite.reply(*status, &[]);
            scene.peer.expect("ACK").await;
        }
        let SessionEvent::Changed(Ok(response)) = soon(session.next()).await else {
            panic!("no verdict")
        };
        assert_eq!(Some(&response.status()), statuses.last());
    }
}

#[tokio::test]
async fn update_refreshes_where_it_is_allowed_until_it_is_refused() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let _call = scene.answered(&["Supported: timer", "x: 90", "Allow: INVITE, UPDATE"]).await;
    let update = scene.peer.expect("UPDATE").await;
    assert_eq!((update.header("Session-Expires"), &*update.body), ("90;refresher=uac", ""));
    update.reply(422, &["Min-SE: 120"]);
    scene.peer.expect("UPDATE").await.reply(405, &[]);
    let invite = scene.peer.expect("INVITE").await;
    assert_eq!((invite.header("Session-Expires"), &*invite.body), ("120;refresher=uac", "answer"));
}

#[tokio::test]
async fn a_session_that_the_peer_has_forgotten_is_lost() {
    use_virtual_time();
    for status in [481, 408] {
        let mut scene = Scene::registered(Protocol::Udp).await;
        let (mut session, _) = scene.called(&[WE_REFRESH, "Allow: UPDATE"]).await;
        scene.peer.expect("UPDATE").await.reply(status, &[]);
        let cause = format!("a refresh was answered {status} Reason");
        assert_eq!(ending_of(&mut session).await, Ending::Lost(cause));
        scene.peer.expect("BYE").await;
    }
}

#[tokio::test]
async fn a_session_lasts_only_while_the_peer_refreshes_it() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let timer = ["Supported: timer", "Session-Expires: 90;refresher=uac"];
    let (mut session, mut far, success) = scene.answered(&timer).await;
    assert_eq!(success.header("Session-Expires"), "90;refresher=uac");
    scene.peer.expect_nothing_for(50 * SECOND).await;
    let start = Instant::now();
    far.send(&scene, "UPDATE", &timer, "");
    scene.peer.expect_status(200).await;
    assert_eq!(ending_of(&mut session).await, Ending::Expired);
    assert_eq!(start.elapsed().as_secs(), 60);
    scene.peer.expect("BYE").await;
}

#[tokio::test]
async fn closing_the_endpoint_ends_its_sessions() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut session, _) = scene.called(&[]).await;
    scene.endpoint.close().await;
    assert!(matches!(ending_of(&mut session).await, Ending::Lost(_)));
}
