//! Agrees on how often a session is refreshed, and by whom (RFC 4028).

use std::time::Duration;

use crate::message::leading_number;
use crate::{Incoming, Reply, Request, Response};

/// RFC 4028 4: the least that anyone may demand, and the value that it recommends.
const LEAST_SECONDS: u32 = 90;
const USUAL_SECONDS: u32 = 1800;
/// A 2xx cannot be refused, so a shorter interval in one is followed, down to this.
const LEAST_FOLLOWED_SECONDS: u32 = 10;
const LONGEST_MARGIN: Duration = Duration::from_secs(32);

#[derive(Clone, Copy)]
pub(super) struct SessionTimer {
    seconds: u32,
    /// The largest `Min-SE` seen.
    least_seconds: u32,
    /// Nobody, until the first answer, if the caller leaves the choice to the other side.
    refresher: Option<Refresher>,
}

#[derive(Clone, Copy, PartialEq)]
enum Refresher {
    Us,
    Peer,
}

impl SessionTimer {
    /// For an INVITE of ours, which may bring a `Session-Expires` of its own.
    pub(super) fn wished_by(request: &Request) -> Self {
        let wish = request.first("Session-Expires");
        Self {
            seconds: wish.and_then(leading_number).unwrap_or(USUAL_SECONDS).max(LEAST_SECONDS),
            least_seconds: LEAST_SECONDS,
            refresher: refresher(wish, Refresher::Us, Refresher::Peer),
        }
    }

    /// RFC 4028 9. Given the choice, we refresh.
    pub(super) fn asked_by(request: &Incoming) -> Result<Self, Reply> {
        let asked = request.header("Session-Expires");
        let least_seconds =
            request.header("Min-SE").and_then(leading_number).unwrap_or(0).max(LEAST_SECONDS);
        let seconds = asked.and_then(leading_number).unwrap_or(USUAL_SECONDS);
        if seconds < LEAST_SECONDS && is_understood_by(request) {
            return Err(Reply::new(422).header("Min-SE", &LEAST_SECONDS.to_string()));
        }
        let named = refresher(asked, Refresher::Peer, Refresher::Us);
        let refresher = named.filter(|_| is_understood_by(request)).or(Some(Refresher::Us));
        Ok(Self { seconds: seconds.max(least_seconds), least_seconds, refresher })
    }

    /// Adds the timer to the 2xx for `request`.
    pub(super) fn grant(&self, request: &Incoming, reply: Reply) -> Reply {
        let reply = reply.replacing("Session-Expires", &self.value("uas", "uac"));
        if is_understood_by(request) { reply.header("Require", "timer") } else { reply }
    }

    /// RFC 4028 7.1, 7.4.
    pub(super) fn ask(&self, request: Request) -> Request {
        let request = request.replacing("Session-Expires", &self.value("uac", "uas"));
        match self.least_seconds {
            LEAST_SECONDS => request,
            least => request.replacing("Min-SE", &least.to_string()),
        }
    }

    /// RFC 4028 7.2. With a peer that knows no timers we still refresh, to learn of its loss.
    pub(super) fn follow(&mut self, success: &Response) {
        let granted = success.header("Session-Expires");
        if let Some(seconds) = granted.and_then(leading_number) {
            self.seconds = seconds.max(LEAST_FOLLOWED_SECONDS);
        }
        self.refresher = refresher(granted, Refresher::Us, Refresher::Peer).or(Some(Refresher::Us));
    }

    /// Whether this is a 422 that a longer interval may satisfy (RFC 4028 7.3).
    pub(super) fn lengthen_for(&mut self, response: &Response) -> bool {
        match response.seconds("Min-SE") {
            Some(least) if response.status() == 422 && least > self.seconds => {
                (self.seconds, self.least_seconds) = (least, least.max(self.least_seconds));
                true
            }
            _ => false,
        }
    }

    /// Nothing, if the peer refreshes.
    pub(super) fn until_refresh(&self) -> Option<Duration> {
        (self.refresher == Some(Refresher::Us)).then(|| self.interval() / 2)
    }

    /// RFC 4028 10: a little early, so that the BYE still finds its way through the proxies.
    pub(super) fn until_expiry(&self) -> Duration {
        self.interval() - (self.interval() / 3).min(LONGEST_MARGIN)
    }

    fn interval(&self) -> Duration {
        Duration::from_secs(self.seconds.into())
    }

    fn value(&self, us: &str, peer: &str) -> String {
        match self.refresher {
            Some(Refresher::Us) => format!("{};refresher={us}", self.seconds),
            Some(Refresher::Peer) => format!("{};refresher={peer}", self.seconds),
            None => self.seconds.to_string(),
        }
    }
}

fn is_understood_by(request: &Incoming) -> bool {
    let mut options = request.headers("Supported").chain(request.headers("Require"));
    options.any(|option| option.eq_ignore_ascii_case("timer"))
}

/// `uac` and `uas` say who is who in the transaction that carried `value`.
fn refresher(value: Option<&str>, uac: Refresher, uas: Refresher) -> Option<Refresher> {
    let mut parameters = value?.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, role) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("refresher"))?;
    match role.trim().to_ascii_lowercase().as_str() {
        "uac" => Some(uac),
        "uas" => Some(uas),
        _ => None,
    }
}
