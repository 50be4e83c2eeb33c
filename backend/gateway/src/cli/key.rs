//! The command `key reset`, which recovers from a key file that is lost for good.

use anyhow::{Context, Result, ensure};
use clap::Subcommand;

use crate::{
    access::{accounts, vault::Vault},
    config::Config,
    features::webhooks,
    store::{ServingLock, Store, StoredAccount},
};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Forget the SIP passwords, access tokens and webhook secrets that a lost key sealed, and make a new key
    Reset,
}

pub(super) async fn run(Command::Reset: Command, config: &Config) -> Result<()> {
    let (store, key_file) = (Store::open(&config.database.url).await?, config.key_file());
    let _lock =
        ServingLock::acquire(&config.database.url).await.context("stop the gateway first")?;
    let is_needed = Vault::open(&key_file, &store).await.is_err();
    ensure!(is_needed, "{} opens the stored secrets: nothing was changed", key_file.display());
    ensure!(
        !key_file.exists(),
        "move {} away first: it may be the key of another database",
        key_file.display()
    );

    let mut transaction = store.begin().await?;
    let mut names = Vec::new();
    for account in store.accounts().await? {
        if account.secrets().next().is_some() {
            let account =
                StoredAccount { sip_password: None, access_token: None, grant: None, ..account };
            transaction.save_account(&account).await?;
            let change = "secrets forgotten with the lost key".to_owned();
            accounts::log_change(&mut transaction, &account.name, None, change).await?;
            names.push(account.name.to_string());
        }
    }
    for mut webhook in transaction.webhooks().await? {
        if webhook.secret.take().is_some() {
            let change = "secret forgotten with the lost key";
            webhooks::save_change(&mut transaction, &mut webhook, None, change).await?;
            names.push(format!("the webhook to {}", webhooks::origin(&webhook)));
        }
    }
    transaction.commit().await?;
    Vault::create(&key_file)?;
    if store.has_recordings().await? {
        super::print("The recordings are kept, but only the lost key can play them.")?;
    }
    store.close().await;
    super::print(format_args!("Made a new key. Enter the secrets again for: {}.", names.join(", ")))
}
