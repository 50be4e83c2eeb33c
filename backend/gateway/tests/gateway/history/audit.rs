//! The audit log, its verification and its pruning.

use serde_json::{Value, json};

use super::silent;
use crate::support::*;

async fn head(app: &TestApp) -> String {
    app.installation.run("audit verify").await.split_once("head: ").unwrap().1.to_owned()
}

async fn fault(app: &TestApp, options: &str) -> String {
    Installation::fail(app.installation.command(&format!("audit verify {options}"))).await
}

fn messages(entries: &[Value]) -> Vec<&str> {
    entries.iter().map(|entry| entry["message"].as_str().unwrap()).collect()
}

#[tokio::test]
async fn each_role_reads_its_share_of_who_did_what() {
    let (app, _peer) = TestApp::scripted("").await;
    app.desk1.send(&silent("engine7")).await;
    app.stranger().signed_in("admin").await.delete("/session").await.expect(204);
    app.admin.patch("/accounts/desk2", &json!({"display_name": "North"})).await.expect(200);
    app.admin.get("/exports/directory.csv").await.expect(200);
    app.installation.run("export").await;

    let own = app.supervisor.items("/audit?account=admin&limit=4").await;
    assert!(own.iter().all(|entry| entry["who"] == "admin"));
    assert_eq!(messages(&own)[0], "Exported directory.csv.");
    assert_eq!(own[1]["account"], "desk2");
    assert_eq!(
        messages(&own)[2..],
        ["Signed out, from 127.0.0.1.", "Signed in with a password, from 127.0.0.1."]
    );
    assert_eq!(app.admin.items("/audit?type=export.started").await[0]["who"], json!(null));

    let sent = app.supervisor.items("/audit?type=request.updated").await.pop().unwrap();
    assert_eq!(sent["who"], "desk1");
    assert!(sent["message"].as_str().unwrap().starts_with("The silent request that engine7@"));
    assert!(app.admin.items("/audit").await.iter().all(|entry| entry["request"].is_null()));
    assert_eq!(app.admin.items("/audit?type=request.updated").await.len(), 0);
    app.desk1.get("/audit").await.expect(403);
    app.desk1.get("/audit/verification").await.expect(403);

    let time = sent["at"].as_str().unwrap();
    assert_eq!(app.supervisor.items(&format!("/audit?from={time}")).await.last(), Some(&sent));
    let first = app.supervisor.get(&format!("/audit?to={time}&limit=1")).await.body;
    let second = format!("/audit?limit=1&cursor={}", first["next_cursor"].as_str().unwrap());
    assert_eq!(app.supervisor.items(&second).await[0]["seq"], sent["seq"].as_i64().unwrap() - 2);
}

#[tokio::test]
async fn a_flood_of_failed_sign_ins_is_counted_and_no_mistyped_password_is_kept() {
    let (app, _peer) = TestApp::scripted("").await;
    let stranger = app.stranger();
    for name in ["hunter2"].into_iter().chain(["desk1"; 59]) {
        let answer = stranger.post("/session", &json!({"name": name, "password": "wrong"})).await;
        assert!(matches!(answer.status, 401 | 429));
    }
    let mut database = Database::of(&app.installation).await;
    let count = database.dialect("data ->> 'count'", "(data::json ->> 'count')::integer");
    let sum =
        format!("SELECT coalesce(sum({count}), 0) FROM events WHERE type = 'session.refused'");
    eventually("every failure", async || (database.numbers(&sum).await == [60]).then_some(()))
        .await;
    let logged = app.admin.items("/audit?type=session.refused&limit=100").await;
    assert!(logged.len() < 60);
    assert!(logged.iter().any(|entry| entry["account"] == "desk1"));
    assert_eq!(
        messages(&logged).pop(),
        Some("A sign-in from 127.0.0.1 failed (wrong credentials).")
    );
    assert_eq!(database.count("events WHERE data LIKE '%hunter2%'").await, 0);
}

