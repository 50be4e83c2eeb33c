//! Everything that can happen to a request: the state that it leads to, and its words.

use std::time::Duration;

use shared::{Cause, Kind, Request, State, Step, Timestamp};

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

/// What a radio says of what it was asked to do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Report {
    Done,
    NotDone,
}

impl Change {
    /// The report that has settled this request, if one has.
    pub(super) fn outcome_of(request: &Request) -> Option<Report> {
        match request.state {
            State::Succeeded => Some(Report::Done),
            State::Failed => Some(Report::NotDone),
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
        let (doubt, reporter) = match request.kind {
            Kind::Group | Kind::Private => ("The radio may have placed the call.", user),
            Kind::AlertCancel => ("The alert may have been cancelled.", "the server"),
            _ => ("The radio may have acted on it.", user),
        };
        let to = |state, code: &str, message: &str| (state, Cause::new(code, message));
        let refused = |code, why: &str| to(State::Refused, code, &format!("Not sent: {why}."));
        let unknown = |code, why: &str| to(State::Unknown, code, &format!("{why}. {doubt}"));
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
                &format!("Delivered. Waiting for {reporter} to report."),
            ),
            Self::DeliveryConfirmedLate => {
                to(request.state, "delivery_confirmed", "The network confirmed the delivery.")
            }
            Self::Reported { report, .. } | Self::ReportPassedOn(report) => {
                report.describe(request)
            }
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
                let who = if request.kind == Kind::AlertCancel { "The server" } else { user };
                let why = format!("{who} did not report within {} s", waited.as_secs());
                unknown(super::NO_OUTCOME, &why)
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

impl Report {
    fn describe(self, request: &Request) -> (State, Cause) {
        let (user, target) = (request.remote_user_label(), request.target_label());
        let (code, message) = match (request.kind, self) {
            (Kind::Group | Kind::Private, Self::Done) => {
                ("call_placed", format!("{user} placed the call to {target}."))
            }
            (Kind::Group | Kind::Private, Self::NotDone) => {
                ("call_not_placed", format!("{user} could not place the call to {target}."))
            }
            (Kind::SelectedGroup, Self::Done) => {
                ("group_selected", format!("{user} has selected {target}."))
            }
            (Kind::SelectedGroup, Self::NotDone) => {
                ("group_not_selected", format!("{user} could not select {target}."))
            }
            (Kind::CallBack, _) => {
                ("call_back_taken", format!("The radio of {user} has the request to call back."))
            }
            (Kind::CallBackCancel, _) => {
                ("call_back_cancelled", format!("The radio of {user} has dropped the call-back."))
            }
            (Kind::AlertCancel, Self::NotDone) => {
                ("alert_not_cancelled", format!("The server did not cancel the alert of {user}."))
            }
            (Kind::AlertCancel, Self::Done) => {
                ("alert_cancelled", format!("The server cancelled the alert of {user}."))
            }
        };
        let state = if self == Self::Done { State::Succeeded } else { State::Failed };
        (state, Cause::new(code, message))
    }
}
