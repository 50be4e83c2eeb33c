//! Calls that we receive, up to the ACK (RFC 3261 13.3).

use futures_util::FutureExt;
use sip::{Cancelled, Ending, Reply, SessionEvent};
use tokio::time::Instant;

use crate::support::*;

#[tokio::test]
async fn a_call_rings_is_answered_and_is_hung_up_along_its_route() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let headers = ["Record-Route: <sip:a;lr>, <sip:b;lr>", "Supported: timer"];
        let (invitation, _) = scene.invited(&headers, "offer").await;
        assert_eq!(invitation.body(), Some(&body("offer")));
        scene.peer.expect_status(100).await;
        invitation.ring().await;
        let ringing = scene.peer.expect_status(180).await;
        let extra = vec![("Subject".to_owned(), "fire".to_owned())];
        let mut session = invitation.accept(body("answer"), extra).unwrap();
        let success = scene.peer.expect_status(200).await;
        assert_eq!(success.header("To"), ringing.header("To"));
        assert!(success.header("Contact").ends_with(";+g.3gpp.mcptt"));
        assert_eq!(success.headers("Record-Route"), ["<sip:a;lr>", "<sip:b;lr>"]);
        assert_eq!(success.header("Session-Expires"), "1800;refresher=uas");
        assert_eq!((success.header("Require"), success.header("Subject")), ("timer", "fire"));
        assert_eq!(scene.peer.expect_status(200).await.body, "answer");

        Far::caller(&success).send(&scene, "ACK", &[], "");
        assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
        scene.peer.expect_nothing_for(40 * SECOND).await;
        drop(session);
        let bye = scene.peer.expect("BYE sip:far@192.0.2.5 ").await;
        assert_eq!(bye.headers("Route"), ["<sip:a;lr>", "<sip:b;lr>"]);
        assert_eq!(bye.header("From"), success.header("To"));
        assert_eq!(bye.header("To"), success.header("From"));
    }
}

#[tokio::test]
async fn a_cancelled_call_gets_487_and_cannot_be_accepted() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (invitation, invite) = scene.invited(&[], "offer").await;
    scene.peer.expect_status(100).await;
    assert!(invitation.ended().now_or_never().is_none());
    scene.peer.write(invite.replace("INVITE", "CANCEL"));
    soon(invitation.ended()).await;
    assert_eq!(invitation.accept(body("late"), Vec::new()).unwrap_err(), Cancelled::ByCaller);
    let success = scene.peer.expect_status(200).await;
    assert_eq!(scene.expect_refusal(487).await.header("To"), success.header("To"));
    scene.peer.expect_nothing_for(40 * SECOND).await;
}

#[tokio::test]
async fn a_cancel_that_crosses_the_answer_changes_nothing() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (invitation, invite) = scene.invited(&[], "offer").await;
    scene.peer.expect_status(100).await;
    scene.peer.write(invite.replace("INVITE", "CANCEL"));
    let mut session = invitation.accept(body("answer"), Vec::new()).unwrap();
    assert_eq!(scene.peer.expect_status(200).await.header("CSeq"), "1 INVITE");
    let success = scene.peer.expect_status(200).await;
    // With the INVITE's branch, as some callers send it.
    let to = format!("To: {}", success.header("To"));
    scene.peer.write(invite.replace("INVITE", "ACK").replace("To: <sip:desk@mcx.example>", &to));
    assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
}

#[tokio::test]
async fn a_bye_in_the_early_dialog_ends_the_invitation() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let (invitation, _) = scene.invited(&[], "offer").await;
    invitation.ring().await;
    scene.peer.expect_status(100).await;
    Far::caller(&scene.peer.expect_status(180).await).send(&scene, "BYE", &[], "");
    soon(invitation.ended()).await;
    assert_eq!(invitation.cancelled(), Some(Cancelled::ByCaller));
}

#[tokio::test]
async fn an_invitation_ends_when_it_expires_and_when_the_endpoint_closes() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for (headers, seconds) in [(&["Expires: 7"][..], 7), (&[], 180)] {
        let (start, (invitation, _)) = (Instant::now(), scene.invited(headers, "offer").await);
        soon(invitation.ended()).await;
        assert_eq!(start.elapsed().as_secs(), seconds);
        assert_eq!(invitation.cancelled(), Some(Cancelled::Expired));
        scene.peer.expect_status(100).await;
        scene.expect_refusal(487).await;
    }
    let (invitation, _) = scene.invited(&[], "offer").await;
    scene.endpoint.close().await;
    assert_eq!(invitation.cancelled(), Some(Cancelled::Closed));
}

