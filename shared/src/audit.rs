//! The audit log: the event log, read by people and checked as a hash chain.
//!
//! - `GET /audit` takes an [`AuditFilter`], and gives a page of [`AuditEntry`], newest first.
//! - `GET /audit/verification` takes a [`VerificationQuery`], and gives a [`Verification`]. It
//!   reads the whole log, so it takes a while, and answers 503 `overloaded` while another runs.
//!
//! Both are for supervisors and admins. An admin sees no entry about a request, a call or an alert.

use std::{fmt, net::IpAddr, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, EventType, RequestId, Timestamp,
    words::{serde_as_text, vocabulary},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AuditEntry {
    pub seq: i64,
    pub at: Timestamp,
    /// An [`EventType`], as text because the set is open.
    #[serde(rename = "type")]
    pub kind: String,
    /// Who did it. `None` for the command line, the network, the gateway itself and strangers.
    pub who: Option<AccountName>,
    /// The account that it concerns.
    pub account: Option<AccountName>,
    pub request: Option<RequestId>,
    /// What happened, as a sentence.
    pub message: String,
    /// Its link in the chain, in hexadecimal.
    pub hash: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct AuditFilter {
    #[serde(rename = "type")]
    pub kind: Option<EventType>,
    /// What this account did, and what was done to it.
    pub account: Option<AccountName>,
    /// A user or a group that it names.
    pub user: Option<crate::McpttId>,
    /// At this time or later.
    pub from: Option<Timestamp>,
    /// Before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct VerificationQuery {
    /// A head that was noted earlier, which the chain must still pass through.
    pub head: Option<Head>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Verification {
    /// The first thing that is wrong. `None` if all is well.
    pub fault: Option<AuditFault>,
    /// How many entries were found sound.
    pub entries: u64,
    /// The last of them. Note it somewhere else, to check against later.
    pub head: Head,
    /// The last entry that retention has removed.
    pub pruned_through: Option<i64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AuditFault {
    /// Stable, for programs. New codes may appear.
    pub code: String,
    /// The entry at fault, if it is known.
    pub seq: Option<i64>,
    pub message: String,
}

/// An entry, and through its hash all before it. Written `SEQ:HASH`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Head {
    pub seq: i64,
    pub hash: [u8; 32],
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be an entry's number, a colon and 64 hexadecimal digits")]
pub struct InvalidHead;

/// The `data` of `session.started` and `session.ended`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SessionRecord {
    pub by: AccountName,
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub address: IpAddr,
    /// `None` for a sign-out.
    pub method: Option<SignInMethod>,
}

/// The `data` of `session.refused`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct FailedSignIns {
    /// Only ever an account that exists: any other name may be a password in the wrong field.
    pub account: Option<AccountName>,
    /// `None` where a flood from many addresses is counted as one.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<String>))]
    pub address: Option<IpAddr>,
    /// `wrong_credentials`, `too_many_attempts`, a sign-on's error, or `flood`.
    pub reason: String,
    pub count: u64,
}

vocabulary! {
    SignInMethod {
        Password = "password",
        SignOn = "sign-on",
    }
}

/// The `data` of `export.started`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ExportRecord {
    /// `None` for the command line.
    pub by: Option<AccountName>,
    pub file: String,
    /// The filter, as a URL's query.
    pub filter: String,
}

/// The `data` of `log.pruned`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Pruning {
    /// The last entry that was removed. The chain goes on from it.
    pub through: Head,
    pub older_than: Timestamp,
    pub requests: u64,
    /// The first of the removed entries that did not verify.
    pub damaged: Option<i64>,
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.seq)?;
        self.hash.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl FromStr for Head {
    type Err = InvalidHead;

    fn from_str(text: &str) -> Result<Self, InvalidHead> {
        let (seq, digits) = text.trim().split_once(':').ok_or(InvalidHead)?;
        let seq = seq.parse().ok().filter(|seq| *seq >= 0).ok_or(InvalidHead)?;
        let mut digits = digits.chars().map(|digit| digit.to_digit(16));
        let mut hash = [0; 32];
        for byte in &mut hash {
            let pair = digits.next().flatten().zip(digits.next().flatten());
            *byte = pair.map(|(high, low)| (high * 16 + low) as u8).ok_or(InvalidHead)?;
        }
        digits.next().is_none().then_some(Self { seq, hash }).ok_or(InvalidHead)
    }
}

serde_as_text!(Head);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_is_read_back_whole_or_not_at_all() {
        let head = Head { seq: 7, hash: [0x0a; 32] };
        let text = head.to_string();
        assert_eq!(text.parse(), Ok(head));
        for wrong in [&text[2..], &text[..65], &format!("{text}0"), &format!("-{text}"), "7:é"] {
            assert_eq!(wrong.parse::<Head>(), Err(InvalidHead));
        }
    }
}
