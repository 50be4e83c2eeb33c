//! A row of a result, and its columns as our own types.

use std::{error::Error, str::FromStr};

use serde::de::DeserializeOwned;
use sqlx::{
    ColumnIndex, Decode, Postgres, Row as _, Sqlite, Type, postgres::PgRow, sqlite::SqliteRow,
};

use crate::store::{self, Result};

pub(in crate::store) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

pub(in crate::store) trait Plain<'r>:
    Decode<'r, Sqlite> + Type<Sqlite> + Decode<'r, Postgres> + Type<Postgres>
{
}

impl<'r, T> Plain<'r> for T where
    T: Decode<'r, Sqlite> + Type<Sqlite> + Decode<'r, Postgres> + Type<Postgres>
{
}

pub(in crate::store) trait Parse:
    FromStr<Err: Error + Send + Sync + 'static>
{
}

impl<T: FromStr<Err: Error + Send + Sync + 'static>> Parse for T {}

impl Row {
    /// Reads a column by its name, or by its place from 0.
    pub(in crate::store) fn get<'r, T: Plain<'r>>(
        &'r self,
        column: impl ColumnIndex<SqliteRow> + ColumnIndex<PgRow>,
    ) -> Result<T> {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }

    pub(in crate::store) fn first<T: for<'r> Plain<'r>>(&self) -> Result<T> {
        self.get(0)
    }

    pub(in crate::store) fn count(&self, column: &str) -> Result<u32> {
        self.get::<i64>(column)?.try_into().map_err(|error| damaged(column, error))
    }

    pub(in crate::store) fn parsed<T: Parse>(&self, column: &str) -> Result<T> {
        self.get::<&str>(column)?.parse().map_err(|error| damaged(column, error))
    }

    pub(in crate::store) fn parsed_if_any<T: Parse>(&self, column: &str) -> Result<Option<T>> {
        let text: Option<&str> = self.get(column)?;
        text.map(str::parse).transpose().map_err(|error| damaged(column, error))
    }

    /// Reads a column of JSON. `NULL` is read as JSON's `null`.
    pub(in crate::store) fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        let text: Option<&str> = self.get(column)?;
        serde_json::from_str(text.unwrap_or("null")).map_err(|error| damaged(column, error))
    }
}

fn damaged(column: &str, error: impl Error + Send + Sync + 'static) -> store::Error {
    sqlx::Error::ColumnDecode { index: column.to_owned(), source: error.into() }.into()
}
