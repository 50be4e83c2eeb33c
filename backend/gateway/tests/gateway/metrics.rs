//! `/metrics`, and the log's line for a result. `e2e/interop` has a parser read both.

use crate::support::*;

const TOKEN: &str = "only-for-the-scraper";

/// [`Client`] puts `/api/v1` before every path.
const METRICS: &str = "/../../metrics";

#[tokio::test]
async fn results_are_counted_and_logged_once_and_no_label_names_anyone() {
    let (mut app, mut peer) = TestApp::scripted("").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    peer.accept().await;
    peer.tell("desk1", &outcome("engine7", "fire-ops", "success")).await;
    app.desk1.send(&group_call("medic4", "fire-ops")).await;
    app.desk2.post("/requests", &private_call("engine7", "desk2")).await.expect(403);

    let refused = r#"mcptt_requests_total{kind="private",state="refused"} 1"#;
    let scraper = app.stranger();
    let scrape = scraper.await_body(METRICS, |it| it.as_str().unwrap().contains(refused)).await;
    let scrape = scrape.as_str().unwrap();
    for line in [
        r#"mcptt_requests_total{kind="group",state="succeeded"} 1"#,
        r#"mcptt_requests_total{kind="group",state="failed"} 0"#,
        r#"mcptt_request_outcome_seconds_count{kind="group"} 1"#,
        r#"mcptt_requests_in_flight{state="sending"} 1"#,
        r#"mcptt_desks{registration="registered"} 2"#,
        "mcptt_database_up 1",
    ] {
        assert!(scrape.lines().any(|it| it == line), "no {line} in\n{scrape}");
    }
    assert!(!scrape.contains("sip:") && !scrape.contains("desk1"));

    let log = app.serving.log.wait_for(|log| log.contains("state=refused"));
    let log = soon("the log", log).await.unwrap().clone();
    let line = format!("request={} state=succeeded", path.strip_prefix("/requests/").unwrap());
    assert_eq!(log.matches(&line).count(), 1, "{log}");
}

#[tokio::test]
async fn a_token_closes_the_metrics_to_everyone_else() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), &format!("metrics.token = '{TOKEN}'"));
    let serving = installation.serve().await;
    Client::new(&serving.url).get(METRICS).await.expect(401);
    Client::with_token(&serving.url, "another").get(METRICS).await.expect(401);
    Client::with_token(&serving.url, TOKEN).get(METRICS).await.expect(200);
}
