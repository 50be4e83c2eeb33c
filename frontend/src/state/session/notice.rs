//! What happened at a desk that the dispatcher did not ask for, or would otherwise miss.

use shared::{Alert, CallState, Direction, RemoteRequest, RemoteResult, Request, VoiceCall};

use crate::ui::wording::{self, Tone};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Notice {
    pub(crate) tone: Tone,
    pub(crate) text: String,
}

impl Notice {
    /// A call that is over leaves the call bar, so this is all that says why.
    pub(crate) fn of_call(call: &VoiceCall) -> Option<Self> {
        let is_news = call.state == CallState::Missed || !wording::was_ended_by_choice(call);
        (call.cause.is_some() && is_news).then(|| Self::of_ending(call))
    }

    /// Says that the call is over, with the cause if there is one. `call` may be the last copy
    /// from while it was live.
    pub(crate) fn of_ending(call: &VoiceCall) -> Self {
        let (peer, why) = (call.label(), call.cause.as_ref().map_or("", |cause| &cause.message));
        let text = match (call.state, call.answered_at, call.direction) {
            (CallState::Ringing, _, Direction::Incoming) if call.to_several => {
                format!("The call from {} has stopped ringing.", call.caller_label())
            }
            (CallState::Missed, ..) | (CallState::Ringing, _, Direction::Incoming) => {
                format!("Missed a call from {}.", call.caller_label())
            }
            (_, None, Direction::Outgoing) => format!("The call to {peer} failed. {why}"),
            _ => format!("The call with {peer} has ended. {why}"),
        };
        Self { tone: Tone::Doubt, text }
    }

    /// An alert that ends before anyone has acknowledged it may never have been seen.
    pub(crate) fn of_withdrawal(alert: &Alert) -> Option<Self> {
        let text = format!(
            "The emergency alert of {} was withdrawn before anyone acknowledged it.",
            alert.user_label()
        );
        alert.acknowledged_at.is_none().then_some(Self { tone: Tone::Bad, text })
    }

    /// Tells of a request that a program or a colleague has sent from this desk, with its reason.
    pub(crate) fn of_colleague(request: &Request) -> Self {
        let (kind, radio) = (wording::kind(request.kind), request.remote_user_label());
        let mut text =
            format!("{} sent a request from this desk. {kind}: {radio}.", request.operator());
        text.extend(request.note.as_ref().map(|note| format!(" Reason: {note}")));
        Self { tone: Tone::Doubt, text }
    }

    pub(crate) fn of_remote_request(request: RemoteRequest) -> Option<Self> {
        let tone = match request.result {
            RemoteResult::Received => Tone::Busy,
            RemoteResult::Succeeded => Tone::Good,
            RemoteResult::Failed => Tone::Doubt,
        };
        request.notify.then_some(Self { tone, text: request.message })
    }
}

#[cfg(test)]
mod tests {
    use shared::{Cause, CauseCode};

    use super::*;
    use crate::ui::samples::call;

    #[test]
    fn only_an_ending_that_nobody_chose_is_told() {
        let told = |state, code| {
            let cause = Some(Cause::new(code, "Why."));
            Notice::of_call(&VoiceCall { state, cause, ..call(1) }).map(|notice| notice.text)
        };
        assert_eq!(told(CallState::Ended, CauseCode::Left), None);
        assert_eq!(
            told(CallState::Ended, CauseCode::Lost).unwrap(),
            "The call with Engine 7 has ended. Why."
        );
        assert_eq!(
            told(CallState::Missed, CauseCode::Cancelled).unwrap(),
            "Missed a call from Engine 7."
        );
    }
}
