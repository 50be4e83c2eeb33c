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
mod desk_boards;
mod desk_groups;
mod desk_keys;
mod directory;
mod error;
mod events;
mod favourites;
mod health;
mod history;
mod incidents;
mod lease;
mod live;
mod lock;
pub(crate) mod mbtiles;
mod migrations;
mod patches;
mod positions;
mod postgres;
mod recordings;
mod requests;
mod retention;
mod reviews;
mod shifts;
mod sql;
mod sqlite;
mod texts;
mod timers;
pub(crate) mod trace_chunk;
mod traces;
mod transmissions;
mod verification;
pub(crate) mod webhooks;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use tokio::sync::{broadcast, watch};

pub(crate) use self::{
    accounts::*,
    credentials::*,
    desk_boards::DeskBoard,
    directory::*,
    error::{Error, is_outage},
    events::*,
    history::*,
    lease::{LEASE, Leader, Lease},
    live::{LiveRecord, TimedRecord},
    lock::ServingLock,
    recordings::Piece,
    transmissions::TransmissionUpdate,
};
use self::{
    health::Health,
    sql::{Pool, Session},
};
use crate::config::Location;

type Result<T> = std::result::Result<T, Error>;

/// How long a write waits for another process's to finish.
const LOCK_PATIENCE: Duration = Duration::from_secs(10);
const READERS: u32 = 4;
const LOOKUP_READERS: u32 = 3;
/// The limit on rows in a statement. Each statement is a trip to SQLite's thread, and one is
/// prepared and kept for each number of rows.
const ROWS_PER_STATEMENT: usize = 32;
/// The number of statements that stay prepared: one for each number of rows that a statement about
/// requests can have, and the rest.
const KEPT_STATEMENTS: usize = 240;
/// The number of commits kept for listeners. One that is further behind has to read the log.
const UNHEARD_COMMITS: usize = 32;

/// The desks that a search is confined to, or `None` for all.
pub(crate) type Among = Option<Vec<shared::AccountName>>;

/// The events of one transaction, in order.
pub(crate) type Commit = Vec<Arc<LoggedEvent>>;

#[derive(Clone)]
pub(crate) struct Store {
    /// The connections for lists and searches, which may be slow.
    readers: Pool,
    /// The connections for reads by key, which no search can hold up.
    lookups: Pool,
    /// The one connection that writes.
    writer: Pool,
    news: Arc<News>,
    /// The term of the leader that owns this store, which cannot write once that term is over.
    term: Option<Arc<str>>,
}

/// What the store and its transactions tell the rest of the process.
struct News {
    commits: broadcast::Sender<Commit>,
    /// The number of commits that have changed an account or removed a credential.
    access_changes: watch::Sender<u64>,
    health: Health,
}

/// A transaction that holds the write lock. Dropping it without [`Transaction::commit`] undoes it.
pub(crate) struct Transaction {
    sql: Session,
    news: Arc<News>,
    /// The end of the event log, once this transaction has read it.
    head: Option<shared::Head>,
    logged: Commit,
    changes_access: bool,
}

/// An encrypted secret: a random nonce, then the ciphertext and its tag.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sealed(pub(crate) Vec<u8>);

impl Store {
    /// Opens the database, and creates or migrates its tables if need be.
    pub(crate) async fn open(database: &Location) -> anyhow::Result<Self> {
        let pools = match database {
            Location::Sqlite(path) => sqlite::open(path).await,
            Location::Postgres(options) => postgres::open(options).await,
        };
        Ok(Self::new(pools.with_context(|| format!("cannot open the database {database}"))?, None))
    }

    fn new([readers, lookups, writer]: [Pool; 3], term: Option<Arc<str>>) -> Self {
        let (commits, access_changes) =
            (broadcast::Sender::new(UNHEARD_COMMITS), watch::Sender::new(0));
        let news = Arc::new(News { commits, access_changes, health: Health::default() });
        Self { readers, lookups, writer, news, term }
    }

    pub(crate) async fn begin(&self) -> Result<Transaction> {
        let sql = self.writer.lock(self.term.as_deref()).await;
        let sql = sql.inspect_err(|_| self.note_failed_write())?;
        let (news, logged) = (self.news.clone(), Vec::new());
        Ok(Transaction { sql, news, head: None, logged, changes_access: false })
    }

    /// Subscribes to what this process logs from now on. Two commits may be heard in either order.
    pub(crate) fn commits(&self) -> broadcast::Receiver<Commit> {
        self.news.commits.subscribe()
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.lookups.close().await;
        self.writer.close().await;
    }
}

impl Transaction {
    /// Commits, and returns once the transaction is on the disk.
    pub(crate) async fn commit(self) -> Result<()> {
        let result = self.sql.commit().await;
        // A commit that is in doubt may have changed access too.
        if self.changes_access {
            self.news.access_changes.send_modify(|count| *count += 1);
        }
        result.inspect_err(|_| self.news.health.note_failed_write())?;
        if !self.logged.is_empty() {
            // Sending fails only when nobody listens.
            drop(self.news.commits.send(self.logged));
        }
        Ok(())
    }
}

/// Gives a text that sorts after every ID that was made before `time`, and before all others. An ID
/// starts with the millisecond in which it was made (RFC 9562 5.7).
fn first_id_from(time: shared::Timestamp) -> String {
    let ms = time.0.max(0);
    format!("{:08x}-{:04x}", ms >> 16, ms & 0xffff)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A read that had to share the searches' connections would wait for one in vain, and fail.
    #[tokio::test]
    async fn credentials_and_the_event_log_are_read_while_searches_hold_all_their_connections() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("db"))).await.unwrap();
        let searches = (0..READERS).map(|_| store.readers.snapshot());
        let _searches = futures_util::future::try_join_all(searches).await.unwrap();
        assert!(store.holders(&[b"digest"]).await.unwrap().is_empty());
        assert!(store.events_after(0, 1).await.unwrap().is_empty());
    }
}
