//! The commands `account add` and `account password`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use shared::{AccountChange, AccountName, McpttId, NewAccount, Right, Role, Secret, SipUri};

use crate::{
    access::{accounts::Accounts, vault::Vault},
    config::Config,
    store::Store,
    util::files,
};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Add an account
    Add(Box<Add>),
    /// Set an account's password, and end its sessions
    Password {
        name: AccountName,
        /// Read the password from standard input
        #[arg(long, required = true)]
        password_stdin: bool,
    },
}

#[derive(Args)]
pub(super) struct Add {
    /// The name to sign in with
    name: AccountName,
    /// dispatcher, supervisor or admin
    #[arg(long)]
    role: Role,
    /// Read the password from standard input
    #[arg(long, required_unless_present = "no_password")]
    password_stdin: bool,
    /// Give it no password: it signs on with OpenID Connect, by its MCPTT ID
    #[arg(long, conflicts_with = "password_stdin", requires = "mcptt_id")]
    no_password: bool,
    /// The name that the console shows
    #[arg(long, value_name = "TEXT")]
    display_name: Option<String>,
    /// The desk's identity in MCPTT bodies
    #[arg(long, value_name = "URI", requires = "sip_uri")]
    mcptt_id: Option<McpttId>,
    /// The identity that the desk registers
    #[arg(long, value_name = "URI", requires = "mcptt_id")]
    sip_uri: Option<SipUri>,
    /// The name for digest authentication [default: the SIP URI's user]
    #[arg(long, value_name = "NAME")]
    sip_user: Option<String>,
    /// A file with the password for digest authentication
    #[arg(long, value_name = "FILE")]
    sip_password_file: Option<PathBuf>,
    /// A file with the access token for service authorisation
    #[arg(long, value_name = "FILE")]
    access_token_file: Option<PathBuf>,
    /// remote-group-call, remote-private-call, view-affiliation, change-affiliation,
    /// change-selected-group, call-back, cancel-call-back, cancel-alert, accept-remote-requests, silent
    #[arg(long, value_name = "RIGHT,…", value_delimiter = ',')]
    allow: Vec<Right>,
}

pub(super) async fn run(command: Command, config: &Config) -> Result<()> {
    let password = match &command {
        Command::Add(add) if add.no_password => Secret::default(),
        _ => files::read_secret_from_stdin()?,
    };
    let store = Store::open(&config.database.url).await?;
    let vault = Vault::open(&config.key_file(), &store).await?;
    let accounts = Accounts { store: &store, vault: &vault, by: None };
    let report = match command {
        Command::Add(add) => {
            let read = |file: Option<PathBuf>| file.as_deref().map(files::read_secret).transpose();
            let new = NewAccount {
                name: add.name,
                role: add.role,
                password,
                display_name: add.display_name,
                rights: add.allow.into_iter().collect(),
                mcptt_id: add.mcptt_id,
                sip_uri: add.sip_uri,
                sip_user: add.sip_user,
                sip_password: read(add.sip_password_file)?,
                access_token: add
                    .access_token_file
                    .as_deref()
                    .map(files::read_token)
                    .transpose()?,
            };
            let account = accounts.create(new).await?;
            format!("Added {} as {}.", account.name, account.role)
        }
        Command::Password { name, .. } => {
            let change = AccountChange { password: Some(password), ..AccountChange::default() };
            accounts.change(&name, change).await?;
            format!("Changed the password of {name}.")
        }
    };
    store.close().await;
    super::print(report)
}
