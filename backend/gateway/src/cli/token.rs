//! `token create`.

use anyhow::Result;
use clap::Subcommand;
use shared::AccountName;

use crate::{auth::credential, config::Config, store::Store};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a new token that acts as an account. It cannot be shown again
    Create {
        /// The account
        name: AccountName,
        /// What it is for
        #[arg(long, value_name = "TEXT")]
        label: Option<String>,
    },
}

pub(super) async fn run(Command::Create { name, label }: Command, config: &Config) -> Result<()> {
    let store = Store::open(&config.database.path).await?;
    let token = credential::create_token(&store, &name, label, None).await?;
    store.close().await;
    super::print(token.expose())
}
