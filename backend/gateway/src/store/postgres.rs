//! Connections to PostgreSQL. Unlike a file, a server can fall silent, so every wait has an end.

use std::{
    sync::{Arc, RwLock},
    time::Duration,
};

use anyhow::ensure;
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, PgConnection, PgPool,
    postgres::{PgConnectOptions, PgPoolOptions},
};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::{
    Error, KEPT_STATEMENTS, LOCK_PATIENCE, LOOKUP_READERS, READERS, Result, migrations, sql,
};
use crate::util::sync;

/// PostgreSQL 14 is the first with `idle_session_timeout`, on which the lease rests.
const OLDEST_VERSION: u32 = 14_00_00;
const STATEMENT_PATIENCE: Duration = Duration::from_secs(60);
const CLOSING_PATIENCE: Duration = Duration::from_secs(1);
/// These settings make the planner find rows by their indexes, as SQLite does. It would otherwise plan
/// a scan while a table is small, and keep that plan as the table grows, until the next `ANALYZE`.
const BY_INDEX: &str = "SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off";

/// A pool whose connections can all be given up at once.
pub(super) struct Pool {
    options: PgConnectOptions,
    size: u32,
    planning: &'static str,
    current: RwLock<(PgPool, Watchdog)>,
}

/// A watchdog ends every wait for the server: after a time, or at once if it is found to be away.
#[derive(Clone, Default)]
pub(super) struct Watchdog(CancellationToken);

/// Migrates the database, and makes its pools.
pub(super) async fn open(options: &PgConnectOptions) -> anyhow::Result<[sql::Pool; 3]> {
    // This connects directly, since a pool would keep trying and then report only a timeout.
    let mut connection = connect(options).await?;
    migrations::run(migrations::POSTGRES, &mut connection).await?;
    connection.close().await?;
    Ok(pools(options))
}

/// Makes the readers, the lookups and the writer, which connect when they are used.
pub(super) fn pools(options: &PgConnectOptions) -> [sql::Pool; 3] {
    [(READERS, ""), (LOOKUP_READERS, ""), (1, BY_INDEX)].map(|(size, planning)| {
        let current = RwLock::new(lazy_pool(options, size, planning));
        sql::Pool::Postgres(Arc::new(Pool { options: options.clone(), size, planning, current }))
    })
}

/// Connects, and checks the server's version and encoding.
pub(super) async fn connect(options: &PgConnectOptions) -> anyhow::Result<PgConnection> {
    let connected = timeout(LOCK_PATIENCE, options.connect()).await;
    let mut connection = connected.map_err(|_| Error::Silent)??;
    let is_recent = connection.server_version_num().is_some_and(|it| it >= OLDEST_VERSION);
    ensure!(is_recent, "PostgreSQL 14 or later is needed");
    let encoding = sqlx::query_scalar(
        "SELECT current_setting('server_encoding'), set_config('client_min_messages', 'warning', FALSE)",
    );
    let encoding: String = Watchdog::default().guard(encoding.fetch_one(&mut connection)).await?;
    ensure!(encoding == "UTF8", "its encoding is {encoding}: create it with ENCODING 'UTF8'");
    Ok(connection)
}

impl Pool {
    pub(super) fn current(&self) -> (PgPool, Watchdog) {
        sync::read(&self.current).clone()
    }

    /// Makes every statement fail at once, until [`Self::reconnect`].
    pub(super) fn cut_off(&self) {
        self.current().1.0.cancel();
    }

    /// Replaces the connections, which may hang for minutes or lead to a server that has restarted.
    pub(super) fn reconnect(&self) {
        let fresh = lazy_pool(&self.options, self.size, self.planning);
        *sync::write(&self.current) = fresh;
    }

    pub(super) async fn close(&self) {
        let _ = timeout(CLOSING_PATIENCE, self.current().0.close()).await;
    }
}

impl Watchdog {
    pub(super) async fn guard<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
        // The future is boxed, or every one that uses the store would be as large as the driver's.
        match Box::pin(self.0.run_until_cancelled(timeout(STATEMENT_PATIENCE, work))).await {
            Some(Ok(result)) => Ok(result?),
            Some(Err(_)) | None => Err(Error::Silent),
        }
    }
}

fn lazy_pool(options: &PgConnectOptions, size: u32, planning: &'static str) -> (PgPool, Watchdog) {
    let pool = PgPoolOptions::new().max_connections(size).acquire_timeout(LOCK_PATIENCE);
    let pool = pool.after_connect(move |connection, _| {
        // Commits are durable whatever the server's default. A stricter one is left as it is.
        let settings = format!(
            "SET lock_timeout = {}; SET idle_in_transaction_session_timeout = {};
             SELECT set_config('synchronous_commit', 'on', FALSE)
             WHERE current_setting('synchronous_commit') = 'off'; {planning}",
            LOCK_PATIENCE.as_millis(),
            STATEMENT_PATIENCE.as_millis()
        );
        Box::pin(async move {
            sqlx::raw_sql(AssertSqlSafe(settings)).execute(connection).await.map(drop)
        })
    });
    (
        pool.connect_lazy_with(options.clone().statement_cache_capacity(KEPT_STATEMENTS)),
        Watchdog::default(),
    )
}
