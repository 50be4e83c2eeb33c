//! The usual sets of rights.

use super::{Right, Rights};
use crate::words::vocabulary;

vocabulary! {
    RightsTemplate {
        /// Sees where radios are and what they are on, and opens no microphone.
        CallTaker = "call-taker",
        /// Does all but what goes unnoticed by a radio's user.
        Dispatcher = "dispatcher",
        /// Has every right.
        Senior = "senior",
        /// Has what a CAD system or a lone-worker service needs.
        Automation = "automation",
    }
}

impl RightsTemplate {
    pub fn rights(self) -> Rights {
        use Right::*;
        let has = |right: &Right| match self {
            Self::CallTaker => {
                matches!(right, ViewAffiliation | CallBack | CancelCallBack | Locate | Text)
            }
            Self::Dispatcher => !matches!(right, Silent | AmbientListening),
            Self::Senior => true,
            Self::Automation => {
                matches!(right, RemoteGroupCall | RemotePrivateCall | CallBack | Locate | Text)
            }
        };
        Right::ALL.iter().copied().filter(has).collect()
    }
}