#[tokio::test]
async fn an_unknown_extension_and_a_short_interval_are_refused_by_themselves() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for (headers, status, name, value) in [
        (["k: timer", "Require: timer, precondition"], 420, "Unsupported", "precondition"),
        (["k: timer", "x: 89"], 422, "Min-SE", "90"),
    ] {
        let (invitation, _) = scene.invited(&headers, "offer").await;
        soon(invitation.ended()).await;
        assert_eq!(scene.expect_refusal(status).await.header(name), value);
        let outcome = invitation.accept(body("answer"), Vec::new());
        assert_eq!(outcome.unwrap_err(), Cancelled::Refused(status));
    }
}

#[tokio::test]
async fn a_call_that_is_refused_dropped_or_badly_answered_gets_a_failure() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for status in [486, 480, 500] {
        let (invitation, _) = scene.invited(&[], "offer").await;
        match status {
            486 => invitation.refuse(Reply::new(486)).await,
            480 => drop(invitation),
            _ => {
                let broken = vec![("Subject".to_owned(), "a\r\nb".to_owned())];
                let outcome = invitation.accept(body("answer"), broken);
                assert_eq!(outcome.unwrap_err(), Cancelled::Refused(500));
            }
        }
        scene.peer.expect_status(100).await;
        scene.expect_refusal(status).await;
    }
}

#[tokio::test]
async fn an_answer_that_is_never_acknowledged_is_followed_by_bye() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let (invitation, _) = scene.invited(&[], "offer").await;
    let mut session = invitation.accept(body("answer"), Vec::new()).unwrap();
    assert_eq!(ending_of(&mut session).await, Ending::NotAcknowledged);
    scene.peer.expect_status(100).await;
    for _ in 0..11 {
        scene.peer.expect_status(200).await;
    }
    scene.peer.expect("BYE").await;
}

#[tokio::test]
async fn hanging_up_waits_for_the_ack() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (invitation, _) = scene.invited(&[], "offer").await;
    drop(invitation.accept(body("answer"), Vec::new()).unwrap());
    scene.peer.expect_status(100).await;
    scene.peer.expect_status(200).await;
    Far::caller(&scene.peer.expect_status(200).await).send(&scene, "ACK", &[], "");
    scene.peer.expect("BYE").await;
}

#[tokio::test]
async fn the_answer_to_a_call_without_an_offer_is_in_the_ack() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (invitation, _) = scene.invited(&[], "").await;
    let mut session = invitation.accept(body("ours"), Vec::new()).unwrap();
    scene.peer.expect_status(100).await;
    Far::caller(&scene.peer.expect_status(200).await).send(&scene, "ACK", &[], "theirs");
    assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
    assert!(matches!(soon(session.next()).await, SessionEvent::Answer(it) if it == body("theirs")));
}

#[tokio::test]
async fn a_ringing_call_and_its_session_outlive_their_connections() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let (invitation, _) = scene.invited(&[], "offer").await;
    scene.peer.expect_status(100).await;
    scene.peer.hang_up();
    scene.accept_registration(&[]).await;
    let mut session = invitation.accept(body("answer"), Vec::new()).unwrap();
    Far::caller(&scene.peer.expect_status(200).await).send(&scene, "ACK", &[], "");
    assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
    scene.peer.hang_up();
    scene.trouble().await;
    drop(session);
    scene.peer.expect("BYE").await;
}

#[tokio::test]
async fn a_reliable_180_is_repeated_until_its_prack() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (invitation, _) = scene.invited(&["Require: 100rel, answermode"], "offer").await;
    invitation.ring().await;
    scene.peer.expect_status(100).await;
    scene.peer.expect_status(180).await;
    let ringing = scene.peer.expect_status(180).await;
    assert_eq!((ringing.header("Require"), ringing.header("RSeq")), ("100rel", "1"));
    Far::caller(&ringing).send(&scene, "PRACK", &["RAck: 1 1 INVITE"], "");
    assert_eq!(scene.peer.expect_status(200).await.header("CSeq"), "2 PRACK");
    scene.peer.expect_nothing_for(40 * SECOND).await;
    assert!(invitation.accept(body("answer"), Vec::new()).is_ok());
}
