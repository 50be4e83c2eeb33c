//! A PostgreSQL from `scripts/postgres`, started once for all tests.

use std::{
    io::{BufRead, BufReader},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::LazyLock,
};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/postgres");

static SERVER: LazyLock<Server> = LazyLock::new(Server::start);

struct Server {
    folder: PathBuf,
    _keeper: Child,
}

/// A user without privileges, and an empty schema of its own.
#[derive(Clone)]
pub(crate) struct Schema(String);

impl Schema {
    pub(crate) fn create() -> Self {
        let user = format!("room{}", fastrand::u64(..));
        let sql = format!("CREATE ROLE {user} LOGIN; CREATE SCHEMA AUTHORIZATION {user}");
        let mut psql = Command::new("psql");
        psql.args(["-Xq", "-U", "root", "-d", "postgres", "-p", "5432", "-c", &sql, "-h"]);
        assert!(psql.arg(&SERVER.folder).status().unwrap().success());
        Self(user)
    }

    pub(crate) fn url(&self) -> String {
        format!("postgres:///postgres?user={}&host={}", self.0, SERVER.folder.display())
    }

    /// Through a [`Cable`](super::Cable).
    pub(crate) fn url_at(&self, port: u16) -> String {
        format!("postgres://{}@127.0.0.1:{port}/postgres?sslmode=disable", self.0)
    }
}

pub(super) fn socket() -> PathBuf {
    SERVER.folder.join(".s.PGSQL.5432")
}

impl Server {
    fn start() -> Self {
        let mut keeper = Command::new(SCRIPT);
        // In a group of its own, it outlives Ctrl+C for long enough to clean up.
        keeper.args(["--fsync=off", "--max_connections=300"]).process_group(0);
        let mut keeper = keeper.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let folder = BufReader::new(keeper.stdout.as_mut().unwrap()).lines().next();
        let folder = folder.expect("PostgreSQL did not start: scripts/test installs it");
        Self { folder: folder.unwrap().into(), _keeper: keeper }
    }
}
