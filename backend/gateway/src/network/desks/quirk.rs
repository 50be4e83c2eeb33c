//! The ways in which a server has been seen to differ from the standard, and that a desk copes with.

use std::fmt;

/// A quirk is logged when a desk first meets it, and `check` lists it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Quirk {
    NamesDeskBySipUri,
    RefusesQueueing,
}

impl fmt::Display for Quirk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NamesDeskBySipUri => {
                "the server puts the desk's SIP URI where its MCPTT ID belongs, and the desk takes both"
            }
            Self::RefusesQueueing => {
                "the server refuses calls that offer floor queueing, so the desk offers none"
            }
        })
    }
}
