//! RFC 6665, and the dialogs of RFC 3261 12.

use sip::limits::MOST_NOTIFY_BODY_BYTES;
use sip::{Publish, Subscribe, Subscribed, Subscription};
use tokio::time::Instant;

use crate::challenges::{challenge, verified};
use crate::support::*;

const CONTACT: &str = "Contact: <sip:notifier@192.0.2.5>";

fn presence() -> Subscribe {
    Subscribe {
        screen: None,
        uri: PSI.to_owned(),
        event: "presence".to_owned(),
        accept: "application/pidf+xml".to_owned(),
        expires: u32::MAX,
        headers: vec![("P-Preferred-Service".to_owned(), "urn:example".to_owned())],
        body: Some(body("whom").into()),
    }
}

/// The server's side of the dialog that a SUBSCRIBE asks for.
struct Notifier(Message);

impl Notifier {
    async fn asked(scene: &mut Scene) -> Self {
        let subscribe = scene.peer.expect(&format!("SUBSCRIBE {PSI} ")).await;
        assert_eq!((subscribe.header("To"), &*subscribe.body), (&*format!("<{PSI}>"), "whom"));
        Self(subscribe)
    }

    async fn active(scene: &mut Scene, subscription: &Subscription, text: &str) -> Self {
        let notifier = Self::asked(scene).await;
        notifier.0.reply(200, &[CONTACT, "Expires: 60"]);
        assert_eq!(notifier.notify(scene, 1, "active", text).await, 200);
        shows(subscription, text).await;
        notifier
    }

    async fn notify(&self, scene: &mut Scene, sequence: u32, state: &str, text: &str) -> u16 {
        self.write(scene, sequence, state, text, &["Event: presence"]);
        scene.peer.expect("SIP/2.0").await.line[8..11].parse().unwrap()
    }

    fn write(&self, scene: &Scene, sequence: u32, state: &str, text: &str, more: &[&str]) {
        let dialog = [
            &*format!("To: {}", self.0.header("From")),
            &format!("Call-ID: {}", self.0.header("Call-ID")),
            &format!("CSeq: {sequence} NOTIFY"),
            &format!("Subscription-State: {state}"),
        ];
        scene.peer.write(scene.peer.request("NOTIFY", &[&dialog, more].concat(), text));
    }
}

fn state(subscription: &Subscription) -> Subscribed {
    subscription.state().borrow().clone()
}

async fn shows(subscription: &Subscription, text: &str) {
    let wanted = Subscribed::Active { body: Some(body(text)) };
    until(subscription.state(), |state| (*state == wanted).then_some(())).await;
}

#[tokio::test]
async fn a_subscription_waits_for_registration_then_refreshes_and_ends_along_its_route_set() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::start(protocol).await;
        let subscription = scene.agent.subscribe(presence());
        let register = scene.peer.expect("REGISTER").await;
        scene.peer.expect_nothing_for(SECOND).await;
        register.reply(200, &["Service-Route: <sip:service;lr>"]);

        challenge(&Notifier::asked(&mut scene).await.0, 407, r#"nonce="n""#);
        let notifier = Notifier::asked(&mut scene).await;
        let first = &notifier.0;
        assert_eq!(first.header("Route"), "<sip:service;lr>");
        assert_eq!((first.header("Event"), first.header("Expires")), ("presence", "4294967295"));
        assert_eq!(first.header("Contact"), register.header("Contact"));
        first.reply(200, &[CONTACT, "Expires: 20", "Record-Route: <sip:far;lr>, <sip:near;lr>"]);
        let granted = Instant::now();
        scene.peer.expect_nothing_for(SECOND).await;
        assert_eq!(state(&subscription), Subscribed::Pending);
        notifier.notify(&mut scene, 1, "active;expires=19", "one").await;
        shows(&subscription, "one").await;

        let refresh = scene.peer.expect("SUBSCRIBE sip:notifier@192.0.2.5 ").await;
        assert_eq!(granted.elapsed().as_secs(), 10);
        refresh.reply(200, &["Contact: <sip:moved@192.0.2.6>", "Record-Route: <sip:late;lr>"]);
        scene.peer.expect_nothing_for(30 * SECOND).await;
        shows(&subscription, "one").await;
        drop(subscription);
        let end = scene.peer.expect("SUBSCRIBE sip:moved@192.0.2.6 ").await;
        assert_eq!(end.header("Expires"), "0");
        for (request, later) in [(&refresh, 1), (&end, 2)] {
            assert_eq!(request.headers("Route"), ["<sip:near;lr>", "<sip:far;lr>"]);
            assert_eq!(request.header("To"), format!("<{PSI}>;tag=peer"));
            assert_eq!(request.header("From"), first.header("From"));
            assert_eq!(request.sequence(), first.sequence() + later);
            verified(request, "Proxy-Authorization");
        }
        end.reply(200, &[]);
        assert_eq!(notifier.notify(&mut scene, 2, "terminated", "").await, 200);
        assert_eq!(notifier.notify(&mut scene, 3, "active", "").await, 481);
        scene.expect_no_incoming().await;
    }
}

