//! Where the log goes, and in what form.

use std::io::{self, IsTerminal};

use tracing_subscriber::EnvFilter;

use crate::config;

/// `RUST_LOG` replaces the level.
pub(super) fn start(level: &str, _: &config::Log) {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(level));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal())
        .with_writer(io::stderr)
        .init();
}
