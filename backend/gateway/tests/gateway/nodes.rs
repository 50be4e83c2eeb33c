//! Two nodes on one PostgreSQL database.

use serde_json::{Value, json};
use simulator::{Network, Simulator};

use crate::support::*;

/// `app.serving` leads at first, and the clients of `app` call it.
struct Room {
    app: TestApp,
    standby: Serving,
    /// To the database, from the leader and from the standby.
    cables: [Cable; 2],
}

impl Room {
    async fn start(proxy: &str) -> Self {
        let installation = Installation::on(Engine::Postgres, proxy, "recording.enabled = true");
        let cables = [Cable::lay().await, Cable::lay().await];
        let tokens = TestApp::add_accounts(&installation).await;
        let leader = installation.serve_through(&cables[0]).await;
        let standby = installation.serve_through(&cables[1]).await;
        Self { app: TestApp::around(installation, leader, tokens).await, standby, cables }
    }

    async fn simulated() -> (Self, Simulator) {
        let network = Simulator::start("127.0.0.1:0".parse().unwrap(), Network::sample()).await;
        let network = network.unwrap();
        (Self::start(&format!("sip:{};transport=tcp", network.local_addr())).await, network)
    }

    async fn scripted() -> (Self, Peer) {
        let peer = Peer::start().await;
        (Self::start(&peer.uri()).await, peer)
    }

    fn desk1_at_standby(&self) -> Client {
        self.app.desk1.at(&self.standby.url)
    }
}

fn call_me() -> Value {
    with(private_call("engine7", "desk1"), json!({"commencement": "auto"}))
}

async fn page(node: &Serving, path: &str) -> (u16, String) {
    let answer = Client::new(&node.url).at_root(path).await;
    (answer.status, answer.body.as_str().unwrap_or_default().to_owned())
}

