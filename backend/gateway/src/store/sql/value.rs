//! What a statement's parameters can hold.

use serde::Serialize;
use sqlx::{Database, Encode, Type, query::Query};

use crate::store::Result;

/// A parameter's value. Even `NULL` has a type: PostgreSQL keeps a prepared statement's types.
pub(in crate::store) enum Value {
    Boolean(Option<bool>),
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

/// Makes one row for [`Query::push_rows`](super::Query::push_rows).
macro_rules! values {
    ($($value:expr),+ $(,)?) => { [$($crate::store::sql::Value::from($value)),+] };
}
pub(in crate::store) use values;

pub(in crate::store) fn to_json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(value).map_err(|error| sqlx::Error::Encode(error.into()))?)
}

macro_rules! conversions {
    ($($variant:ident: $($from:ty),+;)+) => {$($(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$from>> for Value {
            fn from(value: Option<$from>) -> Self {
                Self::$variant(value.map(Into::into))
            }
        }
    )+)+};
}

conversions! {
    Boolean: bool;
    Integer: i64, u32;
    Text: &str, &String, String;
    Bytes: &[u8], Vec<u8>;
}

impl From<&Option<String>> for Value {
    fn from(text: &Option<String>) -> Self {
        text.as_ref().into()
    }
}

impl Value {
    pub(super) fn bind_to<'q, D: Database>(
        self,
        query: Query<'q, D, D::Arguments>,
    ) -> Query<'q, D, D::Arguments>
    where
        Option<bool>: Encode<'q, D> + Type<D>,
        Option<i64>: Encode<'q, D> + Type<D>,
        Option<String>: Encode<'q, D> + Type<D>,
        Option<Vec<u8>>: Encode<'q, D> + Type<D>,
    {
        match self {
            Self::Boolean(value) => query.bind(value),
            Self::Integer(value) => query.bind(value),
            Self::Text(value) => query.bind(value),
            Self::Bytes(value) => query.bind(value),
        }
    }
}
