//! The command `check`, which tries the settings against the network.

mod report;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, bail};
use clap::Args;
use shared::{AccountName, CheckResult, CheckStep, Finding, McpttId};

use self::report::Report;
use crate::{
    access::vault::Vault,
    api::App,
    config::Config,
    features::check::{
        Beside, Check, Findings, Stop,
        radio::{REQUEST, RadioCheck},
    },
    node,
    store::{ServingLock, Store},
};

#[derive(Args)]
pub(super) struct Options {
    /// Try only this account's desk
    #[arg(long, value_name = "NAME")]
    account: Option<AccountName>,
    /// Also ask this radio to call the first desk, and try the floor and the sound both ways
    #[arg(long, value_name = "ID", value_parser = McpttId::parse_lenient)]
    radio: Option<McpttId>,
    /// Write a ZIP file for a vendor: versions, settings, findings and a capture, without secrets
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub(super) async fn run(options: Options, file: Option<&Path>) -> Result<()> {
    // The file is made first, so that no radio is called for a report that cannot be written.
    let mut report = options.report.as_deref().map(Report::create).transpose()?;
    let mut findings = Findings::default();
    let _ = try_all(&options, file, report.as_mut(), &mut findings).await;
    let outcome = findings.into_report();
    let line = |it: &Finding| format!("{:<8} {}", it.result.as_str(), describe(it));
    let lines: Vec<_> = outcome.findings.iter().map(line).collect();
    lines.iter().try_for_each(super::print)?;
    if let (Some(report), Some(path)) = (report, &options.report) {
        report.write(&lines).with_context(|| format!("cannot write {}", path.display()))?;
        super::print(format_args!("The report is in {}.", path.display()))?;
    }

    let with = |result| outcome.findings.iter().filter(move |it| it.result == result);
    if let Some(failure) = with(CheckResult::Failed).next() {
        bail!("{}", describe(failure));
    }
    let verdict = match with(CheckResult::Warning).next() {
        Some(_) => "Nothing failed, but see the warnings.",
        None => "Everything works.",
    };
    let radios = if options.radio.is_none() { " No radio was asked to do anything." } else { "" };
    super::print(format_args!("{verdict}{radios}"))
}

async fn try_all(
    options: &Options,
    file: Option<&Path>,
    mut report: Option<&mut Report>,
    out: &mut Findings,
) -> Result<(), Stop> {
    let mut config = out.require(CheckStep::Config, Config::load(file))?;
    out.require(CheckStep::Config, node::check_settings(&config).await)?;
    out.pass(CheckStep::Config, "the settings are valid");
    report.iter_mut().for_each(|report| report.watch(&mut config));

    let store = out.require(CheckStep::Database, Store::open(&config.database.url).await)?;
    let vault = out.require(CheckStep::Database, Vault::open(&config.key_file(), &store).await)?;
    // The lock is held to the end, so that no gateway starts a desk that the check then logs off.
    let lock = ServingLock::acquire(&config.database.url).await;
    let beside = if lock.is_ok() { Beside::Nothing } else { Beside::OtherGateway };
    let check = Check { config: &config, store: &store, vault: &Arc::new(vault), beside };
    let mut desks =
        out.require(CheckStep::Database, check.desks(options.account.as_ref()).await)?;
    report.iter_mut().for_each(|report| report.describe_desks(&desks));
    let result = check.run(options.account.as_ref(), out).await;
    store.close().await;
    result?;

    let (Some(radio), Some((account, _))) = (options.radio.clone(), desks.drain(..).next()) else {
        return Ok(());
    };
    out.turn_to(Some(account.name.clone()));
    let advice =
        "the call would go to the running gateway: stop it, or use \"Call me\" in its console";
    let _lock = out.require(REQUEST, lock.ok().context(advice))?;
    let desk = account.name.clone();
    let work = async |app: &App| {
        let actor = app.agencies.actor(account.into(), None);
        let result =
            RadioCheck { requests: &app.requests, calls: &app.calls, actor, radio }.run(out).await;
        app.desks.leave().await;
        (result, app.alerts.watch().borrow().active().count())
    };
    let tried = node::trial(config, desk, work).await;
    let (result, alerts) = out.require(REQUEST, tried)?;
    if alerts > 0 {
        tracing::warn!(alerts, "emergency alerts are active, and no console shows them");
    }
    result
}

fn describe(Finding { name, account, message, setting, .. }: &Finding) -> String {
    let whose = account.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
    let advice = setting.as_ref().map(|it| format!(". Look at {it}")).unwrap_or_default();
    format!("{name}{whose}: {}{advice}", message.replace(char::is_control, " "))
}
