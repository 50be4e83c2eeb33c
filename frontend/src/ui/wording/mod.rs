//! The words that every screen uses for the API's values.

mod desk;
mod figures;

use shared::{
    AccountName, Cause, Commencement, DeskStatus, EntryKind, FileKind, Kind, Priority,
    Registration, Request, Right, Role, State,
};

pub(crate) use self::{desk::*, figures::*};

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

/// Names a state that requests of several kinds are in, not all of which place a call.
pub(crate) fn state_of_any_kind(reached: State) -> &'static str {
    if reached == State::Succeeded { "Succeeded" } else { state(reached).0 }
}

/// Works as [`state`] does, but with the word for what success means to this kind of request.
pub(crate) fn outcome(kind: Kind, reached: State) -> (&'static str, Tone) {
    let word = match kind {
        _ if reached != State::Succeeded => return state(reached),
        Kind::Group | Kind::Private => return state(reached),
        Kind::SelectedGroup => "Group selected",
        Kind::CallBack => "Call-back asked",
        Kind::CallBackCancel => "Call-back cancelled",
        Kind::AlertCancel => "Alert cancelled",
        Kind::Locate => "Located",
        Kind::Listen => "Listened",
    };
    (word, Tone::Good)
}

/// Says what has become of a request. It promises no more than the network does.
pub(crate) fn explanation(request: &Request) -> String {
    if let Some(cause) = &request.cause {
        return cause.message.clone();
    }
    let radio = request.remote_user_label();
    let (actor, deed, done) = match request.kind {
        Kind::Group | Kind::Private => (radio, "place the call", "placed the call"),
        Kind::SelectedGroup => (radio, "select the group", "selected the group"),
        Kind::CallBack => (radio, "take the request", "taken the request"),
        Kind::CallBackCancel => (radio, "drop the call-back", "dropped the call-back"),
        Kind::AlertCancel => ("The network", "end the alert", "ended the alert"),
        Kind::Locate => (radio, "report a position", "reported a position"),
        Kind::Listen => (radio, "be listened to", "been listened to"),
    };
    match (request.state, request.kind) {
        (State::Checking, _) => format!("Checking that {radio} is affiliated."),
        (State::Sending, _) => "Waiting for the network.".into(),
        (State::Accepted, Kind::AlertCancel) => "Waiting for the network to confirm.".into(),
        (State::Accepted, _) => format!("Waiting for {radio} to report."),
        (State::Succeeded, Kind::Private) if request.call.is_some() => {
            "The radio called, and the desk answered.".into()
        }
        (State::Succeeded, Kind::Group | Kind::Private) => {
            "The radio placed the call. An answer is not confirmed.".into()
        }
        (State::Succeeded, Kind::CallBack) => {
            "The radio has the request. Its user decides when to call.".into()
        }
        (State::Succeeded, _) => format!("{actor} has {done}."),
        (State::Failed, _) => format!("{actor} could not {deed}."),
        (State::Rejected, _) => "The network turned the request down.".into(),
        (State::Refused, _) => "The gateway did not send the request.".into(),
        (State::Unknown, _) => format!("{actor} may have {done}."),
    }
}

/// Returns an outcome as a screen reader says it.
pub(crate) fn announcement(request: &Request) -> String {
    let (radio, word) = (request.remote_user_label(), outcome(request.kind, request.state).0);
    let to = if request.target.is_some() { " to " } else { "" };
    format!("{radio}{to}{}: {word}. {}", request.target_label(), explanation(request))
}

/// Returns the numbers behind a cause, for whoever has to ring the network's operator.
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
        Kind::Locate => "Locate",
        Kind::Listen => "Ambient listening",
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

/// Returns how a call is asked for, to follow "Ask Engine 7 to call Medic 4".
pub(crate) fn manner(priority: Option<&Priority>, commencement: Option<Commencement>) -> String {
    let priority = priority.map(|priority| format!(" at priority {priority}")).unwrap_or_default();
    let answer = match commencement {
        None => "",
        Some(Commencement::Auto) => ", asking for an automatic answer",
        Some(Commencement::Manual) => ", ringing until it is answered",
        Some(Commencement::ForceAuto) => ", forcing an automatic answer",
    };
    priority + answer
}

