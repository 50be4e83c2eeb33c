//! Calls that we place, up to the ACK (RFC 3261 13.2).

use sip::{OutboundEvent, SendError};

use crate::support::*;

#[tokio::test]
async fn a_call_rings_and_every_copy_of_its_answer_is_acknowledged() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let (mut outbound, invite) = scene.calling().await;
        assert_eq!(
            (invite.header("Supported"), invite.header("Session-Expires")),
            ("timer", "1800")
        );
        assert!(invite.header("Contact").ends_with(";+g.3gpp.mcptt"));
        invite.reply(180, &[]);
        assert!(matches!(soon(outbound.next()).await, OutboundEvent::Ringing));
        scene.peer.expect_nothing_for(60 * SECOND).await;
        let headers = [FAR_CONTACT, "Record-Route: <sip:b;lr>, <sip:a;lr>"];
        invite.reply(200, &headers);
        let session = session_of(&mut outbound).await;
        drop(outbound);
        let ack = scene.peer.expect("ACK sip:far@192.0.2.5 ").await;
        assert_eq!(ack.headers("Route"), ["<sip:a;lr>", "<sip:b;lr>"]);
        assert_eq!(ack.sequence(), invite.sequence());
        invite.reply(200, &headers);
        assert_eq!(scene.peer.expect("ACK").await.header("Via"), ack.header("Via"));

        let hanging_up = tokio::spawn(session.hang_up());
        let bye = scene.peer.expect("BYE sip:far@192.0.2.5 ").await;
        assert_eq!(bye.sequence(), invite.sequence() + 1);
        bye.reply(200, &[]);
        soon(hanging_up).await.unwrap();
    }
}

#[tokio::test]
async fn a_challenge_and_a_422_are_met_and_the_ack_repeats_the_credentials() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut outbound, first) = scene.calling().await;
    first.reply(407, &[r#"Proxy-Authenticate: Digest realm="r", nonce="n", qop="auth""#]);
    assert_eq!(scene.peer.expect("ACK").await.header("Via"), first.header("Via"));
    scene.peer.expect("INVITE").await.reply(422, &["Min-SE: 3600"]);
    scene.peer.expect("ACK").await;
    let third = scene.peer.expect("INVITE").await;
    assert_eq!((third.header("Session-Expires"), third.header("Min-SE")), ("3600", "3600"));
    assert_eq!((third.sequence(), third.header("Call-ID")), (3, first.header("Call-ID")));
    third.reply(200, &[FAR_CONTACT]);
    let _session = session_of(&mut outbound).await;
    let ack = scene.peer.expect("ACK").await;
    assert_eq!(ack.header("Proxy-Authorization"), third.header("Proxy-Authorization"));
}

#[tokio::test]
async fn a_refusal_is_acknowledged_each_time_it_comes() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut outbound, invite) = scene.calling().await;
    for _ in 0..2 {
        invite.reply(486, &[]);
        scene.peer.expect("ACK").await;
    }
    assert!(
        matches!(soon(outbound.next()).await, OutboundEvent::Refused(it) if it.status() == 486)
    );
}

#[tokio::test]
async fn giving_up_cancels_once_the_proxy_has_the_invite_and_hangs_up_on_a_crossing_answer() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for status in [487, 200] {
        let (outbound, invite) = scene.calling().await;
        drop(outbound);
        scene.peer.expect_nothing_for(SECOND).await;
        invite.reply(100, &[]);
        let cancel = scene.peer.expect(&format!("CANCEL {PSI} ")).await;
        assert_eq!(
            (cancel.header("Via"), cancel.header("CSeq")),
            (invite.header("Via"), "1 CANCEL")
        );
        cancel.reply(200, &[]);
        invite.reply(status, &[FAR_CONTACT]);
        scene.peer.expect("ACK").await;
        if status == 200 {
            scene.peer.expect("BYE").await.reply(200, &[]);
        }
        scene.peer.expect_nothing_for(40 * SECOND).await;
    }
}

#[tokio::test]
async fn the_second_fork_to_answer_is_hung_up_on() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut outbound, invite) = scene.calling().await;
    invite.reply(200, &[FAR_CONTACT]);
    let _session = session_of(&mut outbound).await;
    scene.peer.expect("ACK sip:far@").await;
    let fork = invite.response(200, &["Contact: <sip:fork@192.0.2.6>"]);
    invite.write_back(fork.replace("tag=peer", "tag=fork"));
    scene.peer.expect("ACK sip:fork@").await;
    let bye = scene.peer.expect("BYE sip:fork@").await;
    assert!(bye.header("To").ends_with(";tag=fork"));
    bye.reply(200, &[]);
    scene.peer.expect_nothing_for(40 * SECOND).await;
}

#[tokio::test]
async fn a_call_that_is_ignored_or_rings_for_ever_times_out() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let (mut outbound, _) = scene.calling().await;
    assert!(matches!(soon(outbound.next()).await, OutboundEvent::Failed(SendError::Timeout)));
    let (mut outbound, invite) = scene.calling().await;
    invite.reply(100, &[]);
    scene.peer.expect("CANCEL").await.reply(200, &[]);
    assert!(matches!(soon(outbound.next()).await, OutboundEvent::Failed(SendError::Timeout)));
}

#[tokio::test]
async fn what_is_no_valid_invite_is_not_sent() {
    use_virtual_time();
    let scene = Scene::registered(Protocol::Udp).await;
    for request in [message("call"), invite().header("Subject", "a\r\nb")] {
        let progress = soon(scene.agent.invite(request).next()).await;
        assert!(matches!(progress, OutboundEvent::Failed(SendError::NotSent(_))), "{progress:?}");
    }
}
