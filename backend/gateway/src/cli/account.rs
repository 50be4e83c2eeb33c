//! The commands `account add`, `account password` and `account client-id`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use shared::{
    AccountChange, AccountName, Agency, ClientId, McpttId, NewAccount, Right, Rights,
    RightsTemplate, Role, Secret, SipUri,
};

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
    /// Print the MCPTT client ID of an account's desk, or set it
    ClientId {
        name: AccountName,
        /// The client ID that the operator has provisioned
        #[arg(value_name = "UUID")]
        new: Option<ClientId>,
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
    /// Give it no password: it signs on with OpenID Connect, by its MCPTT ID, or uses tokens
    #[arg(long, conflicts_with = "password_stdin")]
    no_password: bool,
    /// The name that the console shows
    #[arg(long, value_name = "TEXT")]
    display_name: Option<String>,
    /// The desks that it may take or act for
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    desks: Vec<AccountName>,
    /// The agency that it is confined to
    #[arg(long, value_name = "NAME")]
    agency: Option<Agency>,
    /// The desk's identity in MCPTT bodies, or the one that a person signs on with
    #[arg(long, value_name = "URI", value_parser = McpttId::parse_lenient)]
    mcptt_id: Option<McpttId>,
    /// The identity that the desk registers
    #[arg(long, value_name = "URI", requires = "mcptt_id", value_parser = SipUri::parse_lenient)]
    sip_uri: Option<SipUri>,
    /// The name for digest authentication [default: the SIP URI's user]
    #[arg(long, value_name = "NAME")]
    sip_user: Option<String>,
    /// The MCPTT client ID, if the operator has provisioned one [default: a new one]
    #[arg(long, value_name = "UUID")]
    client_id: Option<ClientId>,
    /// A file with the password for digest authentication
    #[arg(long, value_name = "FILE")]
    sip_password_file: Option<PathBuf>,
    /// A file with the access token for service authorisation
    #[arg(long, value_name = "FILE")]
    access_token_file: Option<PathBuf>,
    /// remote-group-call, remote-private-call, view-affiliation, change-affiliation,
    /// change-selected-group, call-back, cancel-call-back, cancel-alert, emergency-call,
    /// end-emergency, ambient-listening, locate, override, accept-remote-requests, silent
    #[arg(long, value_name = "RIGHT,…", value_delimiter = ',')]
    allow: Vec<Right>,
    /// Allow the rights of a template too: call-taker, dispatcher, senior or automation
    #[arg(long, value_name = "NAME")]
    template: Option<RightsTemplate>,
    /// The rights that its user profile on the network must not give it
    #[arg(long, value_name = "RIGHT,…", value_delimiter = ',')]
    withhold: Vec<Right>,
}

pub(super) async fn run(command: Command, config: &Config) -> Result<()> {
    let password = match &command {
        Command::Add(add) if add.no_password => Secret::default(),
        Command::ClientId { .. } => Secret::default(),
        _ => files::read_secret_from_stdin()?,
    };
    let store = Store::open(&config.database.url).await?;
    let vault = Vault::open(&config.key_file(), &store).await?;
    let accounts = Accounts { store: &store, vault: &vault, by: None };
    let report = match command {
        Command::Add(add) => {
            let read = |file: Option<PathBuf>| file.as_deref().map(files::read_secret).transpose();
            let allowed =
                add.template.into_iter().flat_map(RightsTemplate::rights).chain(add.allow);
            let withheld = Rights::from_iter(add.withhold);
            let new = NewAccount {
                name: add.name,
                role: add.role,
                password,
                display_name: add.display_name,
                rights: &Rights::from_iter(allowed) - &withheld,
                withheld: Some(withheld),
                desks: add.desks,
                agency: add.agency,
                mcptt_id: add.mcptt_id,
                sip_uri: add.sip_uri,
                sip_user: add.sip_user,
                client_id: add.client_id,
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
        Command::ClientId { name, new: None } => {
            let account = store.account(&name).await?;
            account
                .with_context(|| format!("there is no account named {name}"))?
                .client_id
                .to_string()
        }
        Command::ClientId { name, new: client_id } => {
            let change = AccountChange { client_id, ..AccountChange::default() };
            format!(
                "The client ID of {name} is {}.",
                accounts.change(&name, change).await?.client_id
            )
        }
    };
    store.close().await;
    super::print(report)
}
