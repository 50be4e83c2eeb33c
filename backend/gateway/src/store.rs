//! The database, SQLite or PostgreSQL, and the only place with SQL.
//!
//! Reads are methods of [`Store`] and see what is committed. Writes are methods of
//! [`Transaction`], which holds the database's one write lock from its start, so what it reads
//! cannot change under it, even from another process.

mod accounts;
mod audit;
pub(crate) mod batches;
mod board;
mod calls;
mod chain;
mod copy;
mod credentials;
mod desk_groups;
mod directory;
mod error;
mod events;
mod favourites;
mod history;
mod lease;
mod lock;
mod migrations;
mod postgres;
mod requests;
mod retention;
mod reviews;
mod sql;
mod sqlite;
mod traces;
mod verification;
pub(crate) mod webhooks;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use tokio::sync::broadcast;

use self::sql::{Pool, Session};
pub(crate) use self::{
    accounts::*,
    credentials::*,
    directory::*,
    error::Error,
    events::*,
    history::*,
    lease::{ANSWER_PATIENCE, LEASE, Leader, Lease},
    lock::ServingLock,
};
use crate::config::Location;

type Result<T> = std::result::Result<T, Error>;

/// How long a write waits for another process's to finish.
const LOCK_PATIENCE: Duration = Duration::from_secs(10);
const READERS: u32 = 4;
/// Prepared: one for each number of rows that a statement about requests can have, and the rest.
const KEPT_STATEMENTS: usize = 200;
/// A listener that is further behind has to read the log.
const UNHEARD_COMMITS: usize = 32;

/// The events of one transaction, in order.
pub(crate) type Commit = Vec<Arc<LoggedEvent>>;

#[derive(Clone)]
pub(crate) struct Store {
    readers: Pool,
    /// Of one connection.
    writer: Pool,
    commits: broadcast::Sender<Commit>,
    /// A leader's, beyond which it cannot write.
    term: Option<Arc<str>>,
}

/// Dropping it without [`Transaction::commit`] undoes it.
pub(crate) struct Transaction {
    sql: Session,
    commits: broadcast::Sender<Commit>,
    /// The end of the event log, once this transaction has read it.
    head: Option<shared::Head>,
    logged: Commit,
}

impl Store {
    /// Creates the tables or migrates them, if need be.
    pub(crate) async fn open(database: &Location) -> anyhow::Result<Self> {
        let pools = match database {
            Location::Sqlite(path) => sqlite::open(path).await,
            Location::Postgres(options) => postgres::open(options).await,
        };
        Ok(Self::new(pools.with_context(|| format!("cannot open the database {database}"))?, None))
    }

    fn new([readers, writer]: [Pool; 2], term: Option<Arc<str>>) -> Self {
        Self { readers, writer, commits: broadcast::Sender::new(UNHEARD_COMMITS), term }
    }

    pub(crate) async fn begin(&self) -> Result<Transaction> {
        let sql = self.writer.lock(self.term.as_deref()).await?;
        Ok(Transaction { sql, commits: self.commits.clone(), head: None, logged: Vec::new() })
    }

    /// What this process logs from now on. Two commits may be heard in either order.
    pub(crate) fn commits(&self) -> broadcast::Receiver<Commit> {
        self.commits.subscribe()
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}

impl Transaction {
    /// Returns once it is on the disk.
    pub(crate) async fn commit(self) -> Result<()> {
        self.sql.commit().await?;
        if !self.logged.is_empty() {
            // It fails only when nobody listens.
            drop(self.commits.send(self.logged));
        }
        Ok(())
    }
}
