//! The requests that one client makes of another, and their responses: to place a call (TS 24.379
//! 10.1.5.2, 11.1.7.2), to change its selected group (10.1.4.2) or to call back (11.1.5.2). A desk
//! is on both sides of each.

mod reading;
mod writing;

use serde::Deserialize;
use shared::{Commencement, Kind, McpttId, Order};

pub(crate) use self::writing::{recipient_list, resource_list};
pub use self::writing::{remote_call_request, response};

/// The spelling of the priority and commencement elements, which were renamed between the change
/// request and Release 18. A radio ignores a name that it does not know, and so loses the value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ElementNames {
    #[default]
    Both,
    Published,
    Draft,
}

/// A radio's report. It names no request, so these fields are all that there is to match on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub kind: Kind,
    pub dispatcher: Option<McpttId>,
    pub remote_user: McpttId,
    /// The target, or `None` if the report names none. With an unreadable target it is no outcome.
    pub target: Option<McpttId>,
    pub verdict: Verdict,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    /// The radio did as it was asked. For a call, that does not mean that anyone answered.
    Success,
    Fail,
    /// An unknown verdict: the start of its value on one line, or empty if the report has none.
    Unrecognised(String),
}

/// A request that came to a desk. Its `remote_user` is the other party: here, the requester.
#[derive(Debug, Clone, PartialEq)]
pub struct Asked(pub Order);

/// How one kind of request is spelt.
struct Spelling {
    kind: Kind,
    /// The stem of the request's and the response's type, which add `-request` or `-response`.
    stem: &'static str,
    /// The element in which the sender puts the target, and the one that the server moves it to.
    target: Option<(&'static str, &'static str)>,
    /// The response's element that says how it went. Without one, to respond is to succeed.
    outcome: Option<&'static str>,
}

const GROUP: Option<(&str, &str)> = Some(("mcptt-request-uri", "mcptt-calling-group-id"));
const CALLEE: Option<(&str, &str)> = Some(("mcptt-called-party-id", "mcptt-called-party-id"));
const CALL_OUTCOME: Option<&str> = Some("remotely-initiated-call-outcome");

const SPELLINGS: [Spelling; 5] = [
    Spelling {
        kind: Kind::Group,
        stem: "remotely-initiated-group-call",
        target: GROUP,
        outcome: CALL_OUTCOME,
    },
    Spelling {
        kind: Kind::Private,
        stem: "remotely-initiated-private-call",
        target: CALLEE,
        outcome: CALL_OUTCOME,
    },
    Spelling {
        kind: Kind::SelectedGroup,
        stem: "group-selection-change",
        target: GROUP,
        outcome: Some("selected-group-change-outcome"),
    },
    Spelling { kind: Kind::CallBack, stem: "private-call-call-back", target: None, outcome: None },
    Spelling {
        kind: Kind::CallBackCancel,
        stem: "private-call-call-back-cancel",
        target: None,
        outcome: None,
    },
];

struct Renamed {
    published: &'static str,
    draft: &'static str,
}

const PRIORITY: Renamed = Renamed {
    published: "ric-app-level-priority",
    draft: "remotely-initiated-call-application-level-priority",
};
const COMMENCEMENT: Renamed = Renamed {
    published: "ric-commencement-mode",
    draft: "remotely-initiated-call-commencement-mode",
};

fn mode(commencement: Commencement) -> &'static str {
    match commencement {
        Commencement::Auto => "auto-mode",
        Commencement::Manual => "manual-mode",
        Commencement::ForceAuto => "force-auto-mode",
    }
}

/// The commencement that a request's `auto-mode` or the like stands for.
pub fn commencement_of_mode(text: &str) -> Option<Commencement> {
    Commencement::ALL.iter().copied().find(|commencement| mode(*commencement) == text)
}
