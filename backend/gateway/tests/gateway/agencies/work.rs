//! Fills a gateway with the work of the agency Redwood, whose every free text says "confidential".

use serde_json::{Value, json};
use simulator::{Simulator, Urgency};

use crate::{batches, locating::report_from, support::*};

/// The types of event that need a second network user or a retention period, each with its data.
const PLANTED: [(&str, &str); 3] = [
    (
        "message.unmatched",
        r#"{"received_at":"2026-01-01T00:00:00.000Z","dispatcher":"desk1","code":"no_request","message":"confidential","sip_status":200,"body":""}"#,
    ),
    (
        "remote_request.updated",
        r#"{"at":"2026-01-01T00:00:00.000Z","dispatcher":"desk1","requester":{"id":"sip:a@b"},"kind":"group","target":{"id":"sip:c@d"},"notify":true,"result":"received","message":"confidential"}"#,
    ),
    ("request.kept", r#"{"message":"confidential"}"#),
];

/// The ID of a record of each kind, by the start of its routes' paths.
pub(super) type Records = Vec<(&'static str, String)>;

/// Leaves a call live, an alert active and a roll call running, so that there is something to disturb.
pub(super) async fn fill(
    app: &TestApp,
    simulator: &Simulator,
    [desk, chief, boss]: &[Client; 3],
    (console, receiver): (&mut Console, &str),
) -> Records {
    let (control, mut records) = (simulator.control(), Records::new());
    let mut keep = |path, record: &Value| {
        records.push((path, record["id"].as_str().unwrap().to_owned()));
        format!("{}{}", path, record["id"].as_str().unwrap())
    };
    let webhook = json!({"url": receiver, "label": "confidential", "events": ["incident.updated"]});
    let webhook = keep("/webhooks/", &boss.post("/webhooks", &webhook).await.expect(201));
    let token = boss.post("/accounts/desk1/tokens", &json!({"label": "confidential"})).await;
    keep("/accounts/", &token.expect(201));
    let entry = json!({"type": "user", "name": "confidential"});
    boss.put(&format!("/directory/entries/{}", id("redwood-spare")), &entry).await.expect(201);
    let entry = with(entry, json!({"agency": "Redwood"}));
    app.admin.put(&format!("/directory/entries/{}", id("redwood-new")), &entry).await.expect(201);
    app.admin.delete(&format!("/directory/entries/{}", id("redwood-new"))).await.expect(204);
    let wrong = json!({"name": "desk1", "password": "wrong horse"});
    app.stranger().post("/session", &wrong).await.expect(401);
    app.stranger().signed_in("redwood-chief").await.delete("/session").await.expect(204);

    let incident =
        json!({"title": "confidential", "groups": [id("ems")], "radios": [id("engine7")]});
    keep("/incidents/", &desk.post("/incidents", &incident).await.expect(201));
    let favourite = format!("/directory/favourites/{}", id("engine7"));
    desk.put(&favourite, &json!({"type": "user"})).await.expect(204);
    desk.put("/board/note", &json!({"text": "confidential"})).await.expect(204);
    for (user, north) in [("squad1", 48.1), ("medic1", 48.2), ("engine7", 48.3)] {
        report_from(app, simulator, user, north, 16.4).await;
    }
    let follow = json!({"subject": id("medic1"), "interval_s": 300, "duration_s": 900});
    keep("/follows/", &desk.post("/follows", &follow).await.expect(201));
    let silent = json!({"notify": false, "note": "confidential"});
    let request = desk.send_and_wait(&with(private_call("engine9", "ladder2"), silent)).await;
    let review = format!("{}/review", keep("/requests/", &request));
    let verdict = json!({"verdict": "justified", "comment": "confidential"});
    chief.post(&review, &verdict).await.expect(201);

    let heard = hear_medic(app, simulator, &mut [console]).await;
    keep("/transmissions/", &heard);
    keep("/calls/", &console.call("active").await);
    chief.file(&sound_of(&heard, "amr")).await;
    chief.file("/exports/calls.csv").await;
    let timer = json!({"users": [id("engine7")], "interval_s": 3600});
    keep("/timers/", &desk.post("/timers", &timer).await.expect(201));
    let users = [id("engine7"), id("medic1")];
    let roll_call = json!({"users": users, "checklist": true, "remind_after_s": 600});
    let roll_call = keep("/batches/", &desk.post("/batches", &roll_call).await.expect(201));
    batches::mark(desk, &roll_call, 1).await;

    desk.post("/affiliations", &own_change(&id("fire-ops"), true)).await.expect(200);
    control.set_alias(&id("engine7"), &id("triage-officer"), true).unwrap();
    let patch = json!({"groups": [id("command"), id("traffic")]});
    keep("/patches/", &desk.post("/patches", &patch).await.expect(201));
    crate::texts::await_texting(desk).await;
    let text = json!({"to": id("engine7"), "text": "confidential"});
    let text = keep("/texts/", &desk.post("/texts", &text).await.expect(202));
    desk.await_body(&text, |it| it["receipts"][0]["state"] == "read").await;
    control.send_status(&id("engine7"), 3).unwrap();
    desk.await_body("/board", |it| it["statuses"][0].is_object()).await;
    control.raise_alert(&id("engine7")).unwrap();
    control.ask_for_call_back(&id("medic1"), &id("desk1"), Urgency::High).unwrap();
    let has_both = |it: &Value| it["alerts"][0].is_object() && it["call_backs"][0].is_object();
    let board = desk.await_body("/board", has_both).await;
    keep("/alerts/", &board["alerts"][0]);
    keep("/call-backs/", &board["call_backs"][0]);
    boss.await_body(&webhook, |it| it["backlog"] == 0 && it["last_delivery"].is_object()).await;

    let mut database = Database::of(&app.installation).await;
    for (kind, data) in PLANTED {
        database.lock().await;
        database.add_event(kind, "desk1", data).await;
        database.run("COMMIT").await;
    }
    records.push(("/directory/groups/", id("fire-ops")));
    records.push(("/aliases/", id("triage-officer")));
    records.push(("/directory/", id("engine7")));
    records
}
