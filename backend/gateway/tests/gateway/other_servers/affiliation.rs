//! Affiliation.

use super::*;

/// Writes Desk 1's presence, with a tuple of this name if there is one.
fn presence(tuple: Option<&str>, groups: &[&str], more: &str) -> String {
    let group = |name: &&str| format!("<m:affiliation group='{}' status='affiliated'/>", id(name));
    let groups: String = groups.iter().map(group).collect();
    let tuple = tuple.map(|id| format!("<tuple id='{id}'><status>{groups}</status></tuple>"));
    format!(
        "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:m='urn:3gpp:ns:mcpttPresInfo:1.0' \
         entity='{}'>{}{more}</presence>",
        id("desk1"),
        tuple.unwrap_or_default()
    )
}

/// Tells the state at each new SUBSCRIBE, until a PUBLISH comes. Returns the two.
async fn take_change(peer: &mut Peer, state: &str) -> (Message, Message) {
    let mut subscribe = peer.expect("SUBSCRIBE").await;
    peer.grant(&subscribe, state).await;
    loop {
        let request = peer.receive().await;
        if request.text.starts_with("PUBLISH") {
            peer.answer(&request, 200, "").await;
            return (subscribe, request);
        } else if !request.header("To").contains("tag=") {
            peer.grant(&request, state).await;
            subscribe = request;
        }
    }
}

#[tokio::test]
async fn a_second_group_keeps_the_first_that_is_unconfirmed_and_has_no_tuple() {
    let (app, mut peer) = TestApp::scripted("mcptt.affiliation_timeout_s = 3").await;
    let mut published = String::new();
    for group in ["fire-ops", "ems"] {
        let (change, nothing) = (own_change(&id(group), true), presence(None, &[], ""));
        let (answer, (_, publish)) = tokio::join!(
            app.desk1.post("/affiliations", &change),
            take_change(&mut peer, &nothing)
        );
        assert_eq!(answer.body["code"], "affiliation_not_confirmed");
        published = publish.text;
    }
    assert!(published.contains(&id("fire-ops")) && published.contains(&id("ems")), "{published}");
}

#[tokio::test]
async fn a_tuple_that_is_named_after_the_user_is_the_desks_own() {
    let (app, mut peer) = TestApp::scripted("").await;
    let named = |groups: &[&str]| presence(Some(&id("desk1")), groups, "");
    let three = named(&["fire-ops", "ems", "hazmat"]);
    let path = format!("/affiliations?user={}", id("desk1"));
    let (view, ()) =
        tokio::join!(app.desk1.await_body(&path, |view| view["knowledge"] == "known"), async {
            let subscribe = peer.expect("SUBSCRIBE").await;
            peer.grant(&subscribe, &three).await;
        });
    assert_eq!(view["items"].as_array().unwrap().len(), 3);

    for (group, affiliated, after) in [
        ("traffic", true, &["fire-ops", "ems", "hazmat", "traffic"][..]),
        ("ems", false, &["fire-ops", "hazmat"]),
    ] {
        let change = own_change(&id(group), affiliated);
        let (answer, ()) = tokio::join!(app.desk1.post("/affiliations", &change), async {
            let (subscribe, publish) = take_change(&mut peer, &three).await;
            assert_eq!(publish.text.matches("group=").count(), after.len(), "{}", publish.text);
            peer.notify(&subscribe, 2, "active", &named(after)).await;
        });
        assert_eq!(answer.expect(200)["result"], "changed");
    }
}

#[tokio::test]
async fn a_change_without_a_notify_is_read_again_and_reaches_the_screens() {
    let (app, _network) =
        TestApp::on_network(network_with(ServerHabit::NoNotifyAfterPublish), "").await;
    let mut live = app.desk1.socket("/affiliations/live").await.unwrap();
    live.say(&json!({"users": [id("desk1")]})).await;
    live.until(|view| view["knowledge"] == "known").await;
    app.desk1.post("/affiliations", &own_change(&id("ems"), true)).await.expect(200);
    live.until(|view| view["items"][0]["status"] == "affiliated").await;
}

#[tokio::test]
async fn only_a_groups_subscribe_has_the_filter() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut live = app.desk1.socket("/affiliations/live").await.unwrap();
    for (kind, subject, has_filter) in [("users", "engine7", false), ("groups", "ems", true)] {
        live.say(&json!({kind: [id(subject)]})).await;
        let text = peer.expect("SUBSCRIBE").await.text;
        assert_eq!(text.contains("application/simple-filter+xml"), has_filter, "{text}");
        assert_eq!(text.contains("@pidf:groupCallOngoing</include>"), has_filter, "{text}");
    }
}

#[tokio::test]
async fn the_echo_of_our_p_id_without_the_group_is_a_refusal() {
    let (app, mut peer) = TestApp::scripted("").await;
    let change = own_change(&id("ems"), true);
    let (answer, ()) = tokio::join!(app.desk1.post("/affiliations", &change), async {
        let (subscribe, publish) = take_change(&mut peer, &presence(None, &[], "")).await;
        let (_, p_id) = publish.between("<p-id", '<').split_once('>').unwrap();
        peer.notify(
            &subscribe,
            2,
            "active",
            &presence(None, &[], &format!("<m:p-id>{p_id}</m:p-id>")),
        )
        .await;
    });
    assert_eq!(answer.body["code"], "affiliation_refused", "{}", answer.body);
}
