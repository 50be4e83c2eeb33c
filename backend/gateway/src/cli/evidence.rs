//! The commands `evidence verify` and `evidence key`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::print;
use crate::{
    access::vault::Vault,
    config::Config,
    features::incidents::evidence::{self, Manifest},
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check that nothing in an incident's export was changed. This needs no settings and no database
    Verify {
        /// The ZIP file, or the folder that it was unpacked into
        #[arg(value_name = "PATH")]
        path: PathBuf,
        /// The gateway's public key, from `evidence key`. Only this shows who made the export
        #[arg(long, value_name = "HEX")]
        key: Option<String>,
    },
    /// Print the public key that this gateway's exports are signed for
    Key,
}

pub(super) fn run(command: Command, config: impl Fn() -> Result<Config>) -> Result<()> {
    match command {
        Command::Verify { path, key } => verify(&path, key.as_deref()),
        Command::Key => print(evidence::public_key(&Vault::read(&config()?.key_file())?)),
    }
}

fn verify(path: &Path, trusted: Option<&str>) -> Result<()> {
    let Manifest { incident, exported_by, exported_at, key, files } =
        evidence::verify(path).with_context(|| format!("{} does not verify", path.display()))?;
    let is_trusted = trusted.map(|trusted| trusted.trim().eq_ignore_ascii_case(&key));
    ensure!(is_trusted != Some(false), "it is intact, but was signed for another key: {key}");
    let count = files.len();
    print(format_args!("The evidence of {incident:?} is intact. Files checked: {count}."))?;
    print(format_args!("{exported_by} exported it at {exported_at}."))?;
    match is_trusted {
        Some(_) => print("It was signed for the key that was given."),
        None => print(format_args!(
            "Anybody can sign, so compare this with the gateway's `evidence key`: {key}"
        )),
    }
}
