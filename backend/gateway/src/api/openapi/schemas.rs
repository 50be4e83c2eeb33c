//! The document's schemas, which utoipa derives from the types.

use std::borrow::Cow;

use serde_json::{Map, Value, json};
use shared::{EventType, batch::BatchUpdate, webhook::WebhookUpdate};
use utoipa::{
    ToSchema,
    openapi::{RefOr, Schema},
};

/// A type's schema, which is worked out only if the document is asked for.
#[derive(Clone, Copy)]
pub(in crate::api) struct Shape {
    name: fn() -> Cow<'static, str>,
    schema: fn() -> RefOr<Schema>,
    parts: fn(&mut Vec<(String, RefOr<Schema>)>),
}

/// The schemas that have been referred to, by name.
#[derive(Default)]
pub(super) struct Schemas(Map<String, Value>);

impl Shape {
    pub(in crate::api) fn of<T: ToSchema>() -> Self {
        Self { name: T::name, schema: T::schema, parts: T::schemas }
    }
}

impl Schemas {
    pub(super) fn reference(&mut self, shape: Shape) -> Value {
        let (name, schema) = ((shape.name)(), self.inline(shape));
        self.add(&name, schema);
        json!({"$ref": format!("#/components/schemas/{name}")})
    }

    pub(super) fn inline(&mut self, shape: Shape) -> Value {
        let mut parts = Vec::new();
        (shape.parts)(&mut parts);
        for (name, schema) in parts {
            self.add(&name, to_json(&schema));
        }
        to_json(&(shape.schema)())
    }

    /// Adds what no single type says: which `data` an event of each type has.
    pub(super) fn finish(mut self) -> Value {
        let cases = EventType::ALL.iter().map(|kind| {
            json!({
                "if": {"properties": {"type": {"const": kind}}},
                "then": {"properties": {"data": self.reference(data_of(*kind))}},
            })
        });
        let cases: Value = cases.collect();
        // A generated client cannot read `if`, so it gets the same as a choice.
        let known = EventType::ALL.iter().map(|kind| {
            let mut event = self.0["Event"].clone();
            event["properties"]["type"] = json!({"type": "string", "enum": [kind]});
            event["properties"]["data"] = self.reference(data_of(*kind));
            event.as_object_mut().map(|event| event.remove("description"));
            event
        });
        let known = json!({"description": "An `Event` of a type that this version knows.", "oneOf": Value::from_iter(known)});
        let mut schemas = Value::from(self.0);
        schemas["KnownEvent"] = known;
        schemas["Event"]["allOf"] = cases;
        schemas
    }

    fn add(&mut self, name: &str, schema: Value) {
        let known = self.0.entry(name).or_insert_with(|| schema.clone());
        debug_assert_eq!(*known, schema, "two types are named {name}: give one `schema(as = …)`");
    }
}

fn data_of(kind: EventType) -> Shape {
    use EventType::*;
    match kind {
        RequestUpdated => Shape::of::<shared::Request>(),
        CallUpdated => Shape::of::<shared::VoiceCall>(),
        BatchUpdated => Shape::of::<BatchUpdate>(),
        WebhookUpdated => Shape::of::<WebhookUpdate>(),
        AlertUpdated => Shape::of::<shared::Alert>(),
        CallBackUpdated => Shape::of::<shared::CallBack>(),
        RemoteRequestUpdated => Shape::of::<shared::RemoteRequest>(),
        PositionReported => Shape::of::<shared::Sighting>(),
        MessageUnmatched => Shape::of::<shared::UnmatchedMessage>(),
        AccountUpdated => Shape::of::<shared::AccountUpdate>(),
        TimerUpdated => Shape::of::<shared::Timer>(),
        PatchUpdated => Shape::of::<shared::Patch>(),
        TextUpdated => Shape::of::<shared::Text>(),
        ShiftUpdated => Shape::of::<shared::Shift>(),
        IncidentUpdated => Shape::of::<shared::IncidentUpdate>(),
        DeskActed => Shape::of::<shared::DeskAct>(),
        AffiliationChanged => Shape::of::<shared::AffiliationRecord>(),
        DirectoryUpdated => Shape::of::<shared::DirectoryUpdate>(),
        RequestReviewed | RequestKept => Shape::of::<shared::Reviewable>(),
        SessionStarted | SessionEnded => Shape::of::<shared::SessionRecord>(),
        SessionRefused => Shape::of::<shared::FailedSignIns>(),
        ExportStarted => Shape::of::<shared::ExportRecord>(),
        LogPruned => Shape::of::<shared::Pruning>(),
        RecordingStored => Shape::of::<shared::StoredRecordings>(),
        RecordingPlayed => Shape::of::<shared::Playback>(),
        RecordingPruned => Shape::of::<shared::PrunedRecordings>(),
        Heartbeat => Shape::of::<shared::Me>(),
    }
}

fn to_json(schema: &RefOr<Schema>) -> Value {
    let mut json = json!(schema);
    tidy(&mut json);
    json
}

fn tidy(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(tidy),
        Value::Object(fields) => {
            if let Some(Value::String(description)) = fields.get_mut("description") {
                *description = without_rust(description);
            }
            // `null` defaults go: a client that sent one in a `PATCH` would clear the field.
            fields.retain(|name, value| name != "default" || !value.is_null());
            fields.values_mut().for_each(tidy);
        }
        _ => {}
    }
}

/// Strips Rust from a description. It is a doc comment, whose links lead nowhere outside rustdoc.
fn without_rust(description: &str) -> String {
    let mut pieces = description.split("](crate::");
    let first = pieces.next().unwrap_or_default().to_owned();
    let text = pieces.fold(first, |text, it| text + it.split_once(')').map_or(it, |it| it.1));
    text.replace("[`", "`").replace("`]", "`").replace("`None`", "`null`")
}