#[tokio::test]
async fn a_notify_may_overtake_the_200_and_shorten_the_time() {
    use_virtual_time();
    for (recorded, line, route) in [
        ("Subject: none", "sip:notifier@192.0.2.5", &["<sip:answer;lr>"][..]),
        (
            "Record-Route: <sip:a;lr>,<sip:b;lr>",
            "sip:notifier@192.0.2.5",
            &["<sip:a;lr>", "<sip:b;lr>"],
        ),
        ("Record-Route: <sip:strict>", "sip:strict", &["<sip:notifier@192.0.2.5>"]),
    ] {
        let mut scene = Scene::registered(Protocol::Udp).await;
        let subscription = scene.agent.subscribe(presence());
        let notifier = Notifier::asked(&mut scene).await;
        notifier.write(&scene, 1, "active;expires=9", "early", &["o: presence", CONTACT, recorded]);
        scene.peer.expect_status(200).await;
        shows(&subscription, "early").await;
        notifier.0.reply(200, &["Expires: 3600", "Record-Route: <sip:answer;lr>"]);
        let refresh = scene.peer.expect(&format!("SUBSCRIBE {line} ")).await;
        assert_eq!(refresh.headers("Route"), route);
        shows(&subscription, "early").await;
    }
}

#[tokio::test]
async fn in_any_order_the_newest_body_wins() {
    use_virtual_time();
    let mut random = fastrand::Rng::with_seed(6665);
    for _ in 0..30 {
        let mut scene = Scene::registered(Protocol::Udp).await;
        let subscription = scene.agent.subscribe(presence());
        let notifier = Notifier::active(&mut scene, &subscription, "1").await;
        let (mut order, mut newest) = ([2, 3, 4, 4, 9, 10, 11, 12], 1);
        random.shuffle(&mut order);
        for sequence in order {
            let text = if sequence % 3 == 0 { String::new() } else { sequence.to_string() };
            assert_eq!(notifier.notify(&mut scene, sequence, "active", &text).await, 200);
            newest = if text.is_empty() { newest } else { newest.max(sequence) };
            let body = Some(body(&newest.to_string()));
            assert_eq!(state(&subscription), Subscribed::Active { body }, "{order:?}");
        }
    }
}

#[tokio::test]
async fn a_notify_of_another_dialog_fork_or_package_gets_481() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let subscription = scene.agent.subscribe(presence());
    let notifier = Notifier::active(&mut scene, &subscription, "ours").await;
    scene.peer.write(scene.peer.request("NOTIFY", &["Event: presence"], "stray"));
    notifier.write(&scene, 2, "active", "fork", &["Event: presence", "From: <sip:a@b>;tag=fork"]);
    notifier.write(&scene, 3, "active", "package", &["Event: dialog"]);
    for _ in 0..3 {
        scene.peer.expect_status(481).await;
    }
    scene.expect_no_incoming().await;
    shows(&subscription, "ours").await;
}

#[tokio::test]
async fn a_subscription_that_the_server_ends_is_made_again_as_the_reason_says() {
    use_virtual_time();
    for (reason, seconds, refusal) in [
        ("", 0, None),
        (";reason=deactivated", 0, None),
        (";reason=timeout", 0, None),
        (";reason=giveup;retry-after=7", 7, None),
        (";reason=probation", 30, None),
        (";reason=rejected", 300, Some(403)),
    ] {
        let mut scene = Scene::registered(Protocol::Tcp).await;
        let subscription = scene.agent.subscribe(presence());
        let notifier = Notifier::active(&mut scene, &subscription, "old").await;
        notifier.notify(&mut scene, 2, &format!("terminated{reason}"), "").await;
        let ended = Instant::now();
        match state(&subscription) {
            Subscribed::Refused { status, .. } => {
                assert_eq!(Some(status), refusal);
                scene.accept_registration(&[]).await;
            }
            state => assert!(matches!(state, Subscribed::Retrying { .. }) && refusal.is_none()),
        }
        let again = Notifier::asked(&mut scene).await;
        assert_eq!(ended.elapsed().as_secs(), seconds, "{reason}");
        assert_ne!(again.0.header("Call-ID"), notifier.0.header("Call-ID"));
    }
}

