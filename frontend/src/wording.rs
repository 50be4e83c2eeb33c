//! The words that every screen uses for the API's values.

use shared::{
    Cause, Commencement, EntryKind, FileKind, Kind, Priority, Registration, Request, Right, Role,
    State,
};

/// The meaning of a colour. Red is for `Bad` alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Neutral,
    Busy,
    Good,
    Doubt,
    Bad,
}

pub(crate) const PRECONFIGURED: &str = "Preconfigured use only: takes no calls";

pub(crate) fn state(state: State) -> (&'static str, Tone) {
    match state {
        State::Checking => ("Checking", Tone::Busy),
        State::Sending => ("Sending", Tone::Busy),
        State::Accepted => ("Delivered", Tone::Busy),
        State::Succeeded => ("Call placed", Tone::Good),
        State::Failed => ("Failed", Tone::Bad),
        State::Rejected => ("Rejected", Tone::Bad),
        State::Refused => ("Not sent", Tone::Bad),
        State::Unknown => ("Unknown", Tone::Doubt),
    }
}

/// What has become of a request. It promises no more than the network does.
pub(crate) fn explanation(request: &Request) -> String {
    if let Some(cause) = &request.cause {
        return cause.message.clone();
    }
    let radio = request.remote_user_label();
    match request.state {
        State::Checking => format!("Checking that {radio} is affiliated."),
        State::Sending => "Waiting for the network.".into(),
        State::Accepted => format!("Waiting for {radio} to report."),
        State::Succeeded => "The radio placed the call. An answer is not confirmed.".into(),
        State::Failed => format!("{radio} could not place the call."),
        State::Rejected => "The network turned the request down.".into(),
        State::Refused => "The gateway did not send the request.".into(),
        State::Unknown => "The radio may have placed the call.".into(),
    }
}

/// An outcome as a screen reader says it.
pub(crate) fn announcement(request: &Request) -> String {
    let (radio, target) = (request.remote_user_label(), request.target_label());
    format!("{radio} to {target}: {}. {}", state(request.state).0, explanation(request))
}

/// The numbers behind a cause, for whoever has to ring the network's operator.
pub(crate) fn codes(cause: &Cause) -> Option<String> {
    let status = cause.sip_status.map(|status| format!("SIP {status}"));
    let warning = cause.warning.map(|warning| format!("warning {warning}"));
    let codes: Vec<String> = status.into_iter().chain(warning).collect();
    (!codes.is_empty()).then(|| codes.join(" · "))
}

pub(crate) fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Group => "Group call",
        Kind::Private => "Private call",
        Kind::SelectedGroup => "Change of selected group",
        Kind::CallBack => "Call-back",
        Kind::CallBackCancel => "Cancel of a call-back",
        Kind::AlertCancel => "Cancel of an alert",
    }
}

pub(crate) fn commencement(commencement: Commencement) -> &'static str {
    match commencement {
        Commencement::Auto => "Automatic answer",
        Commencement::Manual => "Manual answer",
        Commencement::ForceAuto => "Forced answer",
    }
}

pub(crate) fn priority(priority: &Priority) -> String {
    match priority.as_str().split_once('.') {
        Some((_, "0")) if priority.is_standard() => format!("{priority} (lowest)"),
        Some((_, "15")) if priority.is_standard() => format!("{priority} (highest)"),
        _ => priority.to_string(),
    }
}

/// The kind of call and the options that were set, on one line.
pub(crate) fn options(request: &Request) -> String {
    let mut parts = vec![kind(request.kind)];
    parts.extend(request.priority.as_ref().map(Priority::as_str));
    parts.extend(request.commencement.map(commencement));
    parts.join(" · ")
}

pub(crate) fn registration(registration: Registration) -> (&'static str, Tone) {
    match registration {
        Registration::None => ("Not on the network", Tone::Neutral),
        Registration::Registering => ("Registering", Tone::Busy),
        Registration::Authorising => ("Authorising", Tone::Busy),
        Registration::Registered => ("Network ready", Tone::Good),
        Registration::Retrying => ("Network lost, retrying", Tone::Doubt),
        Registration::Failed => ("Registration failed", Tone::Bad),
    }
}

pub(crate) fn role(role: Role) -> &'static str {
    match role {
        Role::Dispatcher => "Dispatcher",
        Role::Supervisor => "Supervisor",
        Role::Admin => "Admin",
    }
}

pub(crate) fn right(right: Right) -> &'static str {
    match right {
        Right::RemoteGroupCall => "Group calls",
        Right::RemotePrivateCall => "Private calls",
        Right::ViewAffiliation => "View affiliation",
        Right::ChangeAffiliation => "Change affiliation",
        Right::Silent => "Silent requests",
        Right::ChangeSelectedGroup => "Change selected group",
        Right::CallBack => "Ask for call-backs",
        Right::CancelCallBack => "Cancel call-backs",
        Right::CancelAlert => "Cancel alerts",
        Right::AcceptRemoteRequests => "Act for other dispatchers",
    }
}

pub(crate) fn entry_kind(kind: EntryKind) -> &'static str {
    match kind {
        EntryKind::User => "User",
        EntryKind::Group => "Group",
    }
}

pub(crate) fn file_kind(kind: FileKind) -> &'static str {
    match kind {
        FileKind::Csv => "CSV file",
        FileKind::UserProfile => "User profile",
        FileKind::GroupDocument => "Group document",
        FileKind::ServiceConfiguration => "Service configuration",
    }
}

/// A running time, as `m:ss`.
pub(crate) fn elapsed(milliseconds: i64) -> String {
    let seconds = milliseconds.max(0) / 1000;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

impl Tone {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Neutral => "neutral",
            Self::Busy => "busy",
            Self::Good => "good",
            Self::Doubt => "doubt",
            Self::Bad => "bad",
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::samples::request;

    #[test]
    fn each_state_has_a_word_of_its_own_and_unknown_is_not_red() {
        let words: BTreeSet<_> = State::ALL.iter().map(|each| state(*each).0).collect();
        assert_eq!(words.len(), State::ALL.len());
        assert_eq!(state(State::Unknown).1, Tone::Doubt);
    }

    #[test]
    fn a_rejection_is_told_in_words_with_its_numbers_apart() {
        let cause = Cause::new("not-affiliated", "Engine 7 is not affiliated to Fire Ops.");
        assert_eq!(codes(&cause), None);
        let cause = Cause { sip_status: Some(403), warning: Some(120), ..cause };
        assert_eq!(codes(&cause).unwrap(), "SIP 403 · warning 120");
        assert_eq!(
            announcement(&Request { cause: Some(cause), ..request(1, 2, State::Rejected) }),
            "Engine 7 to Fire Ops: Rejected. Engine 7 is not affiliated to Fire Ops."
        );
    }

    #[test]
    fn a_running_time_is_never_negative() {
        assert_eq!([-900, 3_999, 61_000].map(elapsed), ["0:00", "0:03", "1:01"]);
    }
}
