//! The machine's PostgreSQL, started once for all tests. It listens only on a Unix socket.

use std::{
    fs,
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::LazyLock,
};

/// It says when it is ready, and cleans up when its input closes, however the tests end.
const SCRIPT: &str = r#"
    initdb --no-sync --no-locale -E UTF8 -A trust -U root -D data >/dev/null &&
    pg_ctl start -D data -l log -o "-c listen_addresses= -k '$PWD' -F -N 300" >/dev/null &&
    echo && read -r _
    pg_ctl stop -D data -m immediate >/dev/null; rm -r "$PWD""#;
/// PostgreSQL will not run as root.
const NOBODY: u32 = 65534;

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
        let mut psql = program("psql");
        psql.args(["-Xq", "-U", "root", "-d", "postgres", "-c", &sql, "-h"]).arg(&SERVER.folder);
        assert!(psql.status().unwrap().success());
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
        let folder = tempfile::tempdir().unwrap().keep();
        let mut keeper = program("sh");
        if folder.metadata().unwrap().uid() == 0 {
            std::os::unix::fs::chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
            keeper.uid(NOBODY).gid(NOBODY);
        }
        keeper.args(["-c", SCRIPT]).current_dir(&folder).process_group(0);
        let mut keeper = keeper.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let ready = std::io::Read::read_exact(keeper.stdout.as_mut().unwrap(), &mut [0]);
        ready.expect("PostgreSQL did not start: scripts/test installs it");
        Self { folder, _keeper: keeper }
    }
}

/// Debian keeps the server's programs off the PATH.
fn program(name: &str) -> Command {
    let versions = fs::read_dir(Path::new("/usr/lib/postgresql")).into_iter().flatten().flatten();
    let debian = versions.map(|version| version.path().join("bin"));
    let debian = debian.filter(|folder| folder.join("initdb").exists()).max();
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(debian.into_iter().chain(std::env::split_paths(&path)));
    let mut command = Command::new(name);
    command.env_clear().env("PATH", path.unwrap());
    command
}
