//! Filters and the overview over several blocks of the index, against what plain SQL finds.

use serde_json::{Value, json};

use crate::support::*;

const FILTERS: &[(&str, &str)] = &[
    ("silent=true", "NOT notify"),
    ("silent=false&state=failed&kind=private", "notify AND state = 'failed' AND kind = 'private'"),
    ("review=waiting", "NOT notify AND state <> 'refused' AND review IS NULL"),
    ("review=flagged", "review LIKE '%flagged%'"),
    ("cause=cause1&dispatcher=desk2", "cause LIKE '%cause1%' AND dispatcher = 'desk2'"),
    ("cause=cause", "FALSE"),
    ("note=FUMEE+A+L'%C3%88TAGE+13", "note LIKE '%étage 13%'"),
    ("note=%25", "FALSE"),
    ("remote_user=sip:unit1@mcx.example", "remote_user = 'sip:unit1@mcx.example'"),
    ("target=sip:team2@mcx.example&outcome_to_ms=900", "target LIKE '%2@%' AND outcome_ms < 900"),
    (
        "from=2023-11-15T03:13:20Z&to=2023-11-15T06:33:20Z",
        "created_at >= 1700018000000 AND created_at < 1700030000000",
    ),
];

async fn filled() -> (TestApp, Peer, Database) {
    let (app, peer) = TestApp::scripted("http.calls_per_second = 0").await;
    let mut database = Database::of(&app.installation).await;
    database.add_requests(3200).await;
    await_index(&mut database).await;
    (app, peer, database)
}

async fn await_index(database: &mut Database) {
    let indexed =
        async || (database.count("request_blocks WHERE claim IS NULL").await == 3).then_some(());
    eventually("the index", indexed).await;
}

async fn numbers(client: &Client, query: &str) -> Vec<i64> {
    let (mut numbers, mut cursor) = (Vec::new(), json!(""));
    while let Some(after) = cursor.as_str() {
        let mut page =
            client.get(&format!("/requests?{query}&limit=97&cursor={after}")).await.expect(200);
        let items = page["items"].as_array().unwrap();
        numbers.extend(items.iter().map(|item| item["revision"].as_i64().unwrap()));
        cursor = page["next_cursor"].take();
    }
    numbers
}

async fn check_filters(app: &TestApp, database: &mut Database) {
    for (query, test) in FILTERS {
        let sql = format!(
            "SELECT revision FROM requests WHERE {test} ORDER BY created_at DESC, number DESC"
        );
        let expected = database.numbers(&sql).await;
        assert_eq!(numbers(&app.supervisor, query).await, expected, "{query}");
        let overview = app.supervisor.get(&format!("/requests/overview?{query}")).await.expect(200);
        assert_eq!(overview["total"], expected.len(), "{query}");
    }
}

#[tokio::test]
async fn every_filter_finds_what_sql_finds_while_indexed_requests_change() {
    let (app, _peer, mut database) = filled().await;
    check_filters(&app, &mut database).await;

    let review = json!({"verdict": "flagged", "comment": "No cause."});
    let path = "/requests/00000000-0000-7000-8000-000000000011/review";
    app.supervisor.post(path, &review).await.expect(201);
    database.run("DELETE FROM requests WHERE number BETWEEN 1100 AND 1500").await;
    assert_eq!(numbers(&app.supervisor, "review=flagged").await, [11]);
    check_filters(&app, &mut database).await;
    await_index(&mut database).await;
    check_filters(&app, &mut database).await;
}

#[tokio::test]
async fn each_bar_of_the_overview_is_a_filter_that_lists_what_it_counts() {
    let (app, _peer, mut database) = filled().await;
    let overview = app.desk1.get("/requests/overview?silent=true").await.expect(200);
    let own = "requests WHERE dispatcher = 'desk1' AND NOT notify";
    assert_eq!(overview["total"], database.count(own).await);

    let mut bars: Vec<Value> = Vec::new();
    for bar in overview["volume"].as_array().unwrap() {
        for (state, count) in bar["states"].as_object().unwrap() {
            bars.push(
                json!({"from": bar["from"], "to": bar["to"], "state": state, "count": count}),
            );
        }
    }
    bars.extend(overview["causes"].as_array().unwrap().clone());
    bars.extend(overview["time_to_outcome"].as_array().unwrap().clone());
    assert!(bars.len() > 30, "{overview}");
    for bar in bars {
        let fields =
            bar.as_object().unwrap().iter().filter(|(name, it)| *name != "count" && !it.is_null());
        let query: String =
            fields.map(|(name, it)| format!("&{name}={it}").replace('"', "")).collect();
        assert_eq!(
            bar["count"],
            numbers(&app.desk1, &format!("silent=true{query}")).await.len(),
            "{query}"
        );
    }

    let times = database
        .numbers(&format!("SELECT outcome_ms FROM {own} AND outcome_ms >= 0 ORDER BY 1"))
        .await;
    let rank = |percent: usize| times[(times.len() * percent).div_ceil(100) - 1];
    let expected =
        json!({"p50_ms": rank(50), "p90_ms": rank(90), "p99_ms": rank(99), "max_ms": rank(100)});
    assert_eq!(overview["percentiles"], expected);

    for extreme in
        ["from=0000-01-01T00:00:00Z&to=9999-12-31T00:00:00Z", "from=9999-01-01T00:00:00Z"]
    {
        let overview = app.desk1.get(&format!("/requests/overview?{extreme}")).await.expect(200);
        assert!(overview["volume"].as_array().unwrap().len() <= 61);
    }
    assert_eq!(app.desk1.get("/requests/overview?dispatcher=desk2").await.expect(200)["total"], 0);
    app.admin.get("/requests/overview").await.expect(403);
}
