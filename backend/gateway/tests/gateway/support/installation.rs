//! A folder with a config file, and the commands that run in it.

use std::{
    fs::{self, OpenOptions},
    io::Write,
    os::unix::fs::OpenOptionsExt,
    path::PathBuf,
    process::{Output, Stdio},
};

use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, Command},
    sync::watch,
};

use super::{Cable, id, postgres::Schema, soon};

pub(crate) const PASSWORD: &str = "correct horse";

pub(crate) struct Installation {
    folder: TempDir,
    /// `None` with SQLite.
    pub(super) schema: Option<Schema>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Engine {
    Sqlite,
    Postgres,
}

/// `serve`, which is killed when this is dropped.
pub(crate) struct Serving {
    pub(crate) url: String,
    pub(crate) log: watch::Receiver<String>,
    process: Child,
}

impl Installation {
    /// `settings` are further lines of the config file, as `section.key = value`.
    pub(crate) fn new(proxy: &str, settings: &str) -> Self {
        let engine = match std::env::var("MCPTT_TEST_DATABASE").as_deref() {
            Ok("postgres") => Engine::Postgres,
            Ok("sqlite") | Err(_) => Engine::Sqlite,
            Ok(other) => panic!("MCPTT_TEST_DATABASE is {other}, not sqlite or postgres"),
        };
        Self::on(engine, proxy, settings)
    }

    /// Starts a simulator to connect to. In `settings`, `XCAP` stands for the root of its documents.
    pub(crate) async fn on_network(
        network: simulator::Network,
        settings: &str,
    ) -> (Self, simulator::Simulator) {
        let any_port = "127.0.0.1:0".parse().unwrap();
        let kms = if network.protection.is_some() { "security.kms_url = 'XCAP'\n" } else { "" };
        // The simulator shares its threads with the test, which a busy machine can stall for seconds.
        let pause = if network.habits.has(simulator::ServerHabit::ClosesOnCrlf) { 2 } else { 10 };
        let settings = format!("sip.keep_alive_s = {pause}\n{kms}{settings}");
        let simulator = simulator::Simulator::start(any_port, network).await.unwrap();
        let root = format!("http://{}", simulator.serve_documents(any_port).await.unwrap());
        let proxy = format!("sip:{};transport=tcp", simulator.local_addr());
        (Self::new(&proxy, &settings.replace("XCAP", &root)), simulator)
    }

