//! What the network tells a client about emergencies (TS 24.379 12.1.1.3).

use shared::{GroupCondition, McpttId};

use crate::{Coordinates, incoming::excerpt, info::Info};

/// Whatever in it cannot be read is left out, because the rest still matters.
#[derive(Debug, Clone, PartialEq)]
pub struct EmergencyNotice {
    pub alert: Option<AlertNews>,
    /// Whose alert it is.
    pub user: Option<McpttId>,
    pub group: Option<McpttId>,
    /// Of the group. The outer `None` leaves it as it was, and the inner one ends it.
    pub condition: Option<Option<GroupCondition>>,
    pub organisation: Option<String>,
    pub coordinates: Option<Coordinates>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AlertNews {
    Raised,
    Cancelled,
    /// The server confirms a cancel of ours. It need not say which.
    CancelConfirmed,
}

impl EmergencyNotice {
    /// `None` if the body is about something else.
    pub(crate) fn read(info: &Info, coordinates: Option<Coordinates>) -> Option<Self> {
        let identity = |name| info.identity(name).ok().flatten();
        let (caller, originator) =
            (identity("mcptt-calling-user-id"), info.identity("originated-by"));
        let (alert, user) = match (info.flag("alert-ind"), info.flag("alert-ind-rcvd")) {
            (Some(true), _) => (Some(AlertNews::Raised), caller),
            (_, Some(true)) => (Some(AlertNews::CancelConfirmed), originator.ok().flatten()),
            // An originator that cannot be read must not end the alert of the one who cancels.
            (Some(false), _) => {
                (Some(AlertNews::Cancelled), originator.ok().and_then(|it| it.or(caller)))
            }
            (None, _) => (None, caller),
        };
        let (group, condition) = (identity("mcptt-calling-group-id"), info.condition());
        let organisation = info.value("mc-org").ok().flatten().map(excerpt);
        (alert.is_some() || group.is_some() && condition.is_some()).then_some(Self {
            alert,
            user,
            group,
            condition,
            organisation,
            coordinates,
        })
    }
}
