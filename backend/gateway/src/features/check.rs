//! Tries each thing that the gateway needs, in order, and stops at the first that fails.
//!
//! It sends no MESSAGE, so no radio does anything. Its REGISTER only asks which bindings there are,
//! so a running gateway stays registered.

mod authorisation;
mod documents;

use anyhow::Result;
use shared::{AccountName, CheckReport, CheckResult, CheckStep, Finding};
use sip::Probe;

pub(crate) use self::authorisation::Beside;
use crate::{
    access::vault::Vault,
    config::Config,
    network::desks::Settings,
    store::{Store, StoredAccount},
};

/// The most desks that are tried when no account is named.
const MAX_DESKS: usize = 20;

pub(crate) struct Check<'a> {
    pub(crate) config: &'a Config,
    pub(crate) store: &'a Store,
    pub(crate) vault: &'a std::sync::Arc<Vault>,
    pub(crate) beside: Beside<'a>,
}

#[derive(Default)]
pub(crate) struct Findings {
    list: Vec<Finding>,
    /// The desk that the next findings are about.
    account: Option<AccountName>,
}

/// The error that ends a check: a step has failed, and its finding is the last.
pub(crate) struct Stop;

impl Check<'_> {
    pub(crate) async fn run(
        &self,
        only: Option<&AccountName>,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let mut desks = out.require(CheckStep::Database, self.desks(only).await)?;
        let count = desks.len();
        desks.truncate(MAX_DESKS);
        let database = &self.config.database.url;
        let which =
            if count > MAX_DESKS { format!(", the first {MAX_DESKS} of them") } else { "".into() };
        out.pass(CheckStep::Database, format!("{database} opens; desks to try: {count}{which}"));

        if desks.is_empty() {
            self.probe(None, out).await?;
            let none = "no enabled account has a SIP identity: add one with `account add`";
            return Err(out.fail(CheckStep::Registration, none));
        }
        for (account, settings) in &desks {
            let probe = self.probe(Some(settings), out).await?;
            self.authorise(account, settings, &probe, out).await?;
            self.read_documents(settings, out).await?;
        }
        Ok(())
    }

    async fn desks(&self, only: Option<&AccountName>) -> Result<Vec<(StoredAccount, Settings)>> {
        let mut accounts = self.store.accounts().await?;
        if let Some(name) = only {
            accounts.retain(|account| account.name == *name);
            anyhow::ensure!(!accounts.is_empty(), "there is no account named {name}");
        }
        let with_settings = |account: StoredAccount| {
            let settings = Settings::of(&account, self.vault).transpose()?;
            Some(settings.map(|settings| (account, settings)))
        };
        accounts.into_iter().filter_map(with_settings).collect()
    }

    /// Tries name resolution, transport, TLS and registration. The first three are reported once.
    async fn probe(&self, desk: Option<&Settings>, out: &mut Findings) -> Result<Probe, Stop> {
        let config = out.require(CheckStep::Config, self.config.sip.endpoint())?;
        let probe = Probe::run(config, desk.map(|desk| desk.identity.clone())).await;
        let is_first = out.account.take().is_none();
        // Without an identity nothing can be sent, and it is enough that no step failed.
        let works = probe.can_send()
            || desk.is_none() && probe.findings().iter().all(|finding| finding.outcome.is_ok());
        let culprit = probe.findings().iter().enumerate().filter(|(_, it)| it.outcome.is_err());
        // With several proxies, the one that got furthest tells most.
        let culprit =
            culprit.max_by_key(|(_, it)| step(it.step)).map(|(at, _)| at).filter(|_| !works);

        for (at, finding) in probe.findings().iter().enumerate() {
            let step = step(finding.step);
            if step == CheckStep::Registration {
                out.account = desk.map(|desk| desk.account.clone());
            }
            match &finding.outcome {
                Err(cause) if Some(at) == culprit => return Err(out.fail(step, cause)),
                _ if !is_first && step != CheckStep::Registration => {}
                Ok(seen) => out.pass(step, seen),
                Err(cause) => out.note(step, CheckResult::Warning, cause),
            }
        }
        Ok(probe)
    }
}

impl Findings {
    pub(crate) fn pass(&mut self, step: CheckStep, message: impl ToString) {
        self.note(step, CheckResult::Passed, message);
    }

    /// Returns a step's value, or reports its error as the failure that ends the check.
    pub(crate) fn require<T>(&mut self, step: CheckStep, result: Result<T>) -> Result<T, Stop> {
        result.map_err(|error| self.fail(step, crate::util::errors::one_line(&error)))
    }

    pub(crate) fn into_report(self) -> CheckReport {
        let passed = self.list.iter().all(|finding| finding.result != CheckResult::Failed);
        CheckReport { passed, findings: self.list }
    }

    fn fail(&mut self, step: CheckStep, message: impl ToString) -> Stop {
        self.note(step, CheckResult::Failed, message);
        Stop
    }

    fn note(&mut self, step: CheckStep, result: CheckResult, message: impl ToString) {
        let is_trouble = matches!(result, CheckResult::Warning | CheckResult::Failed);
        self.list.push(Finding {
            step,
            account: self.account.clone().filter(|_| step >= CheckStep::Registration),
            result,
            message: message.to_string(),
            setting: is_trouble.then(|| setting(step).to_owned()),
        });
    }
}

fn step(step: sip::Step) -> CheckStep {
    match step {
        sip::Step::NameResolution => CheckStep::NameResolution,
        sip::Step::Transport => CheckStep::Transport,
        sip::Step::Tls => CheckStep::Tls,
        sip::Step::Registration => CheckStep::Registration,
    }
}

fn setting(step: CheckStep) -> &'static str {
    match step {
        CheckStep::Config => "the config file, and the MCPTT_DISPATCH_* variables",
        CheckStep::Database => "database.url and secrets.key_file",
        CheckStep::NameResolution => "the host in sip.proxy, and sip.name_server",
        CheckStep::Transport => "the port and transport in sip.proxy, and sip.listen",
        CheckStep::Tls => {
            "sip.tls_ca_file, sip.tls_server_name, sip.tls_certificate_file and sip.tls_key_file"
        }
        CheckStep::Registration => "the account's SIP URI, SIP user and SIP password",
        CheckStep::ServiceAuthorisation => {
            "the account's access token, mcptt.psi and mcptt.authorise_in"
        }
        CheckStep::Documents => "the [xcap] section, and the account's access token",
    }
}
