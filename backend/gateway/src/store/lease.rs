//! Which node leads, as PostgreSQL decides it: the one whose connection holds an advisory lock.
//!
//! The server takes the lock from a connection that has been silent for [`LEASE`]. A node that
//! was only slow may not know that yet, so each of its writes also checks that the `leader` row
//! still has its term.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use anyhow::ensure;
use sqlx::{AssertSqlSafe, PgConnection, postgres::PgConnectOptions};
use tokio::time::timeout;

use super::{
    Error, Result, Store,
    postgres::{self, Watchdog},
    sql::{Executor, Pool, Row, query},
};
use crate::store::Sealed;

pub(crate) const LEASE: Duration = Duration::from_secs(3);
/// The wait for the server is shorter than the lease, so a leader gives up before it is replaced.
const ANSWER_PATIENCE: Duration = Duration::from_secs(2);
/// Half of the lock's key. The schema is the other, so that installations can share a database.
const LOCK_CLASS: i32 = i32::from_be_bytes(*b"MCPT");

pub(crate) struct Lease {
    options: PgConnectOptions,
    /// The connection that takes the lock. A failure drops it, which also gives up the lock.
    connection: Option<PgConnection>,
    is_held: bool,
}

/// A node that leads or has led, and how to reach it.
#[derive(Clone, PartialEq)]
pub(crate) struct Leader {
    pub(crate) term: String,
    pub(crate) address: SocketAddr,
    pub(crate) certificate: Vec<u8>,
    pub(crate) pass: Sealed,
}

impl Lease {
    pub(crate) fn new(options: &PgConnectOptions) -> Self {
        Self { options: options.clone(), connection: None, is_held: false }
    }

    pub(crate) fn is_held(&self) -> bool {
        self.is_held
    }

    /// Renews the lease, or with `may_take` tries for it. Returns the last node to begin a term.
    pub(crate) async fn poll(&mut self, may_take: bool) -> anyhow::Result<Option<Leader>> {
        let (connection, was_held) = (self.connection.take(), std::mem::take(&mut self.is_held));
        let poll = async {
            let mut connection = match connection {
                Some(connection) => connection,
                None => self.connect().await?,
            };
            let is_held = was_held || may_take && try_lock(&mut connection).await?;
            anyhow::Ok((is_held, leader(&mut connection).await?, connection))
        };
        let polled = timeout(ANSWER_PATIENCE, poll).await.map_err(|_| Error::Silent)?;
        let (is_held, leader, connection) = polled?;
        (self.is_held, self.connection) = (is_held, Some(connection));
        Ok(leader)
    }

    /// Asks for this machine's address as the server sees it. A Unix socket has none.
    pub(crate) async fn outward_address(
        options: &PgConnectOptions,
    ) -> anyhow::Result<Option<IpAddr>> {
        let mut connection = postgres::connect(options).await?;
        let find = query("SELECT host(inet_client_addr()) AS address");
        Ok(find.one(on(&mut connection), |row| row.parsed_if_any("address")).await?)
    }

    async fn connect(&self) -> anyhow::Result<PgConnection> {
        let mut connection = postgres::connect(&self.options).await?;
        // `tcp_user_timeout` covers an undeliverable answer, when the session is not idle.
        let lease = LEASE.as_millis();
        let limits = format!("SET idle_session_timeout = {lease}; SET tcp_user_timeout = {lease}");
        sqlx::raw_sql(AssertSqlSafe(limits)).execute(&mut connection).await?;
        Ok(connection)
    }
}

impl Store {
    /// Makes the store for the holder of the lease. It can write from [`Self::begin_term`] until
    /// another node begins a term.
    pub(crate) fn for_term(options: &PgConnectOptions, term: &str) -> Self {
        let pools = postgres::pools(&options.clone().application_name(&name(term)));
        Self::new(pools, Some(term.into()))
    }

    /// Makes the store for a standby. It connects when it is used, and migrates nothing.
    pub(crate) fn for_standby(options: &PgConnectOptions) -> Self {
        Self::new(postgres::pools(options), None)
    }

    /// Ends the connections of a leader that may have died while it held the write lock.
    pub(crate) async fn evict(&self, leader: &Leader) -> Result<()> {
        let evict = query(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
             WHERE application_name = $1 AND usename = current_user",
        );
        evict.bind(name(&leader.term)).execute(&self.readers).await.map(drop)
    }

    /// Records this node as the leader, unless another node has followed `previous` by now.
    pub(crate) async fn begin_term(
        &self,
        previous: Option<&Leader>,
        us: &Leader,
    ) -> anyhow::Result<()> {
        let changed = query(
            "UPDATE leader SET term = $2, address = $3, certificate = $4, pass = $5 WHERE term = $1",
        )
        .bind(previous.map_or("", |previous| &previous.term))
        .bind(&us.term)
        .bind(us.address.to_string())
        .bind(&us.certificate[..])
        .bind(&us.pass.0[..])
        .execute(&self.writer)
        .await?;
        ensure!(changed == 1, Error::Replaced);
        Ok(())
    }

    /// Returns a store that writes whatever the term, for records that are true whoever leads.
    pub(crate) fn beyond_term(&self) -> Self {
        Self { term: None, ..self.clone() }
    }

    /// Makes every statement fail at once, until [`Self::reconnect`].
    pub(crate) fn cut_off(&self) {
        self.postgres_pools().for_each(postgres::Pool::cut_off);
    }

    pub(crate) fn reconnect(&self) {
        self.postgres_pools().for_each(postgres::Pool::reconnect);
    }

    fn postgres_pools(&self) -> impl Iterator<Item = &postgres::Pool> {
        [&self.readers, &self.lookups, &self.writer].into_iter().filter_map(|pool| match pool {
            Pool::Postgres(pool) => Some(&**pool),
            Pool::Sqlite(_) => None,
        })
    }
}

pub(super) async fn try_lock(connection: &mut PgConnection) -> Result<bool> {
    let lock = query(format!(
        "SELECT pg_try_advisory_lock({LOCK_CLASS}, oid::integer)
         FROM pg_namespace WHERE nspname = current_schema()"
    ));
    lock.one(on(connection), Row::first).await
}

async fn leader(connection: &mut PgConnection) -> Result<Option<Leader>> {
    const UNDEFINED_TABLE: &str = "42P01";
    // The columns are named, so that a newer leader's migration does not upset this statement.
    let find = query("SELECT term, address, certificate, pass FROM leader WHERE term <> ''");
    let read = |row: &Row| {
        Ok(Leader {
            term: row.get("term")?,
            address: row.parsed("address")?,
            certificate: row.get("certificate")?,
            pass: Sealed(row.get("pass")?),
        })
    };
    match find.optional(on(connection), read).await {
        // The table may be missing: only a leader migrates, so that a newer standby changes nothing
        // under an older leader.
        Err(Error::Sql(sqlx::Error::Database(error)))
            if error.code().is_some_and(|code| code == UNDEFINED_TABLE) =>
        {
            Ok(None)
        }
        result => result,
    }
}

fn on(connection: &mut PgConnection) -> Executor<'_> {
    Executor::Postgres(connection, Watchdog::default())
}

/// Gives the `application_name` of a term's connections.
fn name(term: &str) -> String {
    format!("mcptt-dispatch {term}")
}
