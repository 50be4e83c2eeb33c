//! What a tap is shown.

use std::sync::{Arc, Mutex};

use sip::limits::MOST_TAPPED_REPEATS;
use sip::{Direction, Packet, Subscribe, Tap};

use crate::support::*;

const CHALLENGE: &str = r#"Proxy-Authenticate: Digest realm="r", nonce="n""#;

#[derive(Clone, Default)]
struct Ladder(Arc<Mutex<Vec<Packet>>>);

impl Ladder {
    fn tap(&self) -> Tap {
        let ladder = self.clone();
        Tap::new(move |packet| ladder.0.lock().unwrap().push(packet))
    }

    fn packets(&self) -> Vec<Packet> {
        self.0.lock().unwrap().clone()
    }

    /// Such as `>MESSAGE <200`.
    fn rungs(&self) -> String {
        let rung = |packet: &Packet| {
            let text = String::from_utf8_lossy(&packet.bytes).replace("SIP/2.0 ", "");
            let arrow = if packet.direction == Direction::Sent { '>' } else { '<' };
            format!("{arrow}{}", text.split(' ').next().unwrap())
        };
        self.packets().iter().map(rung).collect::<Vec<_>>().join(" ")
    }
}

#[tokio::test]
async fn an_exchange_is_seen_whole_and_as_it_was_written() {
    use_virtual_time();
    for (protocol, name) in [(Protocol::Udp, "udp"), (Protocol::Tcp, "tcp")] {
        let (mut scene, ladder) = (Scene::registered(protocol).await, Ladder::default());
        let (agent, request) = (scene.agent.clone(), message("call").tap(ladder.tap()));
        let sent = tokio::spawn(async move { agent.send(request).await });
        scene.peer.expect("MESSAGE").await.reply(407, &[CHALLENGE]);
        let second = scene.peer.expect("MESSAGE").await;
        second.reply(100, &[]);
        let odd = second.response(200, &["sUbJect  :\r\n\tfolded "]);
        second.write_back(odd.clone());
        sent.await.unwrap().unwrap();
        assert_eq!(ladder.rungs(), ">MESSAGE <407 >MESSAGE <100 <200");
        assert_eq!(ladder.packets()[4].bytes, odd);
        for packet in ladder.packets() {
            assert_eq!((packet.remote, packet.transport), (scene.peer.address, name));
            assert!(packet.local.ip().is_loopback());
        }
    }
}

#[tokio::test]
async fn a_received_request_is_untouched_and_its_repeats_are_bounded() {
    use_virtual_time();
    for protocol in BOTH {
        let (mut scene, ladder) = (Scene::registered(protocol).await, Ladder::default());
        let via = "Via:  SIP/2.0/UDP host.example;rport;branch=z9hG4bKtap";
        let request = scene.peer.request("MESSAGE", &[via], "outcome");
        scene.peer.write(request.clone());
        let mut incoming = scene.incoming().await;
        assert_eq!(incoming.packet().bytes, request);
        incoming.tap(ladder.tap());
        incoming.respond(sip::Reply::new(200)).await;
        assert_eq!(ladder.rungs(), ">200");
        for _ in 0..2 * MOST_TAPPED_REPEATS {
            scene.peer.write(request.clone());
            scene.peer.expect_status(200).await;
        }
        assert_eq!(ladder.packets().len(), 1 + MOST_TAPPED_REPEATS);
    }
}

#[tokio::test]
async fn a_call_is_seen_to_its_end_in_either_direction() {
    use_virtual_time();
    let (mut scene, ladder) = (Scene::registered(Protocol::Udp).await, Ladder::default());
    let mut outbound = scene.agent.invite(invite().tap(ladder.tap()));
    let invite = scene.peer.expect("INVITE").await;
    invite.reply(180, &[]);
    invite.reply(200, &[FAR_CONTACT]);
    let _session = session_of(&mut outbound).await;
    scene.peer.expect("ACK").await;
    Far::callee(&invite).send(&scene, "BYE", &[], "");
    scene.peer.expect_status(200).await;
    assert_eq!(ladder.rungs(), ">INVITE <180 <200 >ACK <BYE >200");

    let ladder = Ladder::default();
    scene.peer.write(scene.peer.request("INVITE", &[FAR_CONTACT], "offer"));
    let mut incoming = scene.incoming().await;
    incoming.tap(ladder.tap());
    let invitation = incoming.into_invitation(&scene.agent).unwrap();
    let hanging_up = tokio::spawn(invitation.accept(body("answer"), Vec::new()).unwrap().hang_up());
    scene.peer.expect_status(100).await;
    Far::caller(&scene.peer.expect_status(200).await).send(&scene, "ACK", &[], "");
    scene.peer.expect("BYE").await.reply(200, &[]);
    hanging_up.await.unwrap();
    assert_eq!(ladder.rungs(), ">100 >200 <ACK >BYE <200");
}

#[tokio::test]
async fn a_subscription_is_seen_with_its_notifications() {
    use_virtual_time();
    let (mut scene, ladder) = (Scene::registered(Protocol::Udp).await, Ladder::default());
    let (uri, event, accept) = (PSI.to_owned(), "presence".to_owned(), "a/b".to_owned());
    let wish = Subscribe {
        uri,
        event,
        accept,
        expires: 60,
        headers: Vec::new(),
        body: None,
        screen: None,
    };
    let _subscription = scene.agent.subscribe_tapped(wish, ladder.tap());
    let subscribe = scene.peer.expect("SUBSCRIBE").await;
    subscribe.reply(200, &[FAR_CONTACT]);
    Far::callee(&subscribe).send(&scene, "NOTIFY", &["Event: presence"], "state");
    scene.peer.expect_status(200).await;
    assert_eq!(ladder.rungs(), ">SUBSCRIBE <200 <NOTIFY >200");
}

#[test]
fn redaction_removes_credentials_however_they_are_written_and_nothing_else() {
    let address = ([127, 0, 0, 1], 5060).into();
    let packet = |text: &str| Packet {
        at: std::time::UNIX_EPOCH,
        direction: Direction::Sent,
        local: address,
        remote: address,
        transport: "udp",
        bytes: text.replace('\n', "\r\n").into(),
    };
    let whole = packet(
        "MESSAGE sip:a SIP/2.0\nauthoriZATION \t: Digest a,\n\tsecret\n more\nSubject: a\n b\n\
         Proxy-Authorization:\n secret\nAuthentication-Info: secret\n\nAuthorization: body",
    );
    let redacted = packet(
        "MESSAGE sip:a SIP/2.0\nauthoriZATION: [removed]\nSubject: a\n b\n\
         Proxy-Authorization: [removed]\nAuthentication-Info: [removed]\n\nAuthorization: body",
    );
    assert_eq!(whole.redacted(), redacted);
    assert_eq!(redacted.redacted(), redacted);
}
