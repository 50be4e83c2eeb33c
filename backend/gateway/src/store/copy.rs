//! Copies a whole database, as it is at one moment: for a backup, or a move to PostgreSQL.

use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::{
    Result, Store,
    sql::{Pool, Row, Session, Value, query},
};
use crate::config::Location;

/// The tables to copy, each after those it refers to. The history's index is made anew instead.
const TABLES: &[&str] = &[
    "accounts",
    "credentials",
    "directory",
    "removed_entries",
    "group_documents",
    "profiles",
    "service_configuration",
    "favourites",
    "versions",
    "requests",
    "events",
    "desk_boards",
    "desk_groups",
    "desk_keys",
    "calls",
    "batches",
    "batch_members",
    "webhooks",
    "webhook_deliveries",
    "trace_chunks",
    "traces",
    "alerts",
    "call_backs",
    "positions",
    "timers",
    "patches",
    "texts",
    "shifts",
    "incidents",
    "incident_radios",
    "selected_groups",
    "transmissions",
    "hearings",
    "recordings",
];
/// Columns whose next value PostgreSQL keeps in a sequence.
const COUNTERS: [(&str, &str); 2] = [("requests", "number"), ("trace_chunks", "chunk")];
const ROWS_PER_INSERT: usize = 200;

struct Column {
    name: String,
    /// The column's type as PostgreSQL names it. SQLite does not tell a boolean from a number.
    kind: String,
}

impl Store {
    /// Copies the database, of either kind, into an empty file as SQLite. Writers go on meanwhile.
    pub(crate) async fn back_up(&self, file: &Path) -> anyhow::Result<()> {
        if let Pool::Sqlite(_) = self.writer {
            query("VACUUM INTO $1").bind(&*file.to_string_lossy()).execute(&self.writer).await?;
            return Ok(());
        }
        let copy = Self::open(&Location::Sqlite(file.to_owned())).await?;
        let copied = async {
            self.copy_to(&copy).await?;
            // The checkpoint moves the WAL into the database, so that the copy is one file.
            query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&copy.writer).await?;
            Ok(())
        };
        let copied = copied.await;
        copy.close().await;
        copied
    }

    /// Copies between SQLite and PostgreSQL, all or nothing, and returns the number of rows.
    pub(crate) async fn copy_to(&self, empty: &Self) -> anyhow::Result<u64> {
        let (catalogue, is_to_postgres) = match (&self.readers, &empty.readers) {
            (Pool::Sqlite(_), Pool::Postgres(_)) => (&empty.readers, true),
            (Pool::Postgres(_), Pool::Sqlite(_)) => (&self.readers, false),
            _ => bail!("one of the two databases must be SQLite, and the other PostgreSQL"),
        };
        let (mut from, mut to) = (self.readers.snapshot().await?, empty.begin().await?);
        // Whatever is stored is logged, so an empty log means an empty database.
        let entries: i64 =
            query("SELECT count(*) FROM events").one(&mut to.sql, Row::first).await?;
        ensure!(entries == 0, "the new database is not empty");

        let mut rows = 0;
        for table in TABLES {
            let columns = columns(catalogue, table).await?;
            let copied = copy_table(table, &columns, &mut from, &mut to.sql).await;
            rows += copied.with_context(|| format!("cannot copy the table {table}"))?;
        }
        if is_to_postgres {
            for (table, column) in COUNTERS {
                let sequence = format!("pg_get_serial_sequence('{table}', '{column}')");
                let go_on = query(format!("SELECT setval({sequence}, max({column})) FROM {table}"));
                go_on.execute(&mut to.sql).await?;
            }
        }
        to.commit().await?;
        Ok(rows)
    }
}

async fn columns(postgres: &Pool, table: &str) -> Result<Vec<Column>> {
    query(
        "SELECT column_name::text, data_type::text FROM information_schema.columns
         WHERE table_schema = current_schema() AND table_name = $1 ORDER BY ordinal_position",
    )
    .bind(table)
    .all(postgres, |row| Ok(Column { name: row.get(0)?, kind: row.get(1)? }))
    .await
}

async fn copy_table(
    table: &str,
    columns: &[Column],
    from: &mut Session,
    to: &mut Session,
) -> Result<u64> {
    // The table is emptied first, because migrations put a row into some tables.
    query(format!("DELETE FROM {table}")).execute(&mut *to).await?;
    let names = columns.iter().map(|column| &*column.name).collect::<Vec<_>>().join(", ");
    let mut rows = query(format!("SELECT {names} FROM {table}")).rows(from);
    let (mut copied, mut waiting) = (0, Vec::new());
    loop {
        let row = rows.next().await?;
        if let Some(row) = &row {
            waiting.push(columns.iter().map(|column| column.of(row)).collect::<Result<Vec<_>>>()?);
        }
        if waiting.len() == ROWS_PER_INSERT || row.is_none() && !waiting.is_empty() {
            let add = query(format!("INSERT INTO {table} ({names})")).push_rows(waiting.drain(..));
            copied += add.execute(&mut *to).await?;
        }
        if row.is_none() {
            return Ok(copied);
        }
    }
}

impl Column {
    fn of(&self, row: &Row) -> Result<Value> {
        Ok(match &*self.kind {
            "boolean" => Value::Boolean(row.get(&*self.name)?),
            "bigint" => Value::Integer(row.get(&*self.name)?),
            "bytea" => Value::Bytes(row.get(&*self.name)?),
            _ => Value::Text(row.get(&*self.name)?),
        })
    }
}
