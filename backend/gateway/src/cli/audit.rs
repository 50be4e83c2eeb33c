//! The command `audit verify`, which checks the audit log's hash chain.

use anyhow::{Result, bail};
use shared::Head;

use super::print;
use crate::{config::Config, store::Store};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check that no entry was changed or removed, and print the head of the chain
    Verify {
        /// A head that was printed earlier. Only this shows a cut tail or a rewritten log
        #[arg(long, value_name = "SEQ:HASH")]
        head: Option<Head>,
    },
}

pub(super) async fn run(Command::Verify { head: noted }: Command, config: &Config) -> Result<()> {
    let store = Store::open(&config.database.url).await?;
    let verification = store.verify(noted).await?;
    store.close().await;
    if let Some(fault) = verification.fault {
        bail!("the audit log does not verify. {}", fault.message);
    }
    print(format_args!("The audit log is intact. Entries checked: {}.", verification.entries))?;
    if let Some(seq) = verification.pruned_through {
        print(format_args!("Retention has pruned it up to entry {seq}."))?;
    }
    if let Some(noted) = noted {
        print(format_args!("Entry {} is the one that was noted.", noted.seq))?;
    }
    print(format_args!("head: {}", verification.head))
}
