//! Kills, backups and storage trouble under load. `MCPTT_CRASHES` sets the number of kills.

use std::{
    cell::{Cell, RefCell},
    collections::{HashMap, HashSet},
    pin::pin,
};

use futures_util::future::join_all;
use tokio::sync::watch;

use crate::support::*;

const SENDERS: usize = 8;

/// What was promised to whom, across all of a gateway's lives. Each request has a user of its own.
#[derive(Default)]
struct Ledger {
    users: Cell<u32>,
    /// The path of each request that got 202.
    taken: RefCell<HashMap<String, String>>,
    received: RefCell<HashSet<String>>,
    /// Those whose outcome got 200.
    reported: RefCell<HashSet<String>>,
    steps: watch::Sender<usize>,
}

impl Ledger {
    async fn send_for_ever(&self, desk: &Client) {
        loop {
            let user = format!("user{}", self.users.replace(self.users.get() + 1));
            let path = desk.send(&group_call(&user, "fire-ops")).await;
            self.taken.borrow_mut().insert(user, path);
            self.steps.send_modify(|steps| *steps += 1);
        }
    }

    async fn answer_for_ever(&self, peer: &mut Peer) {
        loop {
            let message = peer.receive().await;
            let user = self.note_arrival(&message);
            peer.answer(&message, 200, "").await;
            self.report(peer, user).await;
        }
    }

    fn note_arrival(&self, message: &Message) -> String {
        let (_, rest) = message.text.split_once("<entry uri=\"sip:").unwrap();
        let user = rest.split('@').next().unwrap().to_owned();
        assert!(self.received.borrow_mut().insert(user.clone()), "{user} was asked twice");
        user
    }

    async fn report(&self, peer: &mut Peer, user: String) {
        assert_eq!(peer.tell("desk1", &outcome(&user, "fire-ops", "success")).await, 200);
        self.reported.borrow_mut().insert(user);
        self.steps.send_modify(|steps| *steps += 1);
    }
}

#[tokio::test]
async fn kills_under_load_lose_nothing_and_double_nothing() {
    let kills = std::env::var("MCPTT_CRASHES").map_or(8, |count| count.parse().unwrap());
    let (mut app, mut peer) = TestApp::scripted("http.calls_per_second = 0").await;
    // With PostgreSQL, a second node stands by for each kill.
    let has_standby = matches!(Database::of(&app.installation).await, Database::Postgres(_));
    let (ledger, mut rng) = (Ledger::default(), fastrand::Rng::with_seed(8));
    for _ in 0..kills {
        let standby = if has_standby { Some(app.installation.serve().await) } else { None };
        {
            let desks = [&app.serving, standby.as_ref().unwrap_or(&app.serving)];
            let desks = desks.map(|node| app.desk1.at(&node.url));
            let senders = join_all((0..SENDERS).map(|n| ledger.send_for_ever(&desks[n % 2])));
            let mut load = pin!(async { tokio::join!(senders, ledger.answer_for_ever(&mut peer)) });
            let (mut steps, due) =
                (ledger.steps.subscribe(), *ledger.steps.borrow() + rng.usize(1..60));
            tokio::select! {
                _ = &mut load => {}
                _ = steps.wait_for(|steps| *steps >= due) => {}
            }
            // The load is still in flight: it is dropped only after this.
            app.serving.kill().await;
        }
        match standby {
            Some(standby) => app.turn_to(standby).await,
            None => app.start_again().await,
        }
    }

    // Whatever was sent has arrived once this has.
    app.desk1.send(&group_call("last", "fire-ops")).await;
    while ledger.note_arrival(&peer.receive().await) != "last" {}
    let late = &*ledger.received.borrow() - &*ledger.reported.borrow();
    assert!(late.len() > 1, "no outcome was left to come after a restart");
    for user in late {
        ledger.report(&mut peer, user).await;
    }
    for user in ledger.received.take() {
        let found = app.desk1.items(&format!("/requests?remote_user={}", id(&user))).await;
        assert_eq!((found.len(), &found[0]["state"]), (1, &"succeeded".into()), "{user}");
    }
    for (user, path) in ledger.taken.take() {
        let expected =
            if ledger.reported.borrow().contains(&user) { "succeeded" } else { "unknown" };
        assert_eq!(app.desk1.state(&path).await, expected, "{user}");
    }
}

#[tokio::test]
async fn while_the_database_cannot_be_written_a_request_gets_503_and_is_never_sent() {
    let (app, mut peer) = TestApp::scripted("").await;
    let mut database = Database::of(&app.installation).await;
    let fail = database.dialect(
        "CREATE TRIGGER broken BEFORE INSERT ON events BEGIN SELECT RAISE(FAIL, 'broken'); END",
        "ALTER TABLE events ADD CONSTRAINT broken CHECK (FALSE) NOT VALID",
    );
    database.run(fail).await;
    let answer = app.desk1.post("/requests", &group_call("engine7", "fire-ops")).await;
    assert_eq!(answer.expect(503)["code"], "storage_unavailable");

    database
        .run(database.dialect("DROP TRIGGER broken", "ALTER TABLE events DROP CONSTRAINT broken"))
        .await;
    app.desk1.send(&group_call("medic4", "ems")).await;
    assert!(peer.receive().await.text.contains("medic4"));
    assert_eq!(app.desk1.items("/requests").await.len(), 1);
}

#[tokio::test]
async fn a_backup_made_under_load_runs_in_another_folder_with_its_secrets() {
    let (mut app, network) = TestApp::simulated("").await;
    let settled = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    app.desk1.result(&settled).await;
    let elsewhere = Installation::on(Engine::Sqlite, &format!("sip:{}", network.local_addr()), "");
    let backup = format!("backup {}", elsewhere.path("dispatch.db").display());
    tokio::select! {
        () = async { Ledger::default().send_for_ever(&app.desk1).await } => {}
        _ = app.installation.run(&backup) => {}
    }
    let refusal = Installation::fail(app.installation.command(&backup)).await;
    assert!(refusal.contains("exists already"), "{refusal}");

    app.serving.stop().await;
    app.installation = elsewhere;
    app.start_again().await;
    assert_eq!(app.desk1.state(&settled).await, "succeeded");
    let request = app.desk1.send_and_wait(&group_call("medic4", "ems")).await;
    assert_eq!(request["state"], "succeeded");
}
