//! Walks every route, topic and event type of the API's description as another agency.

use std::{collections::BTreeSet, process::Stdio, time::Duration};

use axum::Router;
use reqwest::Method;
use serde_json::{Value, json};
use shared::Timestamp;
use simulator::Network;
use tokio::{net::TcpListener, process::Command, sync::watch};
use tokio_util::task::AbortOnDropHandle;

use super::{
    divide,
    work::{self, Records},
};
use crate::{openapi::operations, support::*};

/// Redwood's IDs. An answer may repeat one that the caller has sent.
const IDS: [&str; 7] = ["engine7", "engine9", "medic1", "fire-ops", "ems@", "desk1", "redwood"];
/// Redwood's words, which no caller sends.
const WORDS: [&str; 5] = ["engine 7", "engine 9", "medic 1", "fire ops", "confidential"];

/// The types of event that Redwood's work must give Redwood, and Harbour none of.
const OWN_EVENTS: &str = "request.updated call.updated batch.updated webhook.updated alert.updated \
    call_back.updated remote_request.updated desk.acted timer.updated shift.updated incident.updated \
    position.reported message.unmatched account.updated affiliation.changed directory.updated \
    request.reviewed request.kept session.started session.refused session.ended export.started \
    recording.played patch.updated text.updated";
/// The types of event that are the whole gateway's, and so reach no agency.
const GATEWAY_EVENTS: &str = "log.pruned recording.stored recording.pruned";

/// A line of `routes.txt`.
struct Rule {
    method: Method,
    target: &'static str,
    statuses: Vec<u16>,
    rest: &'static str,
}

/// The faults that the walk has found, which are reported together.
#[derive(Default)]
struct Findings {
    records: Records,
    faults: Vec<String>,
}

fn rules() -> Vec<Rule> {
    let lines = include_str!("routes.txt").lines();
    let rule = |line: &'static str| {
        let [route, statuses, rest] = Vec::from_iter(line.split('|').map(str::trim))[..] else {
            panic!("{line} is no rule");
        };
        let (method, target) = route.split_once(' ').unwrap();
        let statuses = statuses.split(' ').map(|it| it.parse().unwrap()).collect();
        Rule { method: method.parse().unwrap(), target, statuses, rest }
    };
    lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(rule).collect()
}

/// Each topic of `/live`, with what to ask for. Only the demo has the topic `training`.
fn topics() -> Value {
    json!({
        "board": true, "map": true, "training": true, "transmissions": true,
        "positions": [id("engine7")], "holders": [id("triage-officer")],
        "affiliations": {"users": [id("engine7")], "groups": [id("fire-ops"), id("hazmat")]},
    })
}

fn keys(object: &Value) -> BTreeSet<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