#[tokio::test(flavor = "multi_thread")]
async fn the_next_leader_plays_what_the_last_one_recorded() {
    let (mut room, network) = Room::simulated().await;
    let desk = room.desk1_at_standby();
    let heard = hear_medic(&room.app, &network, &mut [&mut Console::open(&desk).await]).await;
    let replayed = desk.file(&sound_of(&heard, "wav")).await;
    room.app.serving.kill().await;
    room.standby.logs("this node leads").await;
    assert!(
        room.app.supervisor.at(&room.standby.url).file(&sound_of(&heard, "wav")).await == replayed
    );
    room.app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_desk_at_the_standby_sends_follows_hears_and_speaks() {
    let (room, network) = Room::simulated().await;
    let browser = Client::new(&room.standby.url).signed_in("desk1").await;
    let mut events = browser.events("").await.unwrap();
    let mut console = Console::open(&browser).await;

    let request = room.app.desk1.send(&call_me()).await;
    let event = events.until(|event| event["data"]["state"] == "succeeded").await;
    assert_eq!(event["data"], browser.get(&request).await.expect(200));
    let call = console.call("active").await;
    console.hears(1000).await;
    console.floor("idle").await;
    console.press_key(&call);
    let heard = || network.radio(&id("engine7")).unwrap().heard.frames;
    eventually("speech", async || (heard() > 25).then_some(())).await;

    let request = browser.send_and_wait(&group_call("medic4", "ems")).await;
    assert_eq!(request["state"], "succeeded");
    let from_elsewhere = browser.with_header("origin", "https://elsewhere.example");
    from_elsewhere.post("/requests", &group_call("medic4", "ems")).await.expect(403);
    for (node, leads) in [(&room.app.serving, 1), (&room.standby, 0)] {
        assert_eq!(page(node, "/readyz").await.0, 200);
        assert!(page(node, "/metrics").await.1.contains(&format!("mcptt_leader {leads}\n")));
    }
}

#[tokio::test]
async fn only_a_node_with_the_key_gets_in_and_it_cannot_be_made_to_lie() {
    let (mut room, _peer) = Room::scripted().await;
    room.app.serving.logs("reach it at ").await;
    let log = room.app.serving.log.borrow().clone();
    let link = log.split_once("reach it at ").unwrap().1.lines().next().unwrap();
    let stranger = reqwest::Client::builder().no_proxy().tls_danger_accept_invalid_certs(true);
    let relief = stranger.build().unwrap().post(format!("https://{link}/relief"));
    assert_eq!(relief.header("mcptt-node-pass", "guess").send().await.unwrap().status(), 403);

    let liar = Client::new(&room.standby.url).with_header("mcptt-node-peer", "192.0.2.1:1");
    liar.signed_in("desk2").await;
    let entry = room.app.admin.items("/audit?type=session.started").await.remove(0).to_string();
    assert!(entry.contains("127.0.0.1") && !entry.contains("192.0.2.1"), "{entry}");

    let other_key = room.app.installation.write("other.key", "ab".repeat(32));
    let mut third = room.app.installation.command("serve");
    third.env("MCPTT_DISPATCH_SECRETS_KEY_FILE", other_key);
    assert!(Installation::fail(third).await.contains("copy its key file"));
}

#[tokio::test]
async fn when_the_leader_dies_its_call_ends_and_the_standby_has_its_desks() {
    let (mut room, _network) = Room::simulated().await;
    let desk = room.desk1_at_standby();
    let mut console = Console::open(&desk).await;
    desk.send(&call_me()).await;
    let call = console.call("active").await;
    let path = format!("/calls/{}", call["id"].as_str().unwrap());
    console.hears(1000).await;

    room.app.serving.kill().await;
    room.standby.logs("this node leads").await;
    desk.await_registration("registered").await;
    let call = desk.get(&path).await.expect(200);
    assert_eq!(
        json!([call["state"], call["cause"]["code"]]),
        json!(["ended", "gateway_restarted"])
    );
    let request = format!("/requests/{}", call["request"].as_str().unwrap());
    assert_eq!(desk.state(&request).await, "succeeded");
    assert_eq!(desk.send_and_wait(&group_call("medic4", "ems")).await["state"], "succeeded");
    room.app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_leader_that_loses_the_database_sends_nothing_and_hands_over_its_alerts() {
    let (mut room, mut peer) = Room::scripted().await;
    let mut board = room.app.desk1.socket("/board/live").await.unwrap();
    let first = peer.registered_from();
    room.cables[0].suffer(Fault::Silence);
    // Held up, so that the alert finds the first node still in its place.
    room.cables[1].suffer(Fault::Closed);
    assert_eq!(peer.tell("desk1", &alert("engine7", RAISED)).await, 200);
    board.until(|board| board["alerts"][0]["recorded"] == false).await;
    room.app.desk1.post("/requests", &group_call("medic4", "ems")).await.expect(503);

    room.cables[1].suffer(Fault::None);
    assert_eq!(board.close_code().await, 1001, "its consoles are sent away");
    let desk = room.desk1_at_standby();
    desk.await_registration("registered").await;
    assert_ne!(peer.registered_from(), first);
    let shown = desk.await_body("/board", |board| board["alerts"][0].is_object()).await;
    assert_eq!(shown["alerts"][0]["user"], id("engine7"));

    room.cables[0].suffer(Fault::None);
    room.app.serving.logs("standing by").await;
    room.app.desk1.send(&group_call("ladder2", "fire-ops")).await;
    assert!(peer.receive().await.text.contains("ladder2"));
    assert_eq!(desk.items("/alerts?active=true").await.len(), 1);
    room.app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_leader_that_was_frozen_finds_its_place_taken_and_sends_nothing() {
    let (mut room, mut peer) = Room::scripted().await;
    let (desk, first) = (room.desk1_at_standby(), peer.registered_from());
    let earlier = desk.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    let mut events = desk.events("").await.unwrap();
    room.app.serving.signal("STOP").await;

    let stuck = desk.post("/requests", &group_call("medic4", "ems")).await;
    assert!(matches!(stuck.status, 502 | 503), "{stuck:?}");
    events.ended().await;
    desk.await_registration("registered").await;
    room.app.serving.signal("CONT").await;
    room.app.serving.logs("standing by").await;

    assert_ne!(peer.registered_from(), first);
    assert_eq!(peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await, 200);
    assert_eq!(room.app.desk1.state(&earlier).await, "succeeded");
    desk.send(&group_call("ladder2", "fire-ops")).await;
    assert!(peer.receive().await.text.contains("ladder2"));
}

#[tokio::test]
async fn a_call_outlasts_a_restart_of_the_database() {
    let (mut room, network) = Room::simulated().await;
    let desk = room.desk1_at_standby();
    let mut console = Console::open(&desk).await;
    desk.send(&call_me()).await;
    let call = console.call("active").await;

    room.cables[1].suffer(Fault::Closed);
    room.standby.logs("lost the database").await;
    room.cables[0].suffer(Fault::Closed);
    room.app.serving.logs("lost the database").await;
    let refusal = desk.post("/requests", &group_call("medic4", "ems")).await.expect(503);
    assert_eq!(refusal["code"], "storage_unavailable");
    assert_eq!(
        [page(&room.standby, "/healthz").await.0, page(&room.standby, "/readyz").await.0],
        [200, 503]
    );

    room.cables.iter().for_each(|cable| cable.suffer(Fault::None));
    room.app.serving.logs("still leads").await;
    console.floor("idle").await;
    console.press_key(&call);
    let heard = || network.radio(&id("engine7")).unwrap().heard.frames;
    eventually("speech", async || (heard() > 25).then_some(())).await;
    assert_eq!(desk.send_and_wait(&group_call("medic4", "ems")).await["state"], "succeeded");
}

#[tokio::test]
async fn a_request_whose_commit_is_not_confirmed_is_never_sent_and_ends_as_refused() {
    let (room, mut peer) = Room::scripted().await;
    let desk = &room.app.desk1;
    room.cables[0].suffer(Fault::LostCommit("medic4"));
    desk.post("/requests", &group_call("medic4", "ems")).await.expect(503);
    let list = desk.await_body("/requests", |list| list["items"][0]["state"] == "refused").await;
    let timeline = format!("/requests/{}/timeline", list["items"][0]["id"].as_str().unwrap());
    assert_eq!(desk.items(&timeline).await.len(), 2);

    desk.send(&group_call("ladder2", "fire-ops")).await;
    assert!(peer.receive().await.text.contains("ladder2"));
    room.app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_call_on_a_node_that_died_gets_its_bye_from_the_next_leader() {
    let (mut room, mut peer) = Room::scripted().await;
    let _console = Console::open(&room.app.desk1).await;
    room.app
        .desk1
        .post("/calls", &json!({"kind": "private", "target": id("engine7")}))
        .await
        .expect(202);
    let invite = peer.expect("INVITE").await;
    peer.pick_up(&invite, "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 9 RTP/AVP 96\r\na=rtcp:0\r\na=rtpmap:96 AMR-WB/16000\r\n").await;
    let ack = peer.receive().await;
    room.app.desk1.await_body("/calls", |page| page["items"][0]["state"] == "active").await;

    room.app.serving.kill().await;
    let bye = peer.receive().await;
    let dialog =
        |it: &Message| ["Call-ID", "From", "To", "Route"].map(|name| it.header(name).to_owned());
    assert_eq!((dialog(&bye), bye.between(" ", ' ')), (dialog(&ack), ack.between(" ", ' ')));
    assert_eq!(bye.header("CSeq"), "1073741824 BYE");
    peer.answer(&bye, 200, "").await;
    let mut database = Database::of(&room.app.installation).await;
    eventually("the dialog's removal", async || {
        database.texts("SELECT call_id FROM dialogs").await.is_empty().then_some(())
    })
    .await;
}