#[tokio::test]
async fn a_notify_past_the_limit_ends_only_its_own_subscription_for_some_minutes() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let large = scene.agent.subscribe(presence());
    let of_large = Notifier::active(&mut scene, &large, "few").await;
    let small = scene.agent.subscribe(presence());
    let of_small = Notifier::active(&mut scene, &small, "old").await;

    let bulk = "x".repeat(MOST_NOTIFY_BODY_BYTES + 1);
    assert_eq!(of_large.notify(&mut scene, 2, "active", &bulk).await, 413);
    let refused = Instant::now();
    let error = "the server's notification has a body of 8388609 bytes, and the limit is 8388608";
    assert_eq!(state(&large), Subscribed::Retrying { error: error.to_owned() });
    assert_eq!(of_large.notify(&mut scene, 3, "active", "late").await, 481);
    assert_eq!(of_small.notify(&mut scene, 2, "active", "new").await, 200);
    shows(&small, "new").await;

    drop(small);
    scene.peer.expect("SUBSCRIBE sip:notifier").await.reply(481, &[]);
    scene.accept_registration(&[]).await;
    Notifier::active(&mut scene, &large, "few again").await;
    assert_eq!(refused.elapsed().as_secs() / 60, 5);
}

#[tokio::test]
async fn a_refusal_is_reported_and_asked_again_once_a_publication_is_accepted() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let subscription = scene.agent.subscribe(presence());
    let warning = r#"399 pf "141 unknown""#;
    Notifier::asked(&mut scene).await.0.reply(404, &[&format!("Warning: {warning}")]);
    scene.peer.expect_nothing_for(120 * SECOND).await;
    let warnings = vec![warning.to_owned()];
    assert_eq!(state(&subscription), Subscribed::Refused { status: 404, warnings });

    let (uri, event) = (PSI.to_owned(), "poc-settings".to_owned());
    let publish = Publish {
        uri,
        event,
        expires: 60,
        headers: Vec::new(),
        body: body("token").into(),
        renews_subscriptions: true,
    };
    let _publication = scene.agent.publish(publish);
    scene.peer.expect("PUBLISH").await.reply(200, &[]);
    Notifier::active(&mut scene, &subscription, "allowed").await;
}

#[tokio::test]
async fn it_is_rebuilt_after_a_reconnection_a_new_generation_and_a_failed_refresh() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let subscription = scene.agent.subscribe(presence());
    let old = Notifier::active(&mut scene, &subscription, "one").await;
    scene.peer.hang_up();
    let register = scene.peer.expect("REGISTER").await;
    assert_eq!(state(&subscription), Subscribed::Pending);
    register.reply(200, &[]);
    Notifier::active(&mut scene, &subscription, "two").await;
    assert_eq!(old.notify(&mut scene, 9, "active", "stale").await, 481);

    scene.agent.register_again();
    scene.accept_registration(&[]).await;
    Notifier::active(&mut scene, &subscription, "three").await;

    scene.peer.expect("SUBSCRIBE sip:notifier").await.reply(481, &[]);
    let notifier = Notifier::asked(&mut scene).await;
    notifier.0.reply(200, &[]);
    notifier.notify(&mut scene, 1, "active", "").await;
    assert_eq!(state(&subscription), Subscribed::Active { body: None });
}

#[tokio::test]
async fn one_dropped_before_its_answer_is_still_ended() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let subscription = scene.agent.subscribe(presence());
    let notifier = Notifier::asked(&mut scene).await;
    drop(subscription);
    scene.peer.expect_nothing_for(SECOND).await;
    notifier.0.reply(200, &[CONTACT]);
    assert_eq!(scene.peer.expect("SUBSCRIBE sip:notifier").await.header("Expires"), "0");
}