#[tokio::test]
async fn every_route_topic_and_type_of_event_has_a_rule() {
    let (app, _peer) = TestApp::scripted("").await;
    let (document, rules) = (app.stranger().get("/openapi.json").await.expect(200), rules());
    // A public route answers before there is a caller. `openapi.rs` keeps the list of those.
    for (method, path, _) in operations(&document).filter(|it| it.2["security"] != json!([])) {
        let is_its = |it: &Rule| it.method == method && it.target.split('?').next() == Some(path);
        assert!(rules.iter().any(is_its), "routes.txt has no rule for {method} {path}");
    }
    let schemas = &document["components"]["schemas"];
    assert_eq!(keys(&schemas["Topics"]["properties"]), keys(&topics()));
    let described = schemas["EventType"]["anyOf"][0]["enum"].as_array().unwrap();
    let ruled =
        [OWN_EVENTS, GATEWAY_EVENTS, "heartbeat"].into_iter().flat_map(str::split_whitespace);
    assert_eq!(
        BTreeSet::from_iter(described.iter().map(|it| it.as_str().unwrap())),
        BTreeSet::from_iter(ruled)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn another_agency_finds_nothing_of_the_first_and_changes_nothing() {
    let mut network =
        Network { alert_repeat: None, configures_location: false, ..Network::sample().protected() };
    network.calls.hang_time = Duration::from_secs(3600);
    let settings = "recording.enabled = true\nhttp.calls_per_second = 10000\nalerts.escalate_after_s = 3600\n\
                    webhooks.allowed_networks = ['127.0.0.1']";
    let (app, simulator) =
        with_documents(network, &format!("{settings}\n{}", crate::texts::SETTINGS)).await;
    app.admin.await_body("/directory/documents", |it| it["refreshing"] == false).await;
    let (redwood, harbour) = divide(&app).await;
    let (rules, mut findings) = (rules(), Findings::default());
    let is_socket = |rule: &&Rule| rule.statuses[0] == 101 || rule.target.ends_with("/live");
    let sockets = Vec::from_iter(rules.iter().filter(is_socket));
    let (reads, writes): (Vec<_>, Vec<_>) =
        rules.iter().filter(|it| !is_socket(it)).partition(|it| it.method == Method::GET);

    // Harbour is watching from before the work begins.
    let _attending = Console::open(&harbour[0]).await;
    let (own_hook, mut own_deliveries, _own_receiver) = receiver().await;
    let (hook, mut deliveries, _receiver) = receiver().await;
    let events = Vec::from_iter(OWN_EVENTS.split_whitespace());
    harbour[2].post("/webhooks", &json!({"url": hook, "events": events})).await.expect(201);
    let paused = json!({"url": hook, "events": ["request.updated"], "enabled": false});
    let paused = harbour[2].post("/webhooks", &paused).await.expect(201);
    let paused = format!("/webhooks/{}", paused["id"].as_str().unwrap());
    // A voice socket would be closed for its silence.
    let lasting = Vec::from_iter(sockets.iter().copied().filter(|it| it.target != "/voice"));
    let mut watching = findings.connect(&harbour, &lasting).await;
    let start = last_seq(&app).await;
    let mut console = Console::open(&redwood[0]).await;
    findings.records = work::fill(&app, &simulator, &redwood, (&mut console, &own_hook)).await;
    let end = last_seq(&app).await;

    // Redwood finds its own everywhere, so the same search can find it in Harbour's answers.
    soon("a delivery", own_deliveries.wait_for(|it| it.contains("confidential"))).await.unwrap();
    let mut seen = BTreeSet::new();
    for client in &redwood {
        seen.extend(logged(client, start, end).await.iter().map(|it| it["type"].to_string()));
    }
    let unseen = OWN_EVENTS.split_whitespace().filter(|it| !seen.contains(&format!("{it:?}")));
    findings.faults.extend(unseen.map(|kind| format!("Redwood has no {kind}")));
    for (topic, wanted) in topics().as_object().unwrap().iter().filter(|it| it.0 != "training") {
        let (mut live, asked) = (app.desk1.socket("/live").await.unwrap(), json!({topic: wanted}));
        live.say(&asked).await;
        live.until(|it| !findings.markers(&it.to_string(), &asked.to_string()).is_empty()).await;
    }
    for rule in sockets.iter().filter(|it| it.rest == "names" && it.target != "/live") {
        let (mut socket, asked) = open(&app.desk1, rule).await.unwrap();
        socket.until(|it| !findings.markers(&it.to_string(), &asked).is_empty()).await;
    }
    let before = findings.read_as_owner(&redwood, &reads).await;

    watching.extend(findings.connect(&harbour, &sockets).await);
    for (rule, mut socket, asked) in watching {
        let text = Value::from(socket.gather().await).to_string();
        findings.search(rule, &text, &asked);
    }
    for client in &harbour {
        // Everyone is told that the directory has changed, and a radio of no agency is everyone's.
        let is_public = |it: &Value| {
            it["type"] == "directory.updated" && it["data"]["changes"] == json!([])
                || it["data"]["user"] == id("squad1")
        };
        let leaks = logged(client, start, end).await.into_iter().filter(|it| !is_public(it));
        findings.faults.extend(leaks.map(|it| format!("Harbour has the event {it}")));
    }
    for rule in &reads {
        findings.try_as(&harbour, rule, &hook, "").await;
    }
    for (path, count) in
        [("/overview", "alerts"), ("/overview", "talk_ms"), ("/requests/overview", "total")]
    {
        let count = async |client: &Client| client.get(path).await.expect(200)[count].take();
        assert_eq!(count(&harbour[1]).await, 0, "{path}");
        assert_ne!(count(&redwood[1]).await, 0, "{path}");
    }
    let delivered = soon("Harbour's own event", deliveries.wait_for(|it| it.contains("audit.csv")));
    let delivered = delivered.await.unwrap().clone();
    let leaks = findings.markers(&delivered, "").join(", ");
    findings
        .faults
        .extend((!leaks.is_empty()).then(|| format!("a webhook has {leaks}: {delivered}")));

    assert_eq!(harbour[1].items("/shifts?dispatcher=desk1").await, [Value::Null; 0]);
    assert_eq!(harbour[2].get(&paused).await.expect(200)["backlog"], 0);

    let (sign_out, writes) = writes.split_last().unwrap();
    for rule in writes {
        findings.try_as(&harbour, rule, &hook, "").await;
    }
    assert_ne!(harbour[2].get(&paused).await.expect(200)["backlog"], 0);
    // Harbour's own record now has the IDs that it was refused, and must have no more than those.
    let sent = format!("{IDS:?}{:?}", findings.records);
    for rule in &reads {
        findings.try_as(&harbour, rule, &hook, &sent).await;
    }
    findings.try_as(&harbour, sign_out, &hook, "").await;
    for (before, after) in before.iter().zip(findings.read_as_owner(&redwood, &reads).await) {
        findings.faults.extend((*before != after).then(|| format!("{before}\n  became {after}")));
    }
    assert!(findings.faults.is_empty(), "{}", findings.faults.join("\n"));
}

#[tokio::test]
async fn the_demos_simulated_radios_are_confined_too() {
    let (folder, mut demo) =
        (tempfile::tempdir().unwrap(), Command::new(env!("CARGO_BIN_EXE_mcptt-dispatch")));
    demo.args(["demo", "--listen", "127.0.0.1:0", "--clear", "--quiet", "--data"])
        .arg(folder.path());
    demo.env("RUST_LOG", "info").stdout(Stdio::null()).stderr(Stdio::piped()).kill_on_drop(true);
    let serving = Serving::start(demo).await;
    let sign_in =
        async |name| Client::new(&serving.url).signed_in_with(name, "dispatch-demo").await;
    let (admin, desk) = (sign_in("admin").await, sign_in("desk2").await);
    let entry = json!({"type": "user", "name": "Engine 7", "agency": "Redwood"});
    admin.put(&format!("/directory/entries/{}", id("engine7")), &entry).await.expect(200);
    for (agency, is_seen) in [("Redwood", true), ("Harbour", false)] {
        admin.patch("/accounts/desk2", &json!({"agency": agency})).await.expect(200);
        let mut live = desk.socket("/live").await.unwrap();
        live.say(&json!({"training": true})).await;
        let followed = desk.socket("/training/live").await.unwrap().until(|_| true).await;
        for radios in
            [desk.get("/training/radios").await.body, live.next("training").await, followed]
        {
            let has = |radio| radios.to_string().contains(&id(radio));
            assert_eq!((has("engine7"), has("patrol11")), (is_seen, true), "{agency}");
        }
    }
}

impl Findings {
    /// Lists what a text has of Redwood's, besides what the caller has sent.
    fn markers(&self, text: &str, sent: &str) -> Vec<&str> {
        let (text, sent) = (text.to_lowercase(), sent.to_lowercase());
        let markers = IDS.into_iter().chain(WORDS).chain(self.records.iter().map(|it| &*it.1));
        markers.filter(|marker| text.contains(marker) && !sent.contains(marker)).collect()
    }

    fn search(&mut self, Rule { method, target, .. }: &Rule, text: &str, sent: &str) {
        let found = self.markers(text, sent);
        if !found.is_empty() {
            self.faults.push(format!("{method} {target} gives away {found:?}: {text}"));
        }
    }

    fn expect(
        &mut self,
        Rule { method, target, rest, .. }: &Rule,
        status: u16,
        wanted: u16,
        text: &str,
    ) {
        if status != wanted {
            self.faults.push(format!("{method} {target} {rest} is {status}, not {wanted}: {text}"));
        }
    }

    fn record(&self, path: &str) -> &str {
        self.records.iter().find(|(start, _)| path.starts_with(start)).map_or("", |it| &it.1)
    }

    fn path(&self, Rule { target, .. }: &Rule) -> String {
        let path = target.replace("{id}", self.record(target)).replace("{name}", "desk1");
        path.replace("{position}", "1").replace("{z}/{x}/{y}", "0/0/0")
    }

    async fn try_as(&mut self, clients: &[Client; 3], rule: &Rule, receiver: &str, known: &str) {
        let tomorrow = Timestamp(Timestamp::now().0 + 86_400_000).to_string();
        let body = if rule.method == Method::GET { "" } else { rule.rest };
        let body = body.replace("\\n", "\n").replace("TOMORROW", &tomorrow);
        let body =
            body.replace("RECEIVER", receiver).replace("INCIDENT", self.record("/incidents/"));
        let path = self.path(rule);
        for (client, wanted) in clients.iter().zip(&rule.statuses) {
            let answer = client.call(rule.method.clone(), &path, body.clone()).await;
            let text = answer.body.to_string();
            self.expect(rule, answer.status, *wanted, &text);
            self.search(rule, &text, &format!("{path}{body}{known}"));
        }
    }

    /// Checks that each read gives Redwood what its rule says, and lists the answers that reading
    /// does not change by itself.
    async fn read_as_owner(&mut self, clients: &[Client; 3], reads: &[&Rule]) -> Vec<String> {
        let mut answers = Vec::new();
        for rule in reads.iter().filter(|rule| rule.rest != "nothing") {
            let (path, mut is_found) = (self.path(rule), false);
            for client in clients {
                let answer = client.get(&path).await;
                let text = answer.body.to_string();
                let has_names = !self.markers(&text, &path).is_empty();
                is_found |= answer.status == 200 && (has_names || rule.rest == "data");
                let is_steady =
                    !["audit", "evidence", "timeline"].iter().any(|it| path.contains(it));
                answers.extend(is_steady.then(|| format!("{path} {text}")));
            }
            self.faults.extend((!is_found).then(|| format!("Redwood finds nothing at {path}")));
        }
        answers
    }

    /// Opens each socket as each client, and gives it with what was asked of it.
    async fn connect<'a>(
        &mut self,
        clients: &[Client; 3],
        rules: &[&'a Rule],
    ) -> Vec<(&'a Rule, Events, String)> {
        let mut sockets = Vec::new();
        for rule in rules {
            for (client, wanted) in clients.iter().zip(&rule.statuses) {
                let socket = open(client, rule).await;
                self.expect(rule, socket.as_ref().err().copied().unwrap_or(101), *wanted, "");
                sockets.extend(socket.map(|(socket, asked)| (*rule, socket, asked)));
            }
        }
        sockets
    }
}

async fn open(client: &Client, rule: &Rule) -> Result<(Events, String), u16> {
    let mut socket = client.socket(rule.target).await?;
    let asked = match rule.target {
        "/live" => topics(),
        "/affiliations/live" => topics()["affiliations"].take(),
        "/voice" => json!({"type": "press", "groups": [id("ems")]}),
        _ => return Ok((socket, String::new())),
    };
    socket.say(&asked).await;
    Ok((socket, asked.to_string()))
}

async fn last_seq(app: &TestApp) -> i64 {
    // Reading the audit log waits for all that is on its way there.
    app.supervisor.items("/audit").await;
    Database::of(&app.installation).await.numbers("SELECT max(seq) FROM events").await[0]
}

/// Lists what `/events` and `/audit` give a client of a stretch of the log.
async fn logged(client: &Client, after: i64, through: i64) -> Vec<Value> {
    let (mut found, query) = (Vec::new(), format!("after={after}&heartbeat=true"));
    let mut events = client.events(&query).await.unwrap();
    while found.last().is_none_or(|it: &Value| it["seq"].as_i64() < Some(through)) {
        found.push(events.until(|_| true).await);
    }
    for query in ["limit=200", "type=recording.stored"] {
        let mut page = client.get(&format!("/audit?{query}")).await.body;
        found.extend(
            page.get_mut("items")
                .and_then(Value::as_array_mut)
                .into_iter()
                .flat_map(std::mem::take),
        );
    }
    let is_within = |it: &Value| (after + 1..=through).contains(&it["seq"].as_i64().unwrap());
    found.retain(|it| it["type"] != "heartbeat" && is_within(it));
    found
}

/// Starts a webhook's receiver on loopback, and gives its URL and all that it has been sent.
async fn receiver() -> (String, watch::Receiver<String>, AbortOnDropHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let (sink, received) = watch::channel(String::new());
    let router =
        Router::new().fallback(async move |body: String| sink.send_modify(|all| *all += &body));
    let task = tokio::spawn(async { axum::serve(listener, router).await.unwrap() });
    (url, received, AbortOnDropHandle::new(task))
}
