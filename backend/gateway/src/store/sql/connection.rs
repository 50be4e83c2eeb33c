//! What a statement runs on: any connection of a pool, or a transaction.

use std::sync::Arc;

use sqlx::{PgConnection, PgPool, PgTransaction, SqliteConnection, SqlitePool, SqliteTransaction};

use super::{Row, query};
use crate::store::{
    Error, Result,
    postgres::{self, Watchdog},
};

#[derive(Clone)]
pub(in crate::store) enum Pool {
    Sqlite(SqlitePool),
    Postgres(Arc<postgres::Pool>),
}

/// A transaction. Dropping it undoes it.
pub(in crate::store) enum Session {
    Sqlite(SqliteTransaction<'static>),
    Postgres(PgTransaction<'static>, Watchdog),
}

pub(in crate::store) enum Executor<'a> {
    SqlitePool(&'a SqlitePool),
    Sqlite(&'a mut SqliteConnection),
    PostgresPool(PgPool, Watchdog),
    Postgres(&'a mut PgConnection, Watchdog),
}

impl Pool {
    /// Begins a transaction that sees the database as it is at its first statement.
    pub(in crate::store) async fn snapshot(&self) -> Result<Session> {
        self.begin("BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await
    }

    /// Takes the database's one write lock. It fails if `term` is no longer the leader's.
    pub(in crate::store) async fn lock(&self, term: Option<&str>) -> Result<Session> {
        let mut session =
            self.begin("BEGIN IMMEDIATE", "BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        if let Self::Postgres(_) = self {
            let lock = query("SELECT term FROM leader FOR UPDATE");
            let current: String = lock.one(&mut session, Row::first).await?;
            if term.is_some_and(|term| term != current) {
                return Err(Error::Replaced);
            }
        }
        Ok(session)
    }

    pub(in crate::store) async fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }

    async fn begin(&self, sqlite: &'static str, postgres: &'static str) -> Result<Session> {
        Ok(match self {
            Self::Sqlite(pool) => Session::Sqlite(pool.begin_with(sqlite).await?),
            Self::Postgres(pool) => {
                let (pool, watchdog) = pool.current();
                Session::Postgres(watchdog.guard(pool.begin_with(postgres)).await?, watchdog)
            }
        })
    }
}

impl Session {
    pub(in crate::store) async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(session) => Ok(session.commit().await?),
            Self::Postgres(session, watchdog) => {
                watchdog.guard(session.commit()).await.map_err(|it| Error::InDoubt(Box::new(it)))
            }
        }
    }
}

impl<'a> From<&'a Pool> for Executor<'a> {
    fn from(pool: &'a Pool) -> Self {
        match pool {
            Pool::Sqlite(pool) => Self::SqlitePool(pool),
            Pool::Postgres(pool) => {
                let (pool, watchdog) = pool.current();
                Self::PostgresPool(pool, watchdog)
            }
        }
    }
}

impl<'a> From<&'a mut Session> for Executor<'a> {
    fn from(session: &'a mut Session) -> Self {
        match session {
            Session::Sqlite(session) => Self::Sqlite(session),
            Session::Postgres(session, watchdog) => Self::Postgres(session, watchdog.clone()),
        }
    }
}
