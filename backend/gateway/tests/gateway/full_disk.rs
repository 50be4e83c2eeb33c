//! The system refuses the gateway's writes, as on a full disk: its limit on file sizes drops to zero.

#![cfg(target_os = "linux")]

use tokio::process::Command;

use crate::support::*;

#[tokio::test]
async fn on_a_full_disk_nothing_is_sent_or_acknowledged_and_with_room_all_goes_on() {
    let mut peer = Peer::start().await;
    let mut app = TestApp::on(Installation::on(Engine::Sqlite, &peer.uri(), "")).await;
    let before = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    app.desk1.await_body(&before, |request| request["state"] == "accepted").await;
    let success = outcome("engine7", "fire-ops", "success");

    limit_file_size(&app, "0").await;
    for (desk, user) in [(&app.desk1, "medic4"), (&app.desk2, "tanker5")] {
        let problem = desk.post("/requests", &group_call(user, "ems")).await.expect(503);
        assert_eq!(problem["code"], "storage_unavailable");
    }
    assert_eq!(peer.tell("desk1", &success).await, 500);
    assert_eq!(app.desk1.state(&before).await, "accepted");

    assert_eq!(readiness(&app).await, (503, 0));
    assert_eq!(peer.tell("desk1", &alert("medic4", RAISED)).await, 200);
    assert_eq!(app.desk1.get("/board").await.expect(200)["alerts"][0]["recorded"], false);

    limit_file_size(&app, "unlimited").await;
    eventually("readiness", async || (readiness(&app).await == (200, 1)).then_some(())).await;
    app.desk1.await_body("/board", |board| board["alerts"][0]["recorded"] == true).await;
    assert_eq!(peer.tell("desk1", &success).await, 200);
    assert_eq!(app.desk1.state(&before).await, "succeeded");
    let after = app.desk1.send(&group_call("ladder2", "fire-ops")).await;
    assert!(peer.accept().await.text.contains("ladder2"), "a request that got 503 was sent");
    assert_eq!(peer.tell("desk1", &outcome("ladder2", "fire-ops", "success")).await, 200);

    // What is there after a kill had reached the disk.
    app.serving.kill().await;
    app.start_again().await;
    for request in [before, after] {
        assert_eq!(app.desk1.state(&request).await, "succeeded");
    }
    let ems = app.supervisor.items(&format!("/requests?target={}", id("ems"))).await;
    assert!(ems.iter().all(|request| request["state"] == "refused"), "{ems:?}");
    app.installation.run("audit verify").await;
}

/// The status of `/readyz`, and the gauge that says whether the database takes writes.
async fn readiness(app: &TestApp) -> (u16, u8) {
    let metrics = app.stranger().at_root("/metrics").await.body;
    let gauge = metrics
        .as_str()
        .unwrap()
        .lines()
        .find_map(|it| it.strip_prefix("mcptt_database_writable "));
    (app.stranger().at_root("/readyz").await.status, gauge.unwrap().parse().unwrap())
}

async fn limit_file_size(app: &TestApp, bytes: &str) {
    let mut prlimit = Command::new("prlimit");
    // Only the soft limit, which needs no privilege to rise again.
    prlimit.args(["--pid", &app.serving.process_id(), &format!("--fsize={bytes}:")]);
    assert!(prlimit.status().await.unwrap().success());
}
