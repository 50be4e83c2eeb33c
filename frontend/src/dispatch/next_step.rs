//! What a dispatcher would most likely do about an outcome.

use shared::{Request, State};

use super::draft::Slot;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NextStep {
    /// Send the same again.
    Repeat(&'static str),
    /// Put it in the form, without the part that was at fault.
    Revise(&'static str, Option<Slot>),
}

/// TS 24.379 4.4.2: the group is disabled, unknown or preconfigured, or the user is not its
/// member or not affiliated.
const WARNINGS_ABOUT_THE_GROUP: [u16; 5] = [115, 116, 120, 163, 167];

impl NextStep {
    pub(super) fn after(request: &Request) -> Option<Self> {
        let cause = request.cause.as_ref();
        let codes = (cause.and_then(|c| c.sip_status), cause.and_then(|c| c.warning));
        Some(match (request.state, codes) {
            (State::Checking | State::Sending | State::Accepted, _) => return None,
            (State::Rejected, (_, Some(warning)))
                if WARNINGS_ABOUT_THE_GROUP.contains(&warning) =>
            {
                Self::Revise("Choose another group", Some(Slot::Target))
            }
            (State::Rejected, (Some(404 | 480), None)) => {
                Self::Revise("Choose another radio", Some(Slot::Radio))
            }
            (State::Rejected, (Some(403), _)) | (State::Refused, _) => {
                Self::Revise("Change request", None)
            }
            // A microphone that opens unannounced deserves a second look.
            _ if !request.notify => Self::Revise("Review and repeat", None),
            (State::Succeeded, _) => Self::Repeat("Repeat"),
            (State::Unknown, _) => Self::Repeat("Send again"),
            (State::Failed | State::Rejected, _) => Self::Repeat("Try again"),
        })
    }
}

#[cfg(test)]
mod tests {
    use shared::Cause;

    use super::*;
    use crate::samples::request;

    #[test]
    fn a_rejection_leads_to_the_part_at_fault() {
        for (status, warning, step) in [
            (403, Some(120), NextStep::Revise("Choose another group", Some(Slot::Target))),
            (480, None, NextStep::Revise("Choose another radio", Some(Slot::Radio))),
            (403, Some(157), NextStep::Revise("Change request", None)),
            (500, None, NextStep::Repeat("Try again")),
        ] {
            let cause = Some(Cause { sip_status: Some(status), warning, ..Cause::new("", "") });
            let rejected = Request { cause, ..request(1, 1, State::Rejected) };
            assert_eq!(NextStep::after(&rejected), Some(step));
        }
    }

    #[test]
    fn one_press_never_repeats_a_silent_request_or_one_in_flight() {
        for state in State::ALL {
            let step = NextStep::after(&Request { notify: false, ..request(1, 1, *state) });
            assert_eq!(step.is_none(), state.is_in_flight());
            assert!(!matches!(step, Some(NextStep::Repeat(_))), "{state}");
        }
    }
}
