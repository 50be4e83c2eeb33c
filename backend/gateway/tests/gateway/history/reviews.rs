//! The review of silent requests.

use serde_json::json;

use super::silent;
use crate::support::*;

#[tokio::test]
async fn a_silent_request_waits_until_one_supervisor_has_reviewed_it() {
    let (app, _peer) = TestApp::scripted("").await;
    let token = app.installation.add_account("chief", "--role supervisor").await;
    let chief = Client::with_token(&app.serving.url, &token);
    let path = format!("{}/review", app.desk1.send(&silent("engine7")).await);
    let open = format!("{}/review", app.desk1.send(&group_call("medic4", "fire-ops")).await);
    let refused = app.desk2.post("/requests", &silent("engine9")).await.expect(403);
    let refused = format!("/requests/{}/review", refused["request"]["id"].as_str().unwrap());

    let queue = app.supervisor.items("/reviews?review=waiting").await;
    assert_eq!((queue.len(), &queue[0]["request"]["remote_user"]), (1, &json!(id("engine7"))));
    let justified = json!({"verdict": "justified", "comment": "Mayday."});
    let flagged = json!({"verdict": "flagged", "comment": "No cause."});
    for other in [&open, &refused] {
        assert_eq!(chief.post(other, &flagged).await.expect(409)["code"], "needs_no_review");
        chief.get(other).await.expect(404);
    }
    app.desk1.post(&path, &justified).await.expect(403);
    app.admin.post(&path, &justified).await.expect(403);
    let blank = json!({"verdict": "flagged", "comment": " "});
    assert_eq!(chief.post(&path, &blank).await.expect(422)["field"], "comment");

    let mut events = app.desk1.events("").await.unwrap();
    let (one, other) =
        tokio::join!(app.supervisor.post(&path, &justified), chief.post(&path, &flagged));
    let (winner, loser) = if one.status == 201 { (one, other) } else { (other, one) };
    assert_eq!(loser.expect(409)["code"], "already_reviewed");
    let review = winner.expect(201)["review"].take();
    assert_eq!(app.desk1.get(&path).await.expect(200)["review"], review);
    assert_eq!(events.next("request.reviewed").await["data"]["review"], review);
    app.desk2.get(&path).await.expect(404);
    assert_eq!(chief.items("/reviews?review=waiting").await.len(), 0);
    assert_eq!(chief.items("/reviews").await.len(), 1);
    let logged = chief.items("/audit?type=request.reviewed").await;
    assert_eq!((logged.len(), &logged[0]["who"]), (1, &review["by"]));
    app.installation.run("audit verify").await;
}

#[tokio::test]
async fn a_dispatcher_who_becomes_a_supervisor_cannot_review_their_own() {
    let (app, _peer) = TestApp::scripted("").await;
    let path = format!("{}/review", app.desk1.send(&silent("engine7")).await);
    app.admin.patch("/accounts/desk1", &json!({"role": "supervisor"})).await.expect(200);
    let review = json!({"verdict": "justified", "comment": "I was right."});
    assert_eq!(app.desk1.post(&path, &review).await.expect(403)["code"], "own_request");
}
