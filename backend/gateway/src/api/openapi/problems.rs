//! The problems that an operation can answer with. Most follow from what it reads.

use serde_json::{Value, json};
use shared::Problem;

use super::{Operation, Schemas, Shape};

/// A status, its name among the document's responses, its codes, and the operations that have it.
type Common = (u16, &'static str, &'static str, fn(&Operation) -> bool);

const COMMON: [Common; 10] = [
    (400, "Malformed", "`malformed_json`: the body is no JSON object.", |it| it.body.is_some()),
    (401, "Unauthenticated", "`unauthenticated`: no valid session or token.", is_guarded),
    (403, "Forbidden", "`not_allowed`, `read_only` or `wrong_origin`.", is_guarded),
    (404, "NotFound", "`not_found`.", |it| !it.variables.is_empty()),
    (408, "TooSlow", "`too_slow`: the body did not arrive in time.", |it| it.body.is_some()),
    (413, "TooLarge", "`too_large`.", |it| it.body.is_some()),
    (422, "Invalid", "`invalid_field`: `field` names the one at fault.", reads_fields),
    (429, "TooMany", "`rate_limited`, `too_many_long_polls` or `too_many_websockets`.", is_guarded),
    (502, "LeaderLost", "`leader_lost`: with several nodes. It may have taken effect.", |_| true),
    (
        503,
        "Unavailable",
        "`overloaded`, `storage_unavailable`, `no_leader`, or a `too_many_` code.",
        |_| true,
    ),
];

/// Describes the common responses, which operations refer to.
pub(super) fn common(schemas: &mut Schemas) -> Value {
    COMMON
        .iter()
        .map(|(status, name, codes, _)| (*name, response(*status, codes, schemas)))
        .collect()
}

/// Describes an operation's problems, as an OpenAPI Responses Object.
pub(super) fn of(operation: &Operation, schemas: &mut Schemas) -> Value {
    let common = || COMMON.iter().filter(|(.., applies)| applies(operation));
    let mut responses = json!({});
    for (status, name, ..) in common() {
        responses[status.to_string()] = json!({"$ref": format!("#/components/responses/{name}")});
    }
    for (status, own) in &operation.problems {
        let codes = match common().find(|(other, ..)| other == status) {
            Some((_, _, usual, _)) => format!("{own} Otherwise {usual}"),
            None => (*own).to_owned(),
        };
        responses[status.to_string()] = response(*status, &codes, schemas);
    }
    responses
}

fn response(status: u16, codes: &str, schemas: &mut Schemas) -> Value {
    let schema = schemas.reference(Shape::of::<Problem>());
    let mut response =
        json!({"description": codes, "content": {"application/problem+json": {"schema": schema}}});
    if matches!(status, 429 | 503) {
        response["headers"]["Retry-After"] =
            json!({"description": "In seconds.", "schema": {"type": "integer", "minimum": 0}});
    }
    response
}

fn is_guarded(operation: &Operation) -> bool {
    operation.needs_sign_in
}

fn reads_fields(operation: &Operation) -> bool {
    operation.body.is_some() || operation.query.is_some() || operation.is_idempotent
}
