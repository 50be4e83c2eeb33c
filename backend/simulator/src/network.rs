//! The description of a network to simulate: its radios, groups and desks.

use std::{fmt, time::Duration};

#[derive(Clone, Debug)]
pub struct Network {
    /// The public service identity of the participating function.
    pub psi: String,
    pub radios: Vec<Radio>,
    pub groups: Vec<Group>,
    pub desks: Vec<Desk>,
}

#[derive(Clone, Debug)]
pub struct Radio {
    /// The MCPTT ID.
    pub id: String,
    pub name: String,
    pub call_sign: String,
    pub tags: Vec<String>,
    /// The IDs of the groups that it is affiliated to.
    pub affiliated: Vec<String>,
    pub habit: Habit,
}

/// What a radio does when it is asked to place a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Habit {
    /// Calls and reports after 300 ms.
    Prompt,
    /// Calls and reports after this long.
    Slow(Duration),
    /// Places no call, and reports `fail`.
    Fails,
    /// Calls, but sends no outcome.
    NeverReports,
    /// Is not registered, so the request never reaches it.
    SwitchedOff,
    /// Sends its outcome in two separate MESSAGEs.
    ReportsTwice,
    /// Calls and reports at once, 300 ms ahead of the 200 to the request.
    ReportsEarly,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub id: String,
    pub name: String,
    /// MCPTT IDs. A member need not be affiliated.
    pub members: Vec<String>,
    pub preconfigured_only: bool,
}

/// A dispatcher whom the network knows in advance.
#[derive(Clone)]
pub struct Desk {
    pub mcptt_id: String,
    pub name: String,
    pub sip_uri: String,
    /// With one, REGISTER is challenged.
    pub password: Option<String>,
    /// With one, the desk is unknown to the MCPTT server until it has presented it.
    pub access_token: Option<String>,
    pub may_request_group_call: bool,
    pub may_request_private_call: bool,
}

impl fmt::Debug for Desk {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Desk")
            .field("mcptt_id", &self.mcptt_id)
            .field("sip_uri", &self.sip_uri)
            .finish_non_exhaustive()
    }
}
