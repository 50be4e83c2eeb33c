//! `GET /voice`: the WebSocket that makes a dispatcher's console a place where calls can be heard.
//!
//! While at least one is open, the desk is attended. Text messages are a [`DeskView`] from the
//! gateway, on every change and each second, and a [`VoiceCommand`] from the console.
//!
//! Binary messages are 20 ms of sound: [`FRAME_SAMPLES`] mono samples at [`SAMPLE_RATE`], each two
//! bytes, little-endian. The gateway's start with the 16 bytes of their call's ID. The console's
//! have no prefix, and go to the call whose key is down, if the floor allows.

use serde::{Deserialize, Serialize};

use crate::{CallId, CallSettings, McpttId, VoiceCall, text::vocabulary};

pub const SAMPLE_RATE: u32 = 16_000;
pub const FRAME_SAMPLES: usize = 320;
/// A console that says nothing for this long counts as closed. Answering each view with
/// [`VoiceCommand::Alive`] is enough, and works in a tab whose timers the browser has slowed.
pub const SILENCE_LIMIT_SECONDS: u64 = 5;

/// All that is live at a desk. It comes from memory, so storage trouble cannot hide it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DeskView {
    /// Of a desk's open consoles, exactly one hears and talks: the oldest, until another takes over.
    pub has_audio: bool,
    pub settings: CallSettings,
    /// Ringing or active, oldest first.
    pub calls: Vec<LiveCall>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LiveCall {
    pub call: VoiceCall,
    /// `None` while it rings.
    pub floor: Option<Floor>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Floor {
    pub state: FloorState,
    /// When it is `taken`, unless the network withholds it.
    pub talker: Option<McpttId>,
    pub talker_name: Option<String>,
    /// When it is `queued`. 1 is next.
    pub position: Option<u8>,
    /// A sentence, when it is `denied` or `revoked`.
    pub reason: Option<String>,
    /// Someone has the floor, but no sound is arriving.
    pub stalled: bool,
}

vocabulary! {
    /// `denied` and `revoked` last until the key goes up.
    FloorState {
        /// The call has no floor control: the key alone opens the microphone.
        Uncontrolled = "uncontrolled",
        Idle = "idle",
        Requesting = "requesting",
        Queued = "queued",
        Granted = "granted",
        Taken = "taken",
        Denied = "denied",
        Revoked = "revoked",
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum VoiceCommand {
    Alive,
    /// Moves the sound here from the desk's other console.
    TakeAudio,
    /// Presses the talk key for one call, which lets go of any other.
    KeyDown {
        call: CallId,
    },
    KeyUp,
    /// A muted call's sound is not sent to this console.
    Mute {
        call: CallId,
        muted: bool,
    },
}
