//! What a dispatcher would most likely do about an outcome.

use shared::{CauseCode, Kind, Request, Right, Rights, State};

use super::draft::Slot;
use crate::state::requests::kinds::needs_affiliation;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NextStep {
    /// Send the same request again.
    Repeat(&'static str),
    /// Put the request in the form, without the part that was at fault.
    Revise(&'static str, Option<Slot>),
    /// Send the request again, this time with or without the check of affiliation.
    Resend {
        label: &'static str,
        with_check: bool,
    },
    CancelCallBack,
}

/// These warnings (TS 24.379 4.4.2) say that the group is disabled, unknown or preconfigured, or
/// the user is not its member or not affiliated.
const WARNINGS_ABOUT_THE_GROUP: [u16; 5] = [115, 116, 120, 163, 167];

const WARNING_NOT_AFFILIATED: u16 = 120;

const CAUSES_OF_A_FAILED_CHECK: [CauseCode; 5] = [
    CauseCode::NotAffiliated,
    CauseCode::NoDevice,
    CauseCode::AffiliationNotKnown,
    CauseCode::AffiliationRefused,
    CauseCode::AffiliationNotConfirmed,
];

impl NextStep {
    pub(super) fn after(request: &Request, rights: &Rights) -> Option<Self> {
        let cause = request.cause.as_ref();
        let failed_check = cause.is_some_and(|c| CAUSES_OF_A_FAILED_CHECK.contains(&c.code));
        let may_affiliate = needs_affiliation(request.kind)
            && [Right::ViewAffiliation, Right::ChangeAffiliation]
                .iter()
                .all(|r| rights.contains(r));
        let codes = (cause.and_then(|c| c.sip_status), cause.and_then(|c| c.warning));
        Some(match (request.state, codes) {
            (State::Checking | State::Sending | State::Accepted, _) => return None,
            (State::Succeeded, _) if request.kind == Kind::CallBack => {
                return rights.contains(&Right::CancelCallBack).then_some(Self::CancelCallBack);
            }
            (State::Succeeded, _) if !request.kind.is_call() => return None,
            // The form has nothing to change about these, whose buttons are elsewhere.
            _ if matches!(request.kind, Kind::AlertCancel | Kind::Locate | Kind::Listen) => {
                return None;
            }
            (State::Rejected, (_, Some(WARNING_NOT_AFFILIATED))) if may_affiliate => {
                Self::Resend { label: "Affiliate and retry", with_check: true }
            }
            (State::Refused, _) if failed_check => {
                Self::Resend { label: "Send without checking", with_check: false }
            }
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
    use shared::{Cause, CauseCode};

    use super::*;
    use crate::ui::samples::{all_rights, request};

    #[test]
    fn a_rejection_leads_to_the_part_at_fault() {
        for (status, warning, step) in [
            (403, Some(120), NextStep::Revise("Choose another group", Some(Slot::Target))),
            (480, None, NextStep::Revise("Choose another radio", Some(Slot::Radio))),
            (403, Some(157), NextStep::Revise("Change request", None)),
            (500, None, NextStep::Repeat("Try again")),
        ] {
            let cause = Some(Cause {
                sip_status: Some(status),
                warning,
                ..Cause::new(CauseCode::Rejected, "")
            });
            let rejected = Request { cause, ..request(1, 1, State::Rejected) };
            assert_eq!(NextStep::after(&rejected, &Rights::new()), Some(step));
        }
    }

    #[test]
    fn a_missing_affiliation_leads_to_the_other_way_of_sending() {
        let cause = Cause { warning: Some(120), ..Cause::new(CauseCode::NotAffiliated, "") };
        for (state, label, with_check) in [
            (State::Rejected, "Affiliate and retry", true),
            (State::Refused, "Send without checking", false),
        ] {
            let request = Request { cause: Some(cause.clone()), ..request(1, 1, state) };
            let step = NextStep::after(&request, &all_rights());
            assert_eq!(step, Some(NextStep::Resend { label, with_check }));
        }
    }

    #[test]
    fn only_a_call_is_worth_repeating_once_it_has_succeeded() {
        let after = |kind| {
            NextStep::after(&Request { kind, ..request(1, 1, State::Succeeded) }, &all_rights())
        };
        assert_eq!(after(Kind::Private), Some(NextStep::Repeat("Repeat")));
        assert_eq!(after(Kind::CallBack), Some(NextStep::CancelCallBack));
        assert_eq!(
            [Kind::SelectedGroup, Kind::CallBackCancel, Kind::AlertCancel].map(after),
            [None; 3]
        );
    }

    #[test]
    fn one_press_never_repeats_a_silent_request_or_one_in_flight() {
        for state in State::ALL {
            let step =
                NextStep::after(&Request { notify: false, ..request(1, 1, *state) }, &all_rights());
            assert_eq!(step.is_none(), state.is_in_flight());
            assert!(!matches!(step, Some(NextStep::Repeat(_))), "{state}");
        }
    }
}