/// Returns the kind of call and the options that were set, on one line.
pub(crate) fn options(request: &Request) -> String {
    let mut parts = vec![kind(request.kind)];
    parts.extend(request.priority.as_ref().map(Priority::as_str));
    parts.extend(request.commencement.map(commencement));
    parts.extend(request.urgency.map(|it| urgency(it).0));
    parts.join(" · ")
}

pub(crate) fn registration(registration: Registration) -> (&'static str, Tone) {
    match registration {
        Registration::None => ("No SIP identity", Tone::Neutral),
        Registration::Registering => ("Registering", Tone::Busy),
        Registration::Authorising => ("Authorising", Tone::Busy),
        Registration::Registered => ("Network ready", Tone::Good),
        Registration::Retrying => ("Network lost, retrying", Tone::Doubt),
        Registration::Failed => ("Registration failed", Tone::Bad),
    }
}

/// Names a desk, with the person or the program that acted for it if that has another account.
pub(crate) fn actor(desk: &AccountName, operator: Option<&AccountName>) -> String {
    operator.filter(|it| *it != desk).map_or(desk.to_string(), |it| format!("{it} at {desk}"))
}

/// Names those who are at a desk.
pub(crate) fn on_duty(desk: &DeskStatus) -> String {
    Vec::from_iter(desk.on_duty.iter().map(|shift| shift.operator_name.as_str())).join(", ")
}

/// Names a user, with the functional alias that they hold.
pub(crate) fn in_role(name: &str, role: Option<&str>) -> String {
    role.map_or(name.to_owned(), |role| format!("{name} ({role})"))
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
        Right::EmergencyCall => "Emergency calls",
        Right::EndEmergency => "End emergencies",
        Right::AmbientListening => "Listen to radios",
        Right::Patch => "Patch groups",
        Right::Alias => "Hold roles",
        Right::TakeOverAlias => "Take roles over",
        Right::FirstToAnswer => "First-to-answer calls",
        Right::AdHocCall => "Ad hoc group calls",
        Right::Transfer => "Transfer calls",
        Right::Forward => "Forward calls",
        Right::Text => "Send texts",
        Right::Locate => "Locate radios",
        Right::Override => "Override talkers",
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

/// Says that the account lacks a right.
pub(crate) fn denial(right: Right) -> String {
    format!("Your account has no right to {}.", self::right(right).to_lowercase())
}

/// Returns a running time, as `m:ss`.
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
    use crate::ui::samples::request;

    #[test]
    fn each_state_has_a_word_of_its_own_and_unknown_is_not_red() {
        let words: BTreeSet<_> = State::ALL.iter().map(|each| state(*each).0).collect();
        assert_eq!(words.len(), State::ALL.len());
        assert_eq!(state(State::Unknown).1, Tone::Doubt);
    }

    #[test]
    fn a_rejection_is_told_in_words_with_its_numbers_apart() {
        let cause =
            Cause::new(shared::CauseCode::NotAffiliated, "Engine 7 is not affiliated to Fire Ops.");
        assert_eq!(codes(&cause), None);
        let cause = Cause { sip_status: Some(403), warning: Some(120), ..cause };
        assert_eq!(codes(&cause).unwrap(), "SIP 403 · warning 120");
        assert_eq!(
            announcement(&Request { cause: Some(cause), ..request(1, 2, State::Rejected) }),
            "Engine 7 to Fire Ops: Rejected. Engine 7 is not affiliated to Fire Ops."
        );
    }

    #[test]
    fn only_a_request_for_a_call_is_said_to_have_placed_one() {
        for kind in Kind::ALL.iter().copied() {
            for state in [State::Succeeded, State::Failed, State::Unknown] {
                let told = announcement(&Request { kind, ..request(1, 1, state) });
                assert_eq!(told.contains("place"), kind.is_call(), "{told}");
            }
        }
    }

    #[test]
    fn a_running_time_is_never_negative() {
        assert_eq!([-900, 3_999, 61_000].map(elapsed), ["0:00", "0:03", "1:01"]);
    }
}
