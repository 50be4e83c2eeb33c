//! A folder with a config file, and the commands that run in it.

use std::{
    fs,
    path::PathBuf,
    process::{Output, Stdio},
};

use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, Command},
    sync::watch,
};

use super::{id, soon};

pub(crate) const PASSWORD: &str = "correct horse";

pub(crate) struct Installation(TempDir);

/// `serve`, which is killed when this is dropped.
pub(crate) struct Serving {
    pub(crate) url: String,
    pub(crate) log: watch::Receiver<String>,
    process: Child,
}

impl Installation {
    /// `settings` are further lines of the config file, as `section.key = value`.
    pub(crate) fn new(proxy: &str, settings: &str) -> Self {
        let installation = Self(tempfile::tempdir().unwrap());
        installation.write(
            "config.toml",
            format!(
                "http.listen = '127.0.0.1:0'\nsip.listen = '127.0.0.1:0'\nsip.proxy = '{proxy}'\n\
                 database.url = 'sqlite://dispatch.db'\nmcptt.psi = '{}'\n{settings}",
                id("pf")
            ),
        );
        installation
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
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

    pub(crate) async fn serve(&self) -> Serving {
        let mut process = self.command("serve").spawn().unwrap();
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
        Serving { url, log, process }
    }
}

impl Serving {
    /// SIGKILL.
    pub(crate) async fn kill(&mut self) {
        self.process.kill().await.unwrap();
    }

    /// SIGTERM.
    pub(crate) async fn stop(&mut self) {
        let kill = format!("kill {}", self.process.id().unwrap());
        Command::new("sh").args(["-c", &kill]).status().await.unwrap();
        assert!(soon("the exit", self.process.wait()).await.unwrap().success());
    }
}

async fn finish(mut command: Command) -> Output {
    let mut process = command.spawn().unwrap();
    // It may have ended already, without reading.
    let _ = process.stdin.take().unwrap().write_all(format!("{PASSWORD}\n").as_bytes()).await;
    soon("a command", process.wait_with_output()).await.unwrap()
}
