//! The JSON Schemas that cannot be derived: of types that are written as text, and of pages.

use std::borrow::Cow;

use utoipa::{
    PartialSchema, ToSchema,
    openapi::{
        ArrayBuilder, KnownFormat, ObjectBuilder, Ref, RefOr, Schema, SchemaFormat, Type,
        schema::{AnyOfBuilder, SchemaType},
    },
};

use crate::{
    AccountName, Agency, ClientId, Head, MAX_URI_LENGTH, McpttId, Page, Priority, SipUri, Timestamp,
};

const EXAMPLE_CLIENT_ID: &str = "urn:uuid:6f1c2a90-3b7e-4d55-9a10-0c2e5b8d7f41";

/// Gives a type the schema that an expression builds.
macro_rules! describe {
    ($name:ty, $schema:expr) => {
        impl utoipa::PartialSchema for $name {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                $schema.into()
            }
        }

        impl utoipa::ToSchema for $name {}
    };
}

/// The text of an attribute that is a line of documentation, and nothing for any other.
macro_rules! documentation {
    (doc = $line:literal) => {
        $line
    };
    ($($other:tt)*) => {
        ""
    };
}

pub(crate) use {describe, documentation};

describe!(
    AccountName,
    text("The name that an account signs in with. Case does not matter.", "desk1")
        .pattern(Some("^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$"))
);
describe!(Agency, text("An agency's name. Case does not matter.", "fire").min_length(Some(1)));
describe!(
    McpttId,
    text("The identity of a user or a group: a SIP or `tel:` URI.", "sip:engine7@mcx.example")
        .pattern(Some("^([Ss][Ii][Pp][Ss]?:[^@]+@[^@]+|[Tt][Ee][Ll]:[^@]+)$"))
        .max_length(Some(MAX_URI_LENGTH))
);
describe!(
    ClientId,
    text("A desk's MCPTT client ID: a UUID, with or without `urn:uuid:`.", EXAMPLE_CLIENT_ID)
);
describe!(
    SipUri,
    text("An address in SIP headers.", "sip:desk1@ims.example")
        .pattern(Some("^[Ss][Ii][Pp][Ss]?:.+$"))
        .max_length(Some(MAX_URI_LENGTH))
);
describe!(
    Priority,
    text("`mcpttp` or `mcpttq` with a level up to 15, or one of `GET /priorities`.", "mcpttp.7")
        .pattern(Some("^[A-Za-z0-9_-]{1,32}\\.[A-Za-z0-9_-]{1,32}$"))
);
describe!(
    Timestamp,
    text("RFC 3339. Answers are in UTC, to the millisecond.", "2026-03-01T14:02:31.500Z")
        .format(Some(SchemaFormat::KnownFormat(KnownFormat::DateTime)))
);
describe!(
    Head,
    text("An entry of the audit log and its hash.", &Head::default().to_string())
        .pattern(Some("^[0-9]+:[0-9A-Fa-f]{64}$"))
);

impl<T: ToSchema> PartialSchema for Page<T> {
    fn schema() -> RefOr<Schema> {
        let next_cursor = ObjectBuilder::new()
            .schema_type(SchemaType::from_iter([Type::String, Type::Null]))
            .description(Some("As `cursor`, it gives the next page. `null` on the last one."));
        ObjectBuilder::new()
            .property("items", ArrayBuilder::new().items(Ref::from_schema_name(T::name())))
            .property("next_cursor", next_cursor)
            .required("items")
            .required("next_cursor")
            .into()
    }
}

impl<T: ToSchema> ToSchema for Page<T> {
    fn name() -> Cow<'static, str> {
        format!("{}Page", T::name()).into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        schemas.push((T::name().into(), T::schema()));
        T::schemas(schemas);
    }
}

pub(crate) fn uuid() -> ObjectBuilder {
    string().format(Some(SchemaFormat::KnownFormat(KnownFormat::Uuid)))
}

/// `words` come with their meanings. An open set admits any other text too, so that a client which
/// is generated today can read the words of a later version.
pub(crate) fn vocabulary(about: &str, words: &[(&str, &str)], is_open: bool) -> Schema {
    let openness = if is_open { " An open set: later versions may add to it." } else { "" };
    let meanings = words.iter().filter(|(_, meaning)| !meaning.is_empty());
    let meanings: String = meanings.map(|(word, it)| format!("\n- `{word}`:{it}")).collect();
    let description = format!("{about}{openness}\n{meanings}");
    let description = Some(description.trim()).filter(|text| !text.is_empty());
    let known = string().enum_values(Some(words.iter().map(|(word, _)| *word)));
    if is_open {
        Schema::AnyOf(
            AnyOfBuilder::new().item(known).item(string()).description(description).build(),
        )
    } else {
        Schema::Object(known.description(description).build())
    }
}

fn text(description: &str, example: &str) -> ObjectBuilder {
    string().description(Some(description)).examples([example])
}

fn string() -> ObjectBuilder {
    ObjectBuilder::new().schema_type(Type::String)
}
