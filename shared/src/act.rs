//! The record of a dispatcher's use of authority, where no request or call holds it.

use serde::{Deserialize, Serialize};

use crate::{AccountName, Named, Timestamp, words::vocabulary};

/// The `data` of a `desk.acted` event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DeskAct {
    pub at: Timestamp,
    pub dispatcher: AccountName,
    /// The person or the program that did it.
    #[serde(default)]
    pub operator: Option<AccountName>,
    pub act: Act,
    /// The groups and users that it was for.
    pub targets: Vec<Named>,
    /// What was done and what came of it, in words.
    pub message: String,
}

vocabulary! {
    Act (open) {
        /// The desk asked for the floor over whoever had it.
        Override = "override",
        /// The desk pressed the key with a tone ahead of its voice.
        Tone = "tone",
        RaiseCondition = "raise-condition",
        EndCondition = "end-condition",
        DismissMissedCall = "dismiss-missed-call",
        /// The desk began to ask for a position again and again.
        Follow = "follow",
        StopFollowing = "stop-following",
        /// The desk had a roll call go on beside another call.
        GoOn = "go-on",
        /// A note for the next shift was left or removed, or a relief took over.
        Handover = "handover",
        /// The desk fetched a transmission's sound as a WAV file.
        ExportSound = "export-sound",
        /// The desk asked to hold a functional alias, or to give it up.
        Alias = "alias",
        /// The desk asked to transfer or forward a private call.
        Transfer = "transfer",
    }
}
