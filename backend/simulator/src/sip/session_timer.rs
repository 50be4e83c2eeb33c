//! Session timers (RFC 4028).

use std::time::{Duration, Instant};

use super::{Headers, Response, TRANSACTION_LIFETIME, syntax};

/// RFC 4028 4: the least that anyone may insist on.
const MIN_SECONDS: u32 = 90;

#[derive(Clone, Copy)]
pub(crate) struct SessionTimer {
    pub(crate) seconds: u32,
    /// Otherwise the desk refreshes, and the call ends if it does not.
    pub(crate) is_ours_to_refresh: bool,
    since: Instant,
}

impl SessionTimer {
    /// The timer that the 2xx to the simulator's INVITE sets, if any.
    pub(crate) fn answered(now: Instant, answer: &Headers) -> Option<Self> {
        let (seconds, refresher) = session_expires(answer)?;
        Some(Self {
            seconds: seconds.max(1),
            is_ours_to_refresh: refresher == Some("uac"),
            since: now,
        })
    }

    /// The timer for a desk's INVITE or UPDATE, or else the least interval that would do.
    pub(crate) fn asked(now: Instant, request: &Headers, preferred: u32) -> Result<Self, u32> {
        let least = preferred.clamp(1, MIN_SECONDS);
        let (asked, refresher) = session_expires(request).unwrap_or((u32::MAX, None));
        if asked < least {
            return Err(least);
        }
        let their_least = request.get("Min-SE").map(syntax::without_parameters);
        let their_least = their_least.and_then(|seconds| seconds.parse().ok()).unwrap_or(0);
        let is_supported = request.list("Supported").any(|option| option == "timer");
        Ok(Self {
            seconds: asked.min(preferred.max(least).max(their_least)),
            is_ours_to_refresh: !is_supported || refresher == Some("uas"),
            since: now,
        })
    }

    /// RFC 4028 9.
    pub(crate) fn state_in(self, answer: Response) -> Response {
        let expires = |refresher| format!("{};refresher={refresher}", self.seconds);
        if self.is_ours_to_refresh {
            answer.with("Session-Expires", expires("uas"))
        } else {
            answer.with("Session-Expires", expires("uac")).with("Require", "timer")
        }
    }

    /// RFC 4028 10: when to refresh, or to give up on the desk's refresh.
    pub(crate) fn due(self) -> Instant {
        let interval = Duration::from_secs(self.seconds.into());
        let margin = if self.is_ours_to_refresh {
            interval / 2
        } else {
            TRANSACTION_LIFETIME.min(interval / 3)
        };
        self.since + (interval - margin)
    }

    pub(crate) fn restart(&mut self, now: Instant) {
        self.since = now;
    }
}

fn session_expires(headers: &Headers) -> Option<(u32, Option<&str>)> {
    let value = headers.get("Session-Expires")?;
    Some((syntax::without_parameters(value).parse().ok()?, syntax::parameter(value, "refresher")))
}
