//! A statement with its parameters.

use std::{borrow::Cow, fmt::Write};

use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use shared::{AccountName, McpttId, Timestamp};
use sqlx::{AssertSqlSafe, Postgres, Sqlite, postgres::PgArguments, sqlite::SqliteArguments};

use super::{Executor, Row, Value};
use crate::store::{Among, Result, first_id_from, postgres::Watchdog};

/// An SQL statement. Either its text names its parameters, from `$1`, for [`Self::bind`], or it is
/// put together with the `push` methods. No text but our own is ever pushed.
pub(in crate::store) struct Query {
    text: Cow<'static, str>,
    values: Vec<Value>,
    /// The offset of each pushed value's `?`. SQLite binds those much faster than `$1`.
    marks: Vec<usize>,
    is_kept: bool,
}

/// A stream of rows, for a result that may be too large to hold in memory.
pub(in crate::store) struct Rows<'a> {
    stream: BoxStream<'a, sqlx::Result<Row>>,
    watchdog: Option<Watchdog>,
}

pub(in crate::store) fn query(text: impl Into<Cow<'static, str>>) -> Query {
    Query { text: text.into(), values: Vec::new(), marks: Vec::new(), is_kept: true }
}

impl Query {
    pub(in crate::store) fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Marks the statement as not worth keeping prepared, because its length differs each time.
    pub(in crate::store) fn used_once(self) -> Self {
        Self { is_kept: false, ..self }
    }

    pub(in crate::store) fn push(mut self, text: &str) -> Self {
        self.text.to_mut().push_str(text);
        self
    }

    pub(in crate::store) fn push_value(mut self, value: impl Into<Value>) -> Self {
        self.marks.push(self.text.len());
        self.push("?").bind(value)
    }

