//! The report of `mcptt-dispatch check`, which an admin also gets from `POST /check`.

use serde::{Deserialize, Serialize};

use crate::{AccountName, words::vocabulary};

/// The body of `POST /check`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct NewCheck {
    /// Absent: every desk, up to a limit that the report states.
    pub account: Option<AccountName>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CheckReport {
    pub passed: bool,
    /// In the order tried. It ends with the first that failed.
    pub findings: Vec<Finding>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Finding {
    pub step: CheckStep,
    /// What was tried: the step, or a part of it such as `affiliation`.
    pub name: String,
    /// The desk that it was tried for.
    pub account: Option<AccountName>,
    pub result: CheckResult,
    pub message: String,
    /// What to look at, if it did not pass.
    pub setting: Option<String>,
}

vocabulary! {
    CheckStep {
        Config = "config",
        Database = "database",
        NameResolution = "name resolution",
        Transport = "transport",
        Tls = "TLS",
        Registration = "registration",
        ServiceAuthorisation = "service authorisation",
        Documents = "documents",
    }
}

vocabulary! {
    CheckResult {
        Passed = "passed",
        /// It does not apply.
        Skipped = "skipped",
        /// It failed, but the gateway can work: another proxy answers, for example.
        Warning = "warning",
        Failed = "failed",
    }
}
