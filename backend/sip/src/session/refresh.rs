//! When and how a session is refreshed, and what the outcome of a refresh means (RFC 4028 10).
//! A change that the application asks for is a refresh too, with its own headers and body.

use std::ops::Range;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;

use super::change::Change;
use super::leg::Leg;
use super::timer::SessionTimer;
use super::{Ending, SessionEvent, inviting};
use crate::dialog::Dialog;
use crate::schedule::InFlight;
use crate::transport::CLOSED;
use crate::{Body, Method, Request, Response, SendError};

/// RFC 3261 14.1: the milliseconds to wait after a 491.
const CALLERS_PAUSE: Range<u64> = 2100..4000;
const CALLEES_PAUSE: Range<u64> = 0..2000;
const SHORTEST_RETRY: Duration = Duration::from_secs(1);

pub(super) struct Refresh {
    pub(super) due: Option<Instant>,
    pub(super) expiry: Instant,
    pub(super) request: InFlight<'static, Result<Response, SendError>>,
    /// The change that waits for its turn.
    pub(super) change: Option<Change>,
    /// The change that `request` is for.
    changing: Option<Change>,
    timer: SessionTimer,
    /// RFC 4028 7.4 prefers UPDATE, which needs no offer.
    uses_update: bool,
    pause_after_glare: Range<u64>,
}

impl Refresh {
    pub(super) fn of_caller(timer: SessionTimer, uses_update: bool) -> Self {
        let mut refresh = Self {
            due: None,
            expiry: Instant::now(),
            request: InFlight::idle(),
            change: None,
            changing: None,
            timer,
            uses_update,
            pause_after_glare: CALLERS_PAUSE,
        };
        refresh.restart(timer);
        refresh
    }

    pub(super) fn of_callee(timer: SessionTimer, uses_update: bool) -> Self {
        Self { pause_after_glare: CALLEES_PAUSE, ..Self::of_caller(timer, uses_update) }
    }

    pub(super) fn restart(&mut self, timer: SessionTimer) {
        let now = Instant::now();
        self.timer = timer;
        self.due = timer.until_refresh().map(|delay| now + delay);
        self.expiry = now + timer.until_expiry();
    }

    /// Whether a re-INVITE of ours is under way.
    pub(super) fn is_offering(&self) -> bool {
        self.changing.is_some() || !self.uses_update && !self.request.is_idle()
    }

    pub(super) fn takes_change(&self) -> bool {
        self.change.is_none() && self.changing.is_none()
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.change.as_ref().map(|change| change.due).or(self.due)
    }

    pub(super) fn send(&mut self, leg: &Leg, dialog: &Dialog, offer: Option<Body>) {
        if let Some(change) = self.change.take() {
            let request = leg.request(dialog, Method::Invite).body(change.body.clone());
            let request =
                change.headers.iter().fold(request, |it, (name, value)| it.header(name, value));
            self.request.start(reinvite(
                leg.clone(),
                dialog.clone(),
                leg.introduce(request, &self.timer),
            ));
            return self.changing = Some(change);
        }
        self.due = None;
        let method = if self.uses_update { Method::Update } else { Method::Invite };
        let mut request = leg.introduce(leg.request(dialog, method), &self.timer);
        let leg = leg.clone();
        if self.uses_update {
            self.request.start(async move { leg.send(&request).await });
        } else {
            request.body = offer;
            self.request.start(reinvite(leg, dialog.clone(), request));
        }
    }

    /// Gives what the application is to be told, if anything.
    pub(super) fn conclude(
        &mut self,
        outcome: Result<Response, SendError>,
        dialog: &mut Dialog,
    ) -> Result<Option<SessionEvent>, Ending> {
        match &outcome {
            Ok(response) if response.is_success() => {
                dialog.refresh_target(response.header("Contact"));
                self.timer.follow(response);
                self.restart(self.timer);
            }
            Ok(response) if matches!(response.status(), 408 | 481) => {
                return Err(Ending::Lost(format!("a refresh was answered {response}")));
            }
            Err(SendError::Timeout) => {
                return Err(Ending::Lost("a refresh went unanswered".to_owned()));
            }
            _ => {}
        }
        let now = Instant::now();
        let after_glare = Duration::from_millis(fastrand::u64(self.pause_after_glare.clone()));
        if let Some(change) = self.changing.take() {
            let is_glare = outcome.as_ref().is_ok_and(|response| response.status() == 491);
            self.change = change.again_at(now + after_glare).filter(|_| is_glare);
            return Ok(self.change.is_none().then_some(SessionEvent::Changed(outcome)));
        }
        let later = (self.expiry.saturating_duration_since(now) / 4).max(SHORTEST_RETRY);
        let pause = match outcome {
            Ok(response) if response.is_success() => {
                let answer = response.body().filter(|_| !self.uses_update);
                return Ok(answer.cloned().map(SessionEvent::Answer));
            }
            Ok(response) => match response.status() {
                491 => after_glare,
                405 | 501 if std::mem::take(&mut self.uses_update) => Duration::ZERO,
                _ if self.timer.lengthen_for(&response) => Duration::ZERO,
                _ => response.retry_after().map_or(later, |asked| asked.max(SHORTEST_RETRY)),
            },
            Err(_) => SHORTEST_RETRY,
        };
        self.due = Some(now + pause);
        Ok(None)
    }
}

/// In a task of its own, so that a 2xx gets its ACK even if the session has ended meanwhile.
async fn reinvite(leg: Leg, mut dialog: Dialog, request: Request) -> Result<Response, SendError> {
    let (report, outcome) = oneshot::channel();
    let abandoned = CancellationToken::new();
    let _cancel_on_drop = abandoned.clone().drop_guard();
    let longest = leg.client.timers().of_transactions().timeout();
    leg.clone().spawn(async move {
        match inviting::invite(&leg, &request, &abandoned, |_| {}).await {
            Ok(mut concluded) if concluded.response.is_success() => {
                dialog.refresh_target(concluded.response.header("Contact"));
                concluded.acknowledge(&leg, &dialog).await;
                drop(report.send(Ok(concluded.response.clone())));
                concluded.linger(&leg, &dialog, None).await;
            }
            other => drop(report.send(other.map(|concluded| concluded.response))),
        }
    });
    let outcome = timeout(longest, outcome).await.map_err(|_| SendError::Timeout)?;
    outcome.map_err(|_| SendError::Broken(CLOSED.to_owned()))?
}
