//! One method at one path, as an OpenAPI Operation Object.

use axum::http::StatusCode;
use serde_json::{Value, json};
use shared::{DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE};

use super::{Schemas, Shape, problems};
use crate::features::requests::idempotency;

#[derive(Clone, Default)]
pub(in crate::api) struct Operation {
    pub method: &'static str,
    pub path: &'static str,
    pub summary: &'static str,
    pub notes: Vec<&'static str>,
    pub needs_sign_in: bool,
    /// The variables of the path, in their order.
    pub variables: Vec<Shape>,
    pub query: Option<Shape>,
    pub is_idempotent: bool,
    pub body: Option<Content>,
    pub client_message: Option<Shape>,
    pub statuses: Vec<u16>,
    pub answer: Option<Content>,
    pub has_location: bool,
    pub problems: Vec<(u16, &'static str)>,
}

#[derive(Clone, Copy)]
pub(in crate::api) enum Content {
    Json(Shape),
    List(Shape),
    File(&'static str),
    /// A file of this media type, each of whose lines is JSON.
    Lines(&'static str, Shape),
}

impl Operation {
    pub(super) fn describe(&self, tag: &str, schemas: &mut Schemas) -> Value {
        let mut object = json!({
            "operationId": self.id(),
            "summary": self.summary,
            "tags": [tag],
            "responses": self.responses(schemas),
        });
        if !self.notes.is_empty() {
            object["description"] = self.notes.join(" ").into();
        }
        if !self.needs_sign_in {
            object["security"] = json!([]);
        }
        let parameters = self.parameters(schemas);
        if !parameters.is_empty() {
            object["parameters"] = parameters.into();
        }
        if let Some(body) = self.body {
            object["requestBody"] = json!({"required": true, "content": body.describe(schemas)});
        }
        if let Some(message) = self.client_message {
            object["x-client-message"] = schemas.reference(message);
        }
        object
    }

    /// Makes the operation's ID, such as `get_requests_by_id`, from nothing that may be reworded.
    fn id(&self) -> String {
        let path = self.path.replace('{', "by_").replace('}', "");
        format!("{}{}", self.method, path.replace(['/', '-', '.'], "_"))
    }

    fn parameters(&self, schemas: &mut Schemas) -> Vec<Value> {
        let names = self.path.split('/').filter_map(|it| it.strip_prefix('{')?.strip_suffix('}'));
        let variables = names.zip(&self.variables).map(|(name, shape)| {
            json!({"name": name, "in": "path", "required": true, "schema": schemas.inline(*shape)})
        });
        let mut parameters: Vec<_> = variables.collect();
        if let Some(query) = self.query.map(|shape| schemas.inline(shape)) {
            let required = query["required"].as_array().map_or(&[][..], Vec::as_slice);
            for (name, field) in query["properties"].as_object().into_iter().flatten() {
                parameters.push(query_parameter(name, field, required.contains(&json!(name))));
            }
        }
        if self.is_idempotent {
            parameters.push(json!({
                "name": idempotency::HEADER,
                "in": "header",
                "description": "The same key again gives the first answer, and sends nothing.",
                "schema": {"type": "string", "minLength": 1, "maxLength": 255},
            }));
        }
        parameters
    }

    fn responses(&self, schemas: &mut Schemas) -> Value {
        let mut responses = problems::of(self, schemas);
        let usual = [if self.answer.is_some() { 200 } else { 204 }];
        for status in if self.statuses.is_empty() { &usual[..] } else { &self.statuses } {
            let response = &mut responses[status.to_string()];
            response["description"] = match status {
                101 => "Each of the gateway's text messages is one of these.".into(),
                _ => StatusCode::from_u16(*status).ok().and_then(|it| it.canonical_reason()).into(),
            };
            if let Some(answer) = self.answer {
                response["content"] = answer.describe(schemas);
            }
            if self.has_location {
                response["headers"]["Location"] =
                    json!({"required": true, "schema": {"type": "string"}});
            }
        }
        responses
    }
}

impl Content {
    fn describe(self, schemas: &mut Schemas) -> Value {
        let schema = match self {
            Self::Json(shape) => schemas.reference(shape),
            Self::List(shape) => json!({"type": "array", "items": schemas.reference(shape)}),
            Self::File("application/json") => json!({"type": "object"}),
            Self::File(media_type @ "text/csv") => {
                return json!({media_type: {"schema": {"type": "string"}}});
            }
            Self::File(media_type) => {
                return json!({media_type: {"schema": {"type": "string", "format": "binary"}}});
            }
            Self::Lines(media_type, shape) => {
                let line = schemas.reference(shape);
                return json!({media_type: {"schema": {"type": "string"}, "x-line": line}});
            }
        };
        json!({"application/json": {"schema": schema}})
    }
}

fn query_parameter(name: &str, field: &Value, is_required: bool) -> Value {
    let mut schema = match name {
        "limit" => json!({
            "type": "integer",
            "minimum": 1,
            "default": DEFAULT_PAGE_SIZE,
            "description": format!("The size of a page, which is cut to {MAX_PAGE_SIZE}."),
        }),
        "cursor" => json!({"type": "string", "description": "The last page's `next_cursor`."}),
        _ => without_null(field),
    };
    let mut parameter = json!({"name": name, "in": "query", "required": is_required});
    if let Some(description) = schema.as_object_mut().and_then(|it| it.remove("description")) {
        parameter["description"] = description;
    }
    parameter["schema"] = schema;
    parameter
}

/// Removes `null` from a query parameter's schema: a URL can only leave the parameter out.
fn without_null(field: &Value) -> Value {
    let mut choices = field["oneOf"].as_array().into_iter().flatten();
    let mut schema = choices.find(|choice| choice["type"] != "null").unwrap_or(field).clone();
    if schema["type"][1] == "null" {
        schema["type"] = schema["type"][0].take();
    }
    schema
}
