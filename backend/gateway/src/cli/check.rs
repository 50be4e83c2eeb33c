//! The command `check`, which tries the settings against the network.

use std::{path::Path, sync::Arc};

use anyhow::{Result, bail};
use clap::Args;
use shared::{AccountName, CheckStep, Finding};

use crate::{
    access::vault::Vault,
    config::Config,
    features::check::{Beside, Check, Findings, Stop},
    store::{ServingLock, Store},
};

#[derive(Args)]
pub(super) struct Options {
    /// Try only this account's desk
    #[arg(long, value_name = "NAME")]
    account: Option<AccountName>,
}

pub(super) async fn run(options: Options, file: Option<&Path>) -> Result<()> {
    let mut findings = Findings::default();
    let _ = try_all(options, file, &mut findings).await;
    let report = findings.into_report();
    for finding in &report.findings {
        super::print(format_args!("{:<8} {}", finding.result.as_str(), describe(finding)))?;
    }
    match report.findings.last() {
        Some(last) if !report.passed => bail!("{}", describe(last)),
        _ => super::print("Everything works. No radio was asked to do anything."),
    }
}

async fn try_all(options: Options, file: Option<&Path>, out: &mut Findings) -> Result<(), Stop> {
    let config = Config::load(file).and_then(|config| config.check_for_serving().map(|()| config));
    let config = out.require(CheckStep::Config, config)?;
    out.pass(CheckStep::Config, "the settings are valid");

    let store = out.require(CheckStep::Database, Store::open(&config.database.url).await)?;
    let vault = out.require(CheckStep::Database, Vault::open(&config.key_file(), &store).await)?;
    // The lock is held to the end, so that no gateway starts a desk that the check then logs off.
    let lock = ServingLock::acquire(&config.database.url).await;
    let beside = if lock.is_ok() { Beside::Nothing } else { Beside::OtherGateway };
    let check = Check { config: &config, store: &store, vault: &Arc::new(vault), beside };
    let result = check.run(options.account.as_ref(), out).await;
    store.close().await;
    result
}

fn describe(Finding { step, account, message, setting, .. }: &Finding) -> String {
    let whose = account.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
    let advice = setting.as_ref().map(|it| format!(". Look at {it}")).unwrap_or_default();
    format!("{step}{whose}: {}{advice}", message.replace(char::is_control, " "))
}
