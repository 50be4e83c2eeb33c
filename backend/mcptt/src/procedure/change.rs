//! Everything that can happen to a request: the state that it leads to, and its words.

use std::time::Duration;

use shared::{Cause, CauseCode, Kind, Request, State, Step, Timestamp};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Change {
    Checking,
    /// A line for the timeline, which leaves the state as it is.
    Noted {
        code: &'static str,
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
    /// The call that the request asked for reached the desk, and was answered there.
    CallAnswered,
    /// That call reached the desk, which did not take it, for this cause.
    CallNotTaken(Cause),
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

/// What a change does to its request, with the code and the sentence for the timeline.
enum Effect {
    /// The state stays as it is.
    Note(&'static str, String),
    Progress(State, &'static str, String),
    /// The request enters a state that needs a cause.
    Setback(State, Cause),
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
        let (code, message) = match self.describe(request) {
            Effect::Note(code, message) => (code.to_owned(), message),
            Effect::Progress(state, code, message) => {
                (request.state, request.cause) = (state, None);
                (code.to_owned(), message)
            }
            Effect::Setback(state, cause) => {
                let words = (cause.code.to_string(), cause.message.clone());
                (request.state, request.cause) = (state, Some(cause));
                words
            }
        };
        request.updated_at = at;
        request.revision += 1;
        Step { at, state: request.state, code, message: message + remark }
    }

    fn describe(self, request: &Request) -> Effect {
        let (user, target) = (request.remote_user_label(), request.target_label());
        let (doubt, reporter) = match request.kind {
            Kind::Group | Kind::Private => ("The radio may have placed the call.", user),
            Kind::AlertCancel => ("The alert may have been cancelled.", "the server"),
            Kind::Locate => ("A position may still come.", user),
            Kind::Listen => ("The radio's microphone may have been open.", user),
            _ => ("The radio may have acted on it.", user),
        };
        let refused = |code, why: &str| {
            Effect::Setback(State::Refused, Cause::new(code, format!("Not sent: {why}.")))
        };
        let in_doubt = |code, why: &str| Cause::new(code, format!("{why}. {doubt}"));
        let unknown = |code, why: &str| Effect::Setback(State::Unknown, in_doubt(code, why));
        match self {
            Self::Checking => {
                let words = format!("Checking that {user} is affiliated to {target}.");
                Effect::Progress(State::Checking, "checking", words)
            }
            Self::Noted { code, message } => Effect::Note(code, message),
            Self::Sending => {
                let words = "Sending the request to the network.".to_owned();
                Effect::Progress(State::Sending, "sending", words)
            }
            Self::Delivered => {
                let words = format!("Delivered. Waiting for {reporter} to report.");
                Effect::Progress(State::Accepted, "delivered", words)
            }
            Self::DeliveryConfirmedLate => {
                Effect::Note("delivery_confirmed", "The network confirmed the delivery.".to_owned())
            }
            Self::Reported { report, .. } | Self::ReportPassedOn(report) => {
                report.describe(request)
            }
            Self::CallAnswered if request.kind == Kind::Listen => Report::Done.describe(request),
            Self::CallNotTaken(cause) if request.kind == Kind::Listen => {
                Effect::Setback(State::Failed, cause)
            }
            Self::CallAnswered => {
                let words = format!("{user} called, and the desk answered.");
                Effect::Progress(State::Succeeded, "call_answered", words)
            }
            Self::CallNotTaken(Cause { code, message, .. }) => {
                let words = format!("{user} called, but the desk did not take the call. {message}");
                Effect::Setback(State::Failed, Cause::new(code, words))
            }
            Self::Rejected(cause) => Effect::Setback(State::Rejected, cause),
            Self::Refused(cause) => Effect::Setback(State::Refused, cause),
            Self::NotSent(reason) => refused(CauseCode::NotSent, &reason),
            Self::NotRecorded => {
                refused(CauseCode::NotRecorded, "the request could not be recorded")
            }
            Self::RestartedWhileChecking => refused(
                CauseCode::GatewayRestarted,
                "the gateway restarted during the affiliation check",
            ),
            Self::RestartedWhileSending => unknown(
                CauseCode::GatewayRestarted,
                "The gateway restarted before the network answered",
            ),
            Self::Unanswered => {
                unknown(CauseCode::NoResponse, "The network did not answer in time")
            }
            Self::ConnectionBroke => unknown(
                CauseCode::ConnectionBroke,
                "The connection broke before the network answered",
            ),
            Self::TimedOutOnTheWay { status, warning } => {
                let why = format!("The network got no answer from {user} in time");
                let cause = in_doubt(CauseCode::NetworkTimeout, &why);
                let cause = Cause { sip_status: Some(status), warning, ..cause };
                Effect::Setback(State::Unknown, cause)
            }
            Self::NoOutcome(waited) if request.kind == Kind::Locate => {
                let why = format!(
                    "No position came from {user} within {} s. A radio that does not share it stays \
                     silent, and so does a network older than Release 18",
                    waited.as_secs()
                );
                unknown(CauseCode::NoOutcome, &why)
            }
            Self::NoOutcome(waited) => {
                let who = if request.kind == Kind::AlertCancel { "The server" } else { user };
                let why = format!("{who} did not report within {} s", waited.as_secs());
                unknown(CauseCode::NoOutcome, &why)
            }
        }
    }

    /// Gives the remark that the timeline adds to this change's sentence, if any.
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
    fn describe(self, request: &Request) -> Effect {
        let (user, target) = (request.remote_user_label(), request.target_label());
        let done = |code, words| Effect::Progress(State::Succeeded, code, words);
        let failed = |code, words: String| Effect::Setback(State::Failed, Cause::new(code, words));
        match (request.kind, self) {
            (Kind::Group | Kind::Private, Self::Done) => {
                done("call_placed", format!("{user} placed the call to {target}."))
            }
            (Kind::Group | Kind::Private, Self::NotDone) => failed(
                CauseCode::CallNotPlaced,
                format!("{user} could not place the call to {target}."),
            ),
            (Kind::SelectedGroup, Self::Done) => {
                done("group_selected", format!("{user} has selected {target}."))
            }
            (Kind::SelectedGroup, Self::NotDone) => {
                failed(CauseCode::GroupNotSelected, format!("{user} could not select {target}."))
            }
            // The response to a call-back or its cancel has no verdict (TS 24.379 11.1.5.2.2).
            (Kind::CallBack, _) => done(
                "call_back_taken",
                format!("The radio of {user} has the request to call back."),
            ),
            (Kind::CallBackCancel, _) => done(
                "call_back_cancelled",
                format!("The radio of {user} has dropped the call-back."),
            ),
            (Kind::Locate, Self::Done) => done("located", format!("A position came from {user}.")),
            (Kind::Locate, Self::NotDone) => failed(
                CauseCode::NoPosition,
                format!("The radio of {user} answered, and does not know where it is."),
            ),
            // Listening has no report: only its call can fail, and that has a cause of its own.
            (Kind::Listen, _) => done("listening", format!("The desk began to listen to {user}.")),
            (Kind::AlertCancel, Self::NotDone) => failed(
                CauseCode::AlertNotCancelled,
                format!("The server did not cancel the alert of {user}."),
            ),
            (Kind::AlertCancel, Self::Done) => {
                done("alert_cancelled", format!("The server cancelled the alert of {user}."))
            }
        }
    }
}
