//! The API's description. `e2e/api` has schemathesis check the answers against it.

use std::{collections::BTreeSet, iter};

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

async fn described() -> (TestApp, Value) {
    let (app, _peer) = TestApp::scripted("").await;
    let document = app.stranger().get("/openapi.json").await.expect(200);
    (app, document)
}

/// With its method and path.
pub(crate) fn operations(document: &Value) -> impl Iterator<Item = (Method, &str, &Value)> {
    document["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods.as_object().unwrap().iter().map(|(method, operation)| {
            (method.to_uppercase().parse().unwrap(), path.as_str(), operation)
        })
    })
}

fn with_descendants(value: &Value) -> Vec<&Value> {
    let items = value.as_array().into_iter().flatten();
    let fields = value.as_object().into_iter().flat_map(|fields| fields.values());
    iter::once(value).chain(items.chain(fields).flat_map(with_descendants)).collect()
}

/// Before accepting a new snapshot, hold its changes against "What stays compatible" in
/// `docs/api.md`.
#[tokio::test]
async fn the_description_changes_only_on_purpose() {
    let (_app, document) = described().await;
    insta::with_settings!({snapshot_path => "openapi", prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!("document", format!("{document:#}"));
    });
}

#[tokio::test]
async fn references_resolve_and_names_and_path_variables_are_complete() {
    let (_app, document) = described().await;
    for reference in with_descendants(&document).iter().filter_map(|it| it["$ref"].as_str()) {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference} leads nowhere");
    }
    assert!(!document.to_string().contains("crate::"), "a rustdoc link is left");

    let mut ids = BTreeSet::new();
    for (_, path, operation) in operations(&document) {
        assert!(ids.insert(operation["operationId"].as_str().unwrap()), "{path}");
        let parameters = operation["parameters"].as_array().into_iter().flatten();
        let variables = parameters.filter(|parameter| parameter["in"] == "path");
        assert_eq!(variables.count(), path.matches('{').count(), "{path}");
    }
}

#[tokio::test]
async fn only_the_ways_in_are_public_and_every_other_operation_refuses_a_stranger() {
    let (app, document) = described().await;
    let (stranger, mut public) = (app.stranger(), Vec::new());
    for (method, path, operation) in operations(&document) {
        if operation["security"] == json!([]) {
            public.push(format!("{method} {path}"));
        } else {
            let answer = stranger.call(method.clone(), path, "").await;
            assert_eq!(answer.status, 401, "{method} {path}");
        }
    }
    let sign_on = ["GET /sign-on", "GET /sign-on/callback", "GET /sign-on/start"];
    assert_eq!(public, [&["GET /openapi.json", "POST /session"][..], &sign_on].concat());
}

#[tokio::test]
async fn open_sets_admit_words_that_are_yet_to_come() {
    let (_app, document) = described().await;
    let schemas = &document["components"]["schemas"];
    for name in ["Kind", "Right", "EventType"] {
        assert_eq!(schemas[name]["anyOf"][1], json!({"type": "string"}), "{name}");
    }
    assert_eq!(schemas["Cause"]["properties"]["code"]["enum"], Value::Null);
    assert_eq!(schemas["State"]["enum"].as_array().unwrap().len(), 8);
    let targets = schemas["Request"]["properties"]["target"]["oneOf"].as_array().unwrap();
    assert!(targets.contains(&json!({"type": "null"})));
}
