//! RFC 3903.

use sip::{Publication, Publish, Published};

use crate::support::*;

fn publish(scene: &Scene) -> Publication {
    scene.agent.publish(Publish {
        renews_subscriptions: true,
        uri: PSI.to_owned(),
        event: "poc-settings".to_owned(),
        expires: u32::MAX,
        headers: vec![("P-Preferred-Service".to_owned(), "urn:example".to_owned())],
        body: body("settings").into(),
    })
}

async fn reaches(publication: &Publication, wanted: Published) {
    until(publication.state(), |state| (*state == wanted).then_some(())).await;
}

#[tokio::test]
async fn state_is_published_after_registration_then_refreshed_and_withdrawn() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let publication = publish(&scene);
    let register = scene.peer.expect("REGISTER").await;
    scene.peer.expect_nothing_for(5 * SECOND).await;
    register.reply(200, &[]);

    let first = scene.peer.expect("PUBLISH").await;
    assert_eq!((first.header("Expires"), &*first.body), ("4294967295", "settings"));
    assert_eq!(first.header("P-Preferred-Service"), "urn:example");
    first.reply(200, &["SIP-ETag: one", "Expires: 10"]);
    reaches(&publication, Published::Active { generation: 1 }).await;

    let refresh = scene.peer.expect("PUBLISH").await;
    assert_eq!((refresh.header("SIP-If-Match"), &*refresh.body), ("one", ""));
    refresh.reply(412, &[]);
    let anew = scene.peer.expect("PUBLISH").await;
    assert_eq!((anew.headers("SIP-If-Match").len(), &*anew.body), (0, "settings"));
    anew.reply(200, &["SIP-ETag: two"]);

    tokio::join!(publication.withdraw(), async {
        let removal = scene.peer.expect("PUBLISH").await;
        assert_eq!((removal.header("SIP-If-Match"), removal.header("Expires")), ("two", "0"));
        removal.reply(200, &[]);
    });
}

#[tokio::test]
async fn a_refusal_stands_until_renewal_or_a_new_registration() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let publication = publish(&scene);
    let warning = r#"399 pf "101 no""#;
    scene.peer.expect("PUBLISH").await.reply(403, &[&format!("Warning: {warning}")]);
    reaches(&publication, Published::Refused { status: 403, warnings: vec![warning.into()] }).await;
    scene.peer.expect_nothing_for(60 * SECOND).await;
    publication.renew();
    scene.peer.expect("PUBLISH").await.reply(200, &["SIP-ETag: one"]);
    reaches(&publication, Published::Active { generation: 1 }).await;

    scene.peer.hang_up();
    reaches(&publication, Published::Pending).await;
    scene.accept_registration(&[]).await;
    let again = scene.peer.expect("PUBLISH").await;
    assert_eq!((again.header("SIP-If-Match"), &*again.body), ("one", "settings"));
}

#[tokio::test]
async fn a_new_body_waits_for_the_tag_and_modifies_the_state() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let publication = publish(&scene);
    let first = scene.peer.expect("PUBLISH").await;
    publication.replace(body("newer").into());
    scene.peer.expect_nothing_for(SECOND).await;
    first.reply(200, &["SIP-ETag: one"]);
    let second = scene.peer.expect("PUBLISH").await;
    assert_eq!((second.header("SIP-If-Match"), &*second.body), ("one", "newer"));
    assert_eq!(*publication.state().borrow(), Published::Active { generation: 1 });
}
