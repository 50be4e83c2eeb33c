//! Columns that hold a checked type as text or JSON.

use std::{error::Error, str::FromStr};

use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Encode, QueryBuilder, Row, Sqlite, Type, sqlite::SqliteRow};

use super::Result;

pub(super) trait Columns {
    fn parsed_if_any<T: Parse>(&self, column: &str) -> Result<Option<T>>;
    fn parsed<T: Parse>(&self, column: &str) -> Result<T>;
    /// `NULL` is read as JSON's `null`.
    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T>;
}

pub(super) trait Parse: FromStr<Err: Error + Send + Sync + 'static> {}

impl<T: FromStr<Err: Error + Send + Sync + 'static>> Parse for T {}

impl Columns for SqliteRow {
    fn parsed_if_any<T: Parse>(&self, column: &str) -> Result<Option<T>> {
        let text: Option<&str> = self.try_get(column)?;
        text.map(str::parse).transpose().map_err(|error| damaged(column, error))
    }

    fn parsed<T: Parse>(&self, column: &str) -> Result<T> {
        self.try_get::<&str, _>(column)?.parse().map_err(|error| damaged(column, error))
    }

    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        let text: Option<&str> = self.try_get(column)?;
        serde_json::from_str(text.unwrap_or("null")).map_err(|error| damaged(column, error))
    }
}

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| sqlx::Error::Encode(error.into()))
}

/// Adds the test `column IN (…)`. SQL has no empty list.
pub(super) fn one_of<'a, T: Encode<'a, Sqlite> + Type<Sqlite>>(
    query: &mut QueryBuilder<Sqlite>,
    column: &'static str,
    values: impl ExactSizeIterator<Item = T>,
) {
    if values.len() == 0 {
        query.push("FALSE");
        return;
    }
    let mut list = query.push(format_args!("{column} IN (")).separated(", ");
    for value in values {
        list.push_bind(value);
    }
    list.push_unseparated(")");
}

fn damaged(column: &str, error: impl Error + Send + Sync + 'static) -> sqlx::Error {
    sqlx::Error::ColumnDecode { index: column.to_owned(), source: error.into() }
}
