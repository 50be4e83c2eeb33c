//! What a check has found so far, and the setting to look at for each thing that it tries.

use anyhow::Result;
use shared::{AccountName, CheckReport, CheckResult, CheckStep, Finding};

use crate::network::desks::{Desk, Quirk};

#[derive(Default)]
pub(crate) struct Findings {
    list: Vec<Finding>,
    /// The desk that the next findings are about.
    account: Option<AccountName>,
}

/// The error that ends a check: a step has failed, and its finding is the last.
pub(crate) struct Stop;

/// One thing that a check tries: a step, or a part of one.
#[derive(Clone, Copy)]
pub(crate) struct Topic {
    step: CheckStep,
    name: &'static str,
    setting: &'static str,
}

impl Findings {
    /// Says which desk the next findings are about, and returns the one that the last were about.
    pub(crate) fn turn_to(&mut self, account: Option<AccountName>) -> Option<AccountName> {
        std::mem::replace(&mut self.account, account)
    }

    pub(crate) fn pass(&mut self, topic: impl Into<Topic>, message: impl ToString) {
        self.note(topic, CheckResult::Passed, message);
    }

    /// Returns a step's value, or reports its error as the failure that ends the check.
    pub(crate) fn require<T>(
        &mut self,
        topic: impl Into<Topic>,
        result: Result<T>,
    ) -> Result<T, Stop> {
        result.map_err(|error| self.fail(topic, crate::util::errors::one_line(&error)))
    }

    pub(crate) fn fail(&mut self, topic: impl Into<Topic>, message: impl ToString) -> Stop {
        self.note(topic, CheckResult::Failed, message);
        Stop
    }

    pub(crate) fn into_report(self) -> CheckReport {
        let passed = self.list.iter().all(|finding| finding.result != CheckResult::Failed);
        CheckReport { passed, findings: self.list }
    }

    pub(super) fn warn(&mut self, topic: impl Into<Topic>, message: impl ToString) {
        self.note(topic, CheckResult::Warning, message);
    }

    pub(super) fn skip(&mut self, topic: impl Into<Topic>, message: impl ToString) {
        self.note(topic, CheckResult::Skipped, message);
    }

    /// Reports how the server has been seen to differ from the standard, unless that is known.
    pub(super) fn list_quirks(&mut self, desk: &Desk) {
        for quirk in desk.quirks() {
            let topic = match quirk {
                Quirk::NamesDeskBySipUri => Topic::of_service("identity", "the account's MCPTT ID"),
                Quirk::RefusesQueueing => Topic::of_service("floor queueing", "media.queueing"),
            };
            if !self.list.iter().any(|it| it.name == topic.name && it.account == self.account) {
                self.warn(topic, quirk);
            }
        }
    }

    fn note(&mut self, topic: impl Into<Topic>, result: CheckResult, message: impl ToString) {
        let Topic { step, name, setting } = topic.into();
        let is_trouble = matches!(result, CheckResult::Warning | CheckResult::Failed);
        self.list.push(Finding {
            step,
            name: name.to_owned(),
            account: self.account.clone().filter(|_| step >= CheckStep::Registration),
            result,
            message: message.to_string().trim_end_matches('.').to_owned(),
            setting: is_trouble.then(|| setting.to_owned()),
        });
    }
}

impl Topic {
    pub(super) const fn new(step: CheckStep, name: &'static str, setting: &'static str) -> Self {
        Self { step, name, setting }
    }

    /// Makes a topic for something that an authorised desk asks of the MCPTT server.
    pub(super) const fn of_service(name: &'static str, setting: &'static str) -> Self {
        Self::new(CheckStep::ServiceAuthorisation, name, setting)
    }
}

impl From<CheckStep> for Topic {
    fn from(step: CheckStep) -> Self {
        let setting = match step {
            CheckStep::Config => "the config file, and the MCPTT_DISPATCH_* variables",
            CheckStep::Database => "database.url and secrets.key_file",
            CheckStep::NameResolution => "the host in sip.proxy, and sip.name_server",
            CheckStep::Transport => "the port and transport in sip.proxy, and sip.listen",
            CheckStep::Tls => {
                "sip.tls_ca_file, sip.tls_server_name, sip.tls_certificate_file and sip.tls_key_file"
            }
            CheckStep::Registration => "the account's SIP URI, SIP user and SIP password",
            CheckStep::ServiceAuthorisation => {
                "the account's access token and client ID, mcptt.psi and mcptt.authorise_in"
            }
            CheckStep::Documents => "the [xcap] section, and the account's access token",
        };
        Self::new(step, step.as_str(), setting)
    }
}
