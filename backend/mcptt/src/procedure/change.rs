//! Everything that can happen to a request: the state that it leads to, and its words.

use std::time::Duration;

use shared::{Cause, Request, State, Step, Timestamp};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Change {
    Checking,
    /// A line for the timeline, which leaves the state as it is.
    Noted {
        code: String,
        message: String,
    },
    Sending,
    Delivered,
    /// A 2xx that came after the outcome, or after we gave up waiting.
    DeliveryConfirmedLate,
    Reported {
        report: Report,
        has_rival: bool,
    },
    ReportPassedOn(Report),
    /// The call that it asked for reached the desk, and was answered there.
    CallAnswered,
    Rejected(Cause),
    Refused(Cause),
    NotSent(String),
    NotRecorded,
    RestartedWhileChecking,
    RestartedWhileSending,
    Unanswered,
    ConnectionBroke,
    TimedOutOnTheWay {
        status: u16,
        warning: Option<u16>,
    },
    NoOutcome(Duration),
}

/// What a radio says of the call that it was asked to place.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Report {
    Placed,
    NotPlaced,
}

const MAY_HAVE_CALLED: &str = "The radio may have placed the call.";

impl Change {
    /// The report that has settled this request, if one has.
    pub(super) fn outcome_of(request: &Request) -> Option<Report> {
        match request.state {
            State::Succeeded => Some(Report::Placed),
            State::Failed => Some(Report::NotPlaced),
            _ => None,
        }
    }

    pub(super) fn apply(self, at: Timestamp, request: &mut Request) -> Step {
        let remark = self.remark();
        let keeps_state = matches!(self, Self::Noted { .. } | Self::DeliveryConfirmedLate);
        let (state, words) = self.describe(request);
        if !keeps_state {
            let needs_cause = !state.is_in_flight() && state != State::Succeeded;
            request.cause = needs_cause.then(|| words.clone());
        }
        request.state = state;
        request.updated_at = at;
        request.revision += 1;
        Step { at, state, code: words.code, message: words.message + remark }
    }

    fn describe(self, request: &Request) -> (State, Cause) {
        let (user, target) = (request.remote_user_label(), request.target_label());
        let to = |state, code: &str, message: &str| (state, Cause::new(code, message));
        let refused = |code, why: &str| to(State::Refused, code, &format!("Not sent: {why}."));
        let unknown =
            |code, why: &str| to(State::Unknown, code, &format!("{why}. {MAY_HAVE_CALLED}"));
        match self {
            Self::Checking => to(
                State::Checking,
                "checking",
                &format!("Checking that {user} is affiliated to {target}."),
            ),
            Self::Noted { code, message } => to(request.state, &code, &message),
            Self::Sending => to(State::Sending, "sending", "Sending the request to the network."),
            Self::Delivered => to(
                State::Accepted,
                "delivered",
                &format!("Delivered. Waiting for {user} to report."),
            ),
            Self::DeliveryConfirmedLate => {
                to(request.state, "delivery_confirmed", "The network confirmed the delivery.")
            }
            Self::Reported { report, .. } | Self::ReportPassedOn(report) => match report {
                Report::Placed => to(
                    State::Succeeded,
                    "call_placed",
                    &format!("{user} placed the call to {target}."),
                ),
                Report::NotPlaced => to(
                    State::Failed,
                    "call_not_placed",
                    &format!("{user} could not place the call to {target}."),
                ),
            },
            Self::CallAnswered => to(
                State::Succeeded,
                "call_answered",
                &format!("{user} called, and the desk answered."),
            ),
            Self::Rejected(cause) => (State::Rejected, cause),
            Self::Refused(cause) => (State::Refused, cause),
            Self::NotSent(reason) => refused("not_sent", &reason),
            Self::NotRecorded => refused("not_recorded", "the request could not be recorded"),
            Self::RestartedWhileChecking => {
                refused("gateway_restarted", "the gateway restarted during the affiliation check")
            }
            Self::RestartedWhileSending => {
                unknown("gateway_restarted", "The gateway restarted before the network answered")
            }
            Self::Unanswered => unknown("no_response", "The network did not answer in time"),
            Self::ConnectionBroke => {
                unknown("connection_broke", "The connection broke before the network answered")
            }
            Self::TimedOutOnTheWay { status, warning } => {
                let why = format!("The network got no answer from {user} in time");
                let (state, cause) = unknown("network_timeout", &why);
                (state, Cause { sip_status: Some(status), warning, ..cause })
            }
            Self::NoOutcome(waited) => {
                let why = format!("{user} did not report within {} s", waited.as_secs());
                unknown("no_outcome", &why)
            }
        }
    }

    /// What the timeline says beyond the cause.
    fn remark(&self) -> &'static str {
        match self {
            Self::Reported { has_rival: true, .. } => {
                " This report could also answer an earlier attempt, whose result is unknown."
            }
            Self::ReportPassedOn(_) => {
                " This report came during a later attempt, which never reached the radio."
            }
            _ => "",
        }
    }
}