    /// Appends `AND`, the start of a test such as `id <`, and its value, if there is a value.
    pub(in crate::store) fn and(self, test: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.push(" AND ").push(test).push(" ").push_value(value),
            None => self,
        }
    }

    /// Appends the test `column IN (…)`, or `FALSE` for no values, since SQL has no empty list.
    pub(in crate::store) fn push_one_of(
        self,
        column: &str,
        values: impl ExactSizeIterator<Item: Into<Value>>,
    ) -> Self {
        match values.len() {
            0 => self.push("FALSE"),
            _ => self.push(column).push(" IN ").push_list(values),
        }
    }

    /// Appends `AND` and the test that a column names one of these desks, unless all will do.
    pub(in crate::store) fn and_among(self, column: &str, desks: &Among) -> Self {
        match desks {
            Some(desks) => {
                self.push(" AND ").push_one_of(column, desks.iter().map(AccountName::as_str))
            }
            None => self,
        }
    }

    /// Appends the tests that the column `id` was made within a span.
    pub(in crate::store) fn and_made(self, from: Option<Timestamp>, to: Option<Timestamp>) -> Self {
        self.and("id >=", from.map(first_id_from)).and("id <", to.map(first_id_from))
    }

    /// Ends a search with the page that lies before a cursor, newest first by the column `id`.
    pub(in crate::store) fn page(self, before: Option<impl ToString>, limit: u32) -> Self {
        let earlier = self.and("id <", before.map(|id| id.to_string()));
        earlier.push(" ORDER BY id DESC LIMIT ").push_value(limit)
    }

    /// Appends the test that a text of the JSON in the column `data` is one of these IDs.
    pub(in crate::store) fn push_mentions<'a>(
        self,
        ids: impl IntoIterator<Item = &'a McpttId>,
    ) -> Self {
        let texts = ids
            .into_iter()
            .flat_map(|id| ['"', ';'].map(|end| format!("\"{}{end}", id.identity())));
        let test = |query: Self, text| {
            query.push(" OR replace(data, ").push_value(text).push(", '') <> data")
        };
        texts.fold(self.push("(FALSE"), test).push(")")
    }

    /// Appends `AND` and [`Self::push_mentions`], if there is an ID.
    pub(in crate::store) fn and_mentions(self, id: Option<&McpttId>) -> Self {
        if id.is_some() { self.push(" AND ").push_mentions(id) } else { self }
    }

    /// Appends the test that a column holds an ID, in any of its spellings. The column must sort
    /// by bytes, so that those with parameters lie between the `;` and the character after it.
    pub(in crate::store) fn push_same_id(self, column: &str, id: &McpttId) -> Self {
        let identity = id.identity();
        let test = self.push(&format!("({column} = ")).push_value(identity);
        if !id.has_other_spellings() {
            return test.push(")");
        }
        let test = test.push(&format!(" OR {column} >= ")).push_value(format!("{identity};"));
        test.and(&format!("{column} <"), Some(format!("{identity}<"))).push(")")
    }

    /// Appends `VALUES (…), (…)`, for one row or more.
    pub(in crate::store) fn push_rows(
        mut self,
        rows: impl IntoIterator<Item: IntoIterator<Item = Value>>,
    ) -> Self {
        for (place, row) in rows.into_iter().enumerate() {
            self = self.push(if place == 0 { " VALUES " } else { ", " }).push_list(row);
        }
        self
    }

    /// Runs the statement, and returns how many rows it changed.
    pub(in crate::store) async fn execute(self, on: impl Into<Executor<'_>>) -> Result<u64> {
        Ok(match on.into() {
            Executor::SqlitePool(pool) => self.sqlite().execute(pool).await?.rows_affected(),
            Executor::Sqlite(session) => self.sqlite().execute(session).await?.rows_affected(),
            Executor::PostgresPool(pool, watchdog) => {
                watchdog.guard(self.postgres().execute(&pool)).await?.rows_affected()
            }
            Executor::Postgres(session, watchdog) => {
                watchdog.guard(self.postgres().execute(session)).await?.rows_affected()
            }
        })
    }

    pub(in crate::store) fn rows<'a>(self, on: impl Into<Executor<'a>>) -> Rows<'a> {
        let (stream, watchdog) = match on.into() {
            Executor::SqlitePool(pool) => {
                (self.sqlite().fetch(pool).map_ok(Row::Sqlite).boxed(), None)
            }
            Executor::Sqlite(session) => {
                (self.sqlite().fetch(session).map_ok(Row::Sqlite).boxed(), None)
            }
            Executor::PostgresPool(pool, watchdog) => {
                (self.postgres().fetch(&pool).map_ok(Row::Postgres).boxed(), Some(watchdog))
            }
            Executor::Postgres(session, watchdog) => {
                (self.postgres().fetch(session).map_ok(Row::Postgres).boxed(), Some(watchdog))
            }
        };
        Rows { stream, watchdog }
    }

    pub(in crate::store) async fn all<T>(
        self,
        on: impl Into<Executor<'_>>,
        read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.rows(on).all().await?.iter().map(read).collect()
    }

    /// Runs a statement that gives one row at most.
    pub(in crate::store) async fn optional<T>(
        self,
        on: impl Into<Executor<'_>>,
        read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(on, read).await?.pop())
    }

    pub(in crate::store) async fn one<T>(
        self,
        on: impl Into<Executor<'_>>,
        read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<T> {
        Ok(self.optional(on, read).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    fn push_list(mut self, values: impl IntoIterator<Item: Into<Value>>) -> Self {
        for (place, value) in values.into_iter().enumerate() {
            self = self.push(if place == 0 { "(" } else { "," }).push_value(value);
        }
        self.push(")")
    }

    fn sqlite(self) -> sqlx::query::Query<'static, Sqlite, SqliteArguments> {
        let query = sqlx::query(AssertSqlSafe(self.text)).persistent(self.is_kept);
        self.values.into_iter().fold(query, |query, value| value.bind_to(query))
    }

    fn postgres(self) -> sqlx::query::Query<'static, Postgres, PgArguments> {
        let (mut numbered, mut copied) = (String::new(), 0);
        for (number, mark) in (1..).zip(self.marks) {
            // Writing to a string cannot fail.
            let _ = write!(numbered, "{}${number}", &self.text[copied..mark]);
            copied = mark + 1;
        }
        numbered.push_str(&self.text[copied..]);
        let query = sqlx::query(AssertSqlSafe(numbered)).persistent(self.is_kept);
        self.values.into_iter().fold(query, |query, value| value.bind_to(query))
    }
}

impl Rows<'_> {
    pub(in crate::store) async fn all(self) -> Result<Vec<Row>> {
        match self.watchdog {
            Some(watchdog) => watchdog.guard(self.stream.try_collect()).await,
            None => Ok(self.stream.try_collect().await?),
        }
    }

    pub(in crate::store) async fn next(&mut self) -> Result<Option<Row>> {
        match &self.watchdog {
            Some(watchdog) => watchdog.guard(self.stream.try_next()).await,
            None => Ok(self.stream.try_next().await?),
        }
    }
}
