//! What a NOTIFY says about its subscription (RFC 6665 4.1.3).

use std::time::Duration;

use crate::message::leading_number;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum State {
    Active { expires: Option<u32> },
    Pending { expires: Option<u32> },
    Terminated { reason: Reason, retry_after: Option<Duration> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    /// `timeout`, or none that we know.
    Expired,
    /// `deactivated` or `giveup`: we may ask again at once.
    Interrupted,
    /// We may ask again later.
    Probation,
    /// The state will not change.
    Invariant,
    /// `rejected` or `noresource`, with the status that would have said the same.
    Refused(u16),
}

impl State {
    /// Reads a `Subscription-State` value. A state that we do not know vouches for nothing.
    pub(super) fn parse(value: &str) -> Self {
        let value = value.to_ascii_lowercase();
        let parameter = |wanted: &str| {
            let mut parameters = value.split(';').filter_map(|part| part.split_once('='));
            parameters.find(|(name, _)| name.trim() == wanted).map(|(_, value)| value.trim())
        };
        let seconds = |name| parameter(name).and_then(leading_number);
        match first_token(&value) {
            "active" => Self::Active { expires: seconds("expires") },
            "terminated" => Self::Terminated {
                reason: match parameter("reason") {
                    Some("deactivated" | "giveup") => Reason::Interrupted,
                    Some("probation") => Reason::Probation,
                    Some("invariant") => Reason::Invariant,
                    Some("rejected") => Reason::Refused(403),
                    Some("noresource") => Reason::Refused(404),
                    _ => Reason::Expired,
                },
                retry_after: seconds("retry-after").map(|wait| Duration::from_secs(wait.into())),
            },
            _ => Self::Pending { expires: seconds("expires") },
        }
    }
}

/// A header's value without its parameters.
pub(super) fn first_token(value: &str) -> &str {
    value.split(';').next().unwrap_or_default().trim()
}
