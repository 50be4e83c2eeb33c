//! Tries each thing that the gateway needs, in order, and stops at the first that fails.
//!
//! Only [`radio`] makes a radio do anything. A running gateway is left as it is: the REGISTER
//! beside it only asks which bindings there are, and nothing is published.

mod documents;
mod findings;
mod keys;
pub(crate) mod radio;
mod service;

use anyhow::Result;
use shared::{AccountName, CheckStep};
use sip::Probe;

pub(crate) use self::{
    findings::{Findings, Stop},
    service::Beside,
};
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
            self.try_keys(settings, out).await?;
            self.try_service(account, settings, &probe, out).await?;
            self.read_documents(account, settings, out).await?;
        }
        Ok(())
    }

    /// Lists the enabled accounts that have a desk, with its settings.
    pub(crate) async fn desks(
        &self,
        only: Option<&AccountName>,
    ) -> Result<Vec<(StoredAccount, Settings)>> {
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
        let is_first = out.turn_to(None).is_none();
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
                out.turn_to(desk.map(|desk| desk.account.clone()));
            }
            match &finding.outcome {
                Err(cause) if Some(at) == culprit => return Err(out.fail(step, cause)),
                _ if !is_first && step != CheckStep::Registration => {}
                Ok(seen) => out.pass(step, seen),
                Err(cause) => out.warn(step, cause),
            }
        }
        Ok(probe)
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
