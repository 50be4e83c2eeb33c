//! The command line.

mod account;
mod audit;
mod backup;
mod check;
mod demo;
mod directory;
mod evidence;
mod key;
mod logging;
mod manual;
mod migrate;
mod package;
mod simulate;
mod token;

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result, ensure};
use clap::{Parser, Subcommand};

use crate::{config::Config, node};

/// A web console and REST API for dispatchers on MCPTT networks.
#[derive(Parser)]
#[command(name = "mcptt-dispatch", version)]
struct Arguments {
    /// The settings [default: mcptt-dispatch.toml if it exists, or the Debian package's]
    #[arg(long, global = true, value_name = "FILE", env = "MCPTT_DISPATCH_CONFIG")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway with a simulated network and sample accounts, on loopback
    Demo(demo::Options),
    /// Run the gateway and its console
    Serve,
    /// Run a simulated MCPTT network
    Simulate(simulate::Options),
    /// Try the settings against the network, step by step, without calling any radio
    Check(check::Options),
    /// Copy the database and its key file, whether or not the gateway is running
    Backup(backup::Options),
    /// Move a SQLite installation, or restore a backup, into the empty PostgreSQL database
    Migrate(migrate::Options),
    /// Manage accounts
    #[command(subcommand)]
    Account(account::Command),
    /// Manage API tokens
    #[command(subcommand)]
    Token(token::Command),
    /// Load the directory from CSV files and MCPTT documents, all or nothing
    Import(directory::ImportOptions),
    /// Write the directory as CSV to standard output
    Export,
    /// Check the audit log
    #[command(subcommand)]
    Audit(audit::Command),
    /// Check the export of an incident
    #[command(subcommand)]
    Evidence(evidence::Command),
    /// Manage the key file for stored secrets
    #[command(subcommand)]
    Key(key::Command),
    /// Print the manual page, as in `mcptt-dispatch manual | man -l -`
    Manual(manual::Options),
    /// Print a script that completes this program's commands in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    match start(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", crate::util::errors::one_line(&error));
            ExitCode::FAILURE
        }
    }
}

fn start(mut arguments: Arguments) -> Result<()> {
    use Command::{Completions, Demo, Evidence, Manual, Simulate};
    if !matches!(
        arguments.command,
        Demo(_)
            | Simulate(_)
            | Manual(_)
            | Completions { .. }
            | Evidence(evidence::Command::Verify { .. })
    ) {
        arguments.config = package::config_file(arguments.config)?;
    }
    let level = match arguments.command {
        Command::Demo(_) => "warn",
        Command::Check(_) => "error",
        _ => "info",
    };
    // A fault in the settings is reported by the command that needs them.
    logging::start(level, &Config::load(arguments.config.as_deref()).unwrap_or_default().log);
    tokio::runtime::Runtime::new().context("cannot start")?.block_on(run(arguments))
}

async fn run(Arguments { config: file, command }: Arguments) -> Result<()> {
    #[cfg(unix)]
    outlive_file_size_limit()?;
    let config = || Config::load(file.as_deref());
    match command {
        Command::Demo(options) => {
            ensure!(file.is_none(), "the demo takes no config file: it never meets a real network");
            demo::run(options).await
        }
        Command::Serve => {
            let stop = stop_signal()?;
            node::run(config()?, stop).await
        }
        Command::Simulate(options) => simulate::run(options, &config()?).await,
        Command::Account(command) => account::run(command, &config()?).await,
        Command::Migrate(options) => migrate::run(options, &config()?).await,
        Command::Backup(options) => backup::run(options, &config()?).await,
        Command::Check(options) => check::run(options, file.as_deref()).await,
        Command::Token(command) => token::run(command, &config()?).await,
        Command::Import(options) => directory::import(options, &config()?).await,
        Command::Export => directory::export(&config()?).await,
        Command::Audit(command) => audit::run(command, &config()?).await,
        Command::Evidence(command) => evidence::run(command, config),
        Command::Key(command) => key::run(command, &config()?).await,
        Command::Manual(options) => manual::run(options),
        Command::Completions { shell } => manual::print_completions(shell),
    }
}

/// Prints a line. Unlike with `println!`, a closed pipe is an error and not a panic.
fn print(text: impl std::fmt::Display) -> Result<()> {
    writeln!(io::stdout(), "{text}").context("cannot write to standard output")
}

/// Handles SIGXFSZ, so that a write past `ulimit -f` fails as on a full disk, instead of ending the
/// process and its calls.
#[cfg(unix)]
fn outlive_file_size_limit() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    const SIGXFSZ: i32 = 25;
    // The handler stays when its listener is dropped.
    signal(SignalKind::from_raw(SIGXFSZ)).map(drop)
}

/// Listens for Ctrl+C or SIGTERM from now on, so that a signal during the start is not lost.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
