//! The directory: importing, exporting, editing, searching and favourites.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

pub(crate) const RADIOS: &str = "type,mcptt_id,name,call_sign,tags
user,sip:engine7@mcx.example,Engine 7,E7,fire
user,sip:munoz@mcx.example,Capt. José Muñoz,SO1,\"fire, command\"
group,sip:fire-ops@mcx.example,Fire Ops,,
";

pub(crate) async fn upload(app: &TestApp, query: &str, file: &str) -> Value {
    app.admin.call(Method::POST, &format!("/directory/imports?{query}"), file).await.expect(200)
}

pub(crate) async fn names(client: &Client, path: &str) -> Vec<String> {
    client.items(path).await.iter().map(|item| item["name"].as_str().unwrap().into()).collect()
}

pub(crate) async fn entry(client: &Client, user: &str) -> Value {
    client.get(&format!("/directory/entries/{}", id(user))).await.expect(200)
}

fn counts(added: usize, changed: usize, unchanged: usize) -> Value {
    json!({"added": added, "changed": changed, "removed": 0, "unchanged": unchanged})
}

#[tokio::test]
async fn the_command_previews_imports_once_and_takes_effect_at_once() {
    let (app, _peer) = TestApp::scripted("").await;
    let file = app.installation.write("radios.csv", RADIOS);
    let preview = app.installation.run(&format!("import --dry-run {file}")).await;
    assert!(preview.contains("+ group sip:fire-ops@mcx.example: name \"Fire Ops\""), "{preview}");
    assert!(preview.ends_with("Dry run: 3 to add, 0 to change, 0 unchanged."), "{preview}");
    assert!(app.desk1.items("/directory/users").await.is_empty());

    app.installation.run(&format!("import {file}")).await;
    assert_eq!(names(&app.desk1, "/directory/users?q=jose").await, ["Capt. José Muñoz"]);
    let exported = app.installation.write("out.csv", app.installation.run("export").await);
    let again = app.installation.run(&format!("import {file} {exported}")).await;
    assert_eq!(again, "Imported: 0 added, 0 changed, 3 unchanged.");
}

#[tokio::test]
async fn a_fault_in_any_file_is_named_and_changes_nothing() {
    let installation = Installation::new("sip:127.0.0.1", "");
    let good = installation.write("good.csv", RADIOS);
    for (content, expected) in [
        (
            "name;type;mcptt_id\n\nE 7;user;engine7@mcx.example",
            ", line 3: sip:engine7@mcx.example is also on line 2 of",
        ),
        (
            "type,mcptt_id,name\nuser,a@x.example,A\ngroup,a@x.example,A",
            "line 2, where type differs",
        ),
        ("PK\u{3}\u{4}", "save it as CSV"),
        ("<?xml version='1.0'?><group", "the document is not well-formed XML"),
    ] {
        let bad = installation.write("bad.csv", content);
        let error = Installation::fail(installation.command(&format!("import {good} {bad}"))).await;
        assert!(error.contains(&bad) && error.contains(expected), "{error}");
    }
    assert_eq!(installation.run("export").await.lines().count(), 1);
}

#[tokio::test]
async fn an_upload_is_previewed_applied_and_recorded() {
    let (app, _peer) = TestApp::scripted("").await;
    upload(&app, "", RADIOS).await;
    let mut events = app.desk1.events("").await.unwrap();
    assert_eq!(upload(&app, "", RADIOS).await["counts"], counts(0, 0, 3));

    let additions = (0..600).map(|number| format!("user,r{number}@mcx.example,R {number},,\n"));
    let file = format!(
        "type,mcptt_id,name,tags,station\n{}user,engine7@mcx.example,Pump 7,,North",
        additions.collect::<String>()
    );
    let preview = upload(&app, "dry_run=true&name=new.csv", &file).await;
    assert_eq!(preview["counts"], counts(600, 1, 0));
    assert_eq!(preview["files"][0]["notes"], json!(["Left out the column \"station\"."]));
    assert_eq!(preview["changes"].as_array().unwrap().len(), 300);
    let fields = json!([
        {"field": "name", "before": "Engine 7", "after": "Pump 7"},
        {"field": "tags", "before": "fire", "after": null},
    ]);
    assert_eq!(preview["changes"][0]["fields"], fields);
    assert_eq!(entry(&app.desk1, "engine7").await["name"], "Engine 7");

    assert_eq!(upload(&app, "name=new.csv", &file).await["changes"], preview["changes"]);
    assert_eq!(entry(&app.desk1, "engine7").await["call_sign"], "E7");
    assert_eq!(app.desk1.items("/directory/users?limit=1000").await.len(), 602);
    let update = events.next("directory.updated").await["data"].take();
    assert_eq!((&update["by"], &update["sources"]), (&json!("admin"), &json!(["new.csv"])));
    assert_eq!(update["changes"][0]["fields"], fields);

    let wrong = app.admin.call(Method::POST, "/directory/imports?name=x.csv", "type,name").await;
    assert_eq!(wrong.expect(422)["detail"], "x.csv, line 1: the header has no column mcptt_id.");
}

#[tokio::test]
async fn only_an_admin_adds_changes_removes_and_exports() {
    let (app, _peer) = TestApp::scripted("").await;
    let path = format!("/directory/entries/{}", id("medic4"));
    let put = async |name: &str| {
        app.admin.call(Method::PUT, &path, json!({"type": "user", "name": name}).to_string()).await
    };
    assert_eq!(put(" ").await.expect(422)["field"], "name");
    assert_eq!(put(" Medic  4").await.expect(201)["name"], "Medic 4");
    put("=1+1").await.expect(200);
    let exported = app.admin.get("/exports/directory.csv").await.expect(200);
    assert!(exported.as_str().unwrap().ends_with("user,sip:medic4@mcx.example,'=1+1,,,\r\n"));

    for (method, path) in [
        (Method::PUT, &*path),
        (Method::DELETE, &path),
        (Method::POST, "/directory/imports"),
        (Method::GET, "/exports/directory.csv"),
        (Method::GET, "/directory/documents"),
        (Method::POST, "/directory/documents/refresh"),
    ] {
        app.supervisor.call(method, path, "").await.expect(403);
    }
    app.admin.delete(&path).await.expect(204);
    app.admin.delete(&path).await.expect(404);
    app.desk1.get(&path).await.expect(404);
}

#[tokio::test]
async fn favourites_are_each_accounts_own_and_show_todays_names() {
    let (app, _peer) = TestApp::scripted("").await;
    let path = |user: &str| format!("/directory/favourites/{}", id(user));
    let add =
        async |user: &str| app.desk1.call(Method::PUT, &path(user), r#"{"type":"user"}"#).await;
    for user in ["munoz", "engine7", "munoz"] {
        add(user).await.expect(204);
    }
    assert_eq!(app.desk1.items("/directory/favourites").await[0]["name"], Value::Null);
    upload(&app, "", RADIOS).await;
    assert_eq!(names(&app.desk1, "/directory/favourites").await, ["Capt. José Muñoz", "Engine 7"]);
    assert!(app.desk2.items("/directory/favourites").await.is_empty());

    for number in 2..shared::MAX_FAVOURITES {
        add(&format!("r{number}")).await.expect(204);
    }
    assert_eq!(add("one-more").await.expect(409)["code"], "too_many_favourites");
    app.desk1.delete(&path("munoz")).await.expect(204);
    add("one-more").await.expect(204);
}
