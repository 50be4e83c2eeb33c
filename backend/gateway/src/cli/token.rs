//! The commands `token create`, `token list` and `token revoke`.

use anyhow::{Result, ensure};
use clap::Subcommand;
use shared::{AccountName, NewToken, Timestamp, Token};
use uuid::Uuid;

use crate::{
    access::{accounts::Error, auth::credential},
    config::Config,
    store::Store,
};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a new token that acts as an account. It cannot be shown again
    Create {
        /// The account
        name: AccountName,
        /// What it is for
        #[arg(long, value_name = "TEXT")]
        label: Option<String>,
        /// Let it read, and change nothing
        #[arg(long)]
        read_only: bool,
        /// When it stops working: after a time such as 30m, 12h or 90d, or at an RFC 3339 time
        #[arg(long, value_name = "WHEN", value_parser = expiry)]
        expires: Option<Timestamp>,
    },
    /// List an account's tokens, newest first
    List {
        /// The account
        name: AccountName,
    },
    /// Revoke a token, and close its WebSockets
    Revoke {
        /// The account
        name: AccountName,
        /// The ID that `token list` shows
        id: Uuid,
    },
}

pub(super) async fn run(command: Command, config: &Config) -> Result<()> {
    let store = Store::open(&config.database.url).await?;
    let report = match command {
        Command::Create { name, label, read_only, expires } => {
            let new = NewToken { label, read_only, expires_at: expires };
            credential::issue_token(&store, &name, new, None).await?.secret.expose().to_owned()
        }
        Command::List { name } => {
            store.account(&name).await?.ok_or_else(|| Error::NotFound(name.clone()))?;
            table(&store.tokens(&name).await?)
        }
        Command::Revoke { name, id } => {
            let existed = credential::revoke_token(&store, &name, id, None).await?;
            ensure!(existed, "the account {name} has no token {id}");
            format!("Revoked the token {id} of {name}.")
        }
    };
    store.close().await;
    super::print(report)
}

fn table(tokens: &[Token]) -> String {
    let line = |[id, access, created, expires, used, label]: [&str; 6]| {
        let line = format!("{id:36}  {access:9}  {created:24}  {expires:24}  {used:24}  {label}");
        line.trim_end().to_owned()
    };
    let time = |time: Option<Timestamp>| time.map_or("never".to_owned(), |time| time.to_string());
    let mut lines = vec![line(["ID", "ACCESS", "CREATED", "EXPIRES", "LAST USED", "LABEL"])];
    lines.extend(tokens.iter().map(|token| {
        line([
            &token.id.to_string(),
            if token.read_only { "read-only" } else { "full" },
            &token.created_at.to_string(),
            &time(token.expires_at),
            &time(token.last_used_at),
            token.label.as_deref().unwrap_or_default(),
        ])
    }));
    lines.join("\n")
}

fn expiry(text: &str) -> Result<Timestamp, &'static str> {
    let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)];
    let from_now = units.into_iter().find_map(|(unit, seconds)| {
        let count: u16 = text.strip_suffix(unit)?.parse().ok()?;
        Some(Timestamp(Timestamp::now().0 + i64::from(count) * seconds * 1000))
    });
    from_now
        .or_else(|| text.parse().ok())
        .ok_or("must be like 30m, 12h, 90d (up to 65535 of each) or 2027-03-01T00:00:00Z")
}