#[tokio::test]
async fn verify_names_what_was_changed_or_removed() {
    let (mut app, _network) = TestApp::simulated("").await;
    app.desk1.send_and_wait(&silent("engine7")).await;
    app.installation.run("token create admin").await;
    let noted = head(&app).await;
    let answer = app.admin.get(&format!("/audit/verification?head={noted}")).await.expect(200);
    assert_eq!(answer["fault"], json!(null));
    app.serving.stop().await;

    let (noted, mut database) = (head(&app).await, Database::of(&app.installation).await);
    let last = database.count("events").await;
    database
        .run("CREATE TABLE e AS SELECT * FROM events; CREATE TABLE r AS SELECT * FROM requests")
        .await;
    let restore = "DELETE FROM events; INSERT INTO events SELECT * FROM e;
                   DELETE FROM requests; INSERT INTO requests SELECT * FROM r";
    let review = r#"'{"verdict":"justified","comment":"x","by":"a","at":"2026-01-01T00:00:00Z"}'"#;
    for (tampering, expected) in [
        ("UPDATE events SET data = data || ' ' WHERE seq IN (3, 5)", "Entry 3 was changed"),
        ("UPDATE events SET account = 'other' WHERE seq = 4", "Entry 4 was changed"),
        ("UPDATE events SET at = at + 1 WHERE seq = 2", "Entry 2 was changed"),
        ("UPDATE events SET hash = substr(hash, 1, 1) WHERE seq = 2", "Entry 2 was changed"),
        ("DELETE FROM events WHERE seq = 1", "Entry 1 was removed"),
        ("DELETE FROM events WHERE seq = 5", "Entry 5 was removed"),
        (
            &format!("DELETE FROM events WHERE seq = {last}"),
            &*format!("Entry {last} and all after"),
        ),
        ("UPDATE requests SET notify = TRUE", "no longer agrees"),
        (&format!("UPDATE requests SET review = {review}"), "no longer agrees"),
        ("DELETE FROM requests", "removed from the history"),
    ] {
        database.run(tampering).await;
        let error = fault(&app, &format!("--head {noted}")).await;
        assert!(error.contains(expected), "{tampering}: {error}");
        database.run(restore).await;
    }

    database.rewrite_chain().await;
    assert_eq!(head(&app).await, noted, "the documented formula gives the same chain");
    database.run("UPDATE events SET at = 0 WHERE seq = 2").await;
    database.rewrite_chain().await;
    assert_ne!(head(&app).await, noted);
    assert!(fault(&app, &format!("--head {noted}")).await.contains("the log was rewritten"));
}

#[tokio::test]
async fn retention_prunes_all_that_is_old_but_what_awaits_review() {
    let (mut app, _network) = TestApp::simulated("retention.days = 30").await;
    let waiting = app.desk1.send(&silent("engine7")).await;
    let reviewed = app.desk1.send(&silent("medic4")).await;
    let open = app.desk2.send(&group_call("engine9", "fire-ops")).await;
    for path in [&waiting, &reviewed, &open] {
        app.supervisor.result(path).await;
    }
    let review = json!({"verdict": "justified", "comment": "Mayday."});
    app.supervisor.post(&format!("{reviewed}/review"), &review).await.expect(201);
    app.serving.stop().await;

    let mut database = Database::of(&app.installation).await;
    database
        .run(
            "WITH RECURSIVE numbers (n) AS (SELECT max(seq) + 1 FROM events UNION ALL SELECT n + 1 FROM numbers
                 WHERE n < (SELECT max(seq) + 600 FROM events))
             INSERT INTO events (seq, at, type, data, hash)
             SELECT n, 0, 'session.ended', '{}', hash FROM numbers, events WHERE seq = 1;
             INSERT INTO calls (id, dispatcher, revision, state, created_at, data)
             VALUES ('00000000-0001-7000-8000-000000000000', 'desk1', 1, 'ended', 1, '{}');
             UPDATE events SET at = at - 2678400000",
        )
        .await;
    database.rewrite_chain().await;
    let (old_head, last) = (head(&app).await, database.count("events").await);
    app.start_again().await;
    app.admin.await_body("/audit/verification", |it| it["pruned_through"] == last).await;

    app.installation.run(&format!("audit verify --head {old_head}")).await;
    assert!(fault(&app, &format!("--head 1:{}", "0".repeat(64))).await.contains("has been pruned"));
    for gone in [&reviewed, &open] {
        app.supervisor.get(gone).await.expect(404);
    }
    for table in ["events WHERE type <> 'log.pruned' AND", "traces WHERE"] {
        let others = format!("{table} coalesce(request_id, '') NOT IN (SELECT id FROM requests)");
        assert_eq!(database.count(&others).await, 0, "{table}");
    }
    assert_eq!(
        database.count("trace_chunks WHERE chunk NOT IN (SELECT chunk FROM traces)").await,
        0
    );
    assert_eq!(database.count("calls WHERE created_at = 1").await, 0);
    assert!(app.supervisor.items(&format!("{waiting}/timeline")).await.len() >= 3);
    assert!(app.supervisor.items(&format!("{waiting}/messages")).await.len() >= 4);
    let pruned = app.admin.items("/audit?type=log.pruned").await;
    assert!(
        pruned.len() == 2 && messages(&pruned)[1].ends_with("Requests removed: 2."),
        "{pruned:?}"
    );

    assert_eq!(
        app.desk1.events(&format!("after={}", last - 1)).await.unwrap().close_code().await,
        4410
    );
    app.admin.events(&format!("after={last}")).await.unwrap().next("log.pruned").await;
    app.supervisor.post(&format!("{waiting}/review"), &review).await.expect(201);
    app.installation.run("audit verify").await;
    database.run("UPDATE requests SET note = 'Other.'").await;
    assert!(fault(&app, "").await.contains("no longer agrees"));
}
