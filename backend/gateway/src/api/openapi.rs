//! `/openapi.json`: the API's description in OpenAPI 3.1, made from its routes.

mod operation;
mod problems;
mod schemas;
pub(super) mod viewer;

use std::sync::OnceLock;

use axum::{
    http::header,
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use self::schemas::Schemas;
pub(super) use self::{
    operation::{Content, Operation},
    schemas::Shape,
};
use super::{Routes, caller::SESSION_COOKIE, route::get};

const INTRODUCTION: &str = "Make a responder's radio place a call on an MCPTT network, and learn \
    the outcome. `docs/api.md` in the source is the guide.\n\n\
    Errors are RFC 9457 problems with a stable `code`. Request kinds, rights, event types and all \
    codes are open sets, and answers may gain fields: pass over what you do not know. A query \
    parameter with no value counts as absent.";

pub(super) fn routes() -> Routes {
    vec![get("/openapi.json", serve, "Read this description").file("application/json")]
}

async fn serve() -> Response {
    // A `LazyLock` would name every handler, and the build of the unit tests would compile them all.
    static DOCUMENT: OnceLock<String> = OnceLock::new();
    let document = DOCUMENT.get_or_init(|| document().to_string());
    ([(header::CONTENT_TYPE, "application/json")], document.as_str()).into_response()
}

fn document() -> Value {
    let (mut schemas, mut paths, mut tags) = (Schemas::default(), json!({}), Vec::new());
    for (tag, routes) in super::api() {
        tags.push(json!({"name": tag}));
        for operation in routes.into_iter().map(|route| route.operation) {
            paths[operation.path][operation.method] = operation.describe(tag, &mut schemas);
        }
    }
    let responses = problems::common(&mut schemas);
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": env!("CARGO_PKG_NAME"),
            "version": "1",
            "description": INTRODUCTION,
            "license": {"name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE")},
        },
        "servers": [{"url": "/api/v1"}],
        "security": [{"token": []}, {"session": []}],
        "tags": tags,
        "paths": paths,
        "components": {
            "schemas": schemas.finish(),
            "responses": responses,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "session": {"type": "apiKey", "in": "cookie", "name": SESSION_COOKIE},
            },
        },
    })
}