    pub(crate) fn on(engine: Engine, proxy: &str, settings: &str) -> Self {
        let schema = (engine == Engine::Postgres).then(Schema::create);
        let url = schema.as_ref().map_or("sqlite://dispatch.db".to_owned(), Schema::url);
        let installation = Self { folder: tempfile::tempdir().unwrap(), schema };
        installation.write(
            "config.toml",
            format!(
                "http.listen = '127.0.0.1:0'\nsip.listen = '127.0.0.1:0'\nsip.proxy = '{proxy}'\n\
                 database.url = '{url}'\nmcptt.psi = '{}'\n{settings}",
                id("pf")
            ),
        );
        installation
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    /// Returns the file's whole path.
    pub(crate) fn write(&self, file: &str, content: impl AsRef<[u8]>) -> String {
        fs::write(self.path(file), content).unwrap();
        self.path(file).display().to_string()
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt-dispatch"));
        command.arg("--config").arg(self.path("config.toml")).args(arguments.split_whitespace());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.env_remove("RUST_LOG").kill_on_drop(true);
        command
    }

    /// Runs a command that must succeed, with [`PASSWORD`] as its input. Returns its output.
    pub(crate) async fn run(&self, arguments: &str) -> String {
        let output = finish(self.command(arguments)).await;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim_end().to_owned()
    }

    /// Runs a command that must fail with one line, and returns that.
    pub(crate) async fn fail(command: Command) -> String {
        let output = finish(command).await;
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), error.lines().count()), (Some(1), 1), "{error}");
        error
    }

    /// Returns a token for it.
    pub(crate) async fn add_account(&self, name: &str, options: &str) -> String {
        self.run(&format!("account add {name} --password-stdin {options}")).await;
        self.run(&format!("token create {name}")).await
    }

    /// With the identities and secrets that the simulator's sample network expects.
    pub(crate) async fn add_desk(&self, name: &str, rights: &str) -> String {
        let options = format!(
            "--role dispatcher --allow {rights} --mcptt-id {} --sip-uri sip:{name}@ims.example \
             --sip-password-file {} --access-token-file {}",
            id(name),
            self.write(&format!("{name}.password"), format!("{name}-sip-password\n")),
            self.write(&format!("{name}.token"), format!("{name}-access-token\n")),
        );
        self.add_account(name, &options).await
    }

    /// Starts from the bytes of a SQLite database and its key, in place of an empty database.
    pub(super) async fn restore(&self, database: &[u8], key: &[u8]) {
        // With PostgreSQL, the file is only there for `migrate` to read.
        for (file, content) in [("dispatch.db", database), ("dispatch.key", key)] {
            let mut options = OpenOptions::new();
            let file = options.write(true).create_new(true).mode(0o600).open(self.path(file));
            file.expect("the installation is not new").write_all(content).unwrap();
        }
        if self.schema.is_some() {
            self.run(&format!("migrate --from {}", self.path("dispatch.db").display())).await;
            fs::remove_file(self.path("dispatch.db")).unwrap();
        }
    }

    /// All that the database holds, as the bytes of a backup.
    pub(crate) async fn stored(&self) -> String {
        self.run(&format!("backup --without-key {}", self.path("copy.db").display())).await;
        String::from_utf8_lossy(&fs::read(self.path("copy.db")).unwrap()).into_owned()
    }

    /// All that the spool's files hold.
    pub(crate) fn spooled(&self) -> String {
        let files = fs::read_dir(self.path("dispatch.spool")).unwrap();
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap_or_default()).collect()
    }

    pub(crate) async fn serve(&self) -> Serving {
        Serving::start(self.command("serve")).await
    }

    pub(crate) async fn serve_through(&self, cable: &Cable) -> Serving {
        let mut serve = self.command("serve");
        serve.env("MCPTT_DISPATCH_DATABASE_URL", self.schema.as_ref().unwrap().url_at(cable.port));
        Serving::start(serve).await
    }
}

impl Serving {
    pub(crate) async fn start(mut serve: Command) -> Self {
        let mut process = serve.spawn().unwrap();
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines();
        let (writer, mut log) = watch::channel(String::new());
        tokio::spawn(async move {
            while let Ok(Some(line)) = lines.next_line().await {
                eprintln!("{line}");
                writer.send_modify(|log| *log += &format!("{line}\n"));
            }
        });
        let address =
            |log: &str| Some(log.split_once("listening on ")?.1.lines().next()?.to_owned());
        let started = soon("the start", log.wait_for(|log| address(log).is_some())).await;
        let url = address(&started.expect("serve ended")).unwrap();
        Self { url, log, process }
    }

    pub(crate) fn process_id(&self) -> String {
        self.process.id().unwrap().to_string()
    }

    /// Waits until its log holds these words.
    pub(crate) async fn logs(&mut self, words: &str) {
        soon(words, self.log.wait_for(|log| log.contains(words))).await.unwrap();
    }

    pub(crate) async fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process_id());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
    }

    /// SIGKILL.
    pub(crate) async fn kill(&mut self) {
        self.process.kill().await.unwrap();
    }

    /// SIGTERM.
    pub(crate) async fn stop(&mut self) {
        self.signal("TERM").await;
        assert!(soon("the exit", self.process.wait()).await.unwrap().success());
    }
}

async fn finish(mut command: Command) -> Output {
    let mut process = command.spawn().unwrap();
    // It may have ended already, without reading.
    let _ = process.stdin.take().unwrap().write_all(format!("{PASSWORD}\n").as_bytes()).await;
    soon("a command", process.wait_with_output()).await.unwrap()
}
