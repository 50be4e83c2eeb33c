//! `GET /voice`: the WebSocket that makes a dispatcher's console a place where calls can be heard.
//!
//! While at least one is open, the desk is attended. Text messages are a [`DeskView`] from the
//! gateway, on every change and each second, and a [`VoiceCommand`] from the console.
//!
//! Binary messages are 20 ms of sound: 320 mono samples at [`SAMPLE_RATE`], each two
//! bytes, little-endian. The gateway's start with the 16 bytes of their call's ID. The console's
//! have no prefix, and go to the calls whose key is down, where the floor allows.
//!
//! With `?codec=amr-wb` the sound stays encoded, as frames in the form of RFC 4867 5.3. The gateway's
//! messages are then a run of entries: the last 4 bytes of a call's ID, a byte that changes with each
//! talk burst, and a frame. The console's are a byte that is 1 if the frame is quiet, and a speech frame.

use serde::{Deserialize, Serialize};

use crate::{CallId, CallSettings, Level, McpttId, VoiceCall, words::vocabulary};

pub const SAMPLE_RATE: u32 = 16_000;

/// A frame is quiet if no sample is louder than this: -44 dB from full scale.
pub const QUIET: u16 = 200;
/// The most calls that a desk can have at once.
pub const MAX_CALLS: usize = 16;
/// A console that says nothing for this long counts as closed. Answering each view with
/// [`VoiceCommand::Alive`] is enough, and works in a tab whose timers the browser has slowed.
pub const SILENCE_LIMIT_SECONDS: u64 = 5;

/// The parameters of `GET /voice`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct VoiceQuery {
    pub codec: Codec,
}

vocabulary! {
    #[derive(Default)]
    Codec {
        #[default]
        Pcm = "pcm",
        AmrWb = "amr-wb",
    }
}

/// All that is live at a desk. It comes from memory, so storage trouble cannot hide it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DeskView {
    /// Of a desk's open consoles, exactly one hears and talks: the oldest, until another takes over.
    pub has_audio: bool,
    pub settings: CallSettings,
    /// Ringing or active, oldest first.
    pub calls: Vec<LiveCall>,
    /// Why this console's press of the key counts for nothing, until the key goes up.
    #[serde(default)]
    pub refusal: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LiveCall {
    pub call: VoiceCall,
    /// `None` while it rings.
    pub floor: Option<Floor>,
    /// The call's own level. A group that has a tile is heard at the level of that too.
    #[serde(default)]
    pub level: Level,
    /// How many are in a group call, this desk included, if the network tells.
    #[serde(default)]
    pub participants: Option<u32>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Floor {
    pub state: FloorState,
    /// When it is `taken`, unless the network withholds it.
    pub talker: Option<McpttId>,
    pub talker_name: Option<String>,
    /// The name of the functional alias that the talker presents.
    #[serde(default)]
    pub talker_alias: Option<String>,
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

vocabulary! {
    /// A sound that draws the listeners' attention to what follows.
    AttentionTone {
        Alert = "alert",
        Evacuation = "evacuation",
    }
}

/// A press of the talk key, for any number of calls at once.
///
/// What is said before a floor is granted is kept, up to three seconds, and leaves once it is. The
/// floor is then held until the last word has left. Nothing leaves where the key goes up first, and
/// nothing that was said while waiting in a queue.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct Press {
    /// For each group the key takes the call that it or its patch is in, or else the first that it comes to be in.
    pub groups: Vec<McpttId>,
    pub calls: Vec<CallId>,
    /// Takes the floor from whoever has it, if the network agrees. It needs the right `override`.
    #[serde(rename = "override")]
    pub is_override: bool,
    /// A tone to send ahead of the voice.
    pub tone: Option<AttentionTone>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum VoiceCommand {
    Alive,
    /// Moves the sound here from the desk's other console.
    TakeAudio,
    Press(Press),
    /// Presses the talk key for one call, which lets go of any other. What is said before the floor
    /// is granted is dropped.
    KeyDown {
        call: CallId,
    },
    KeyUp,
    /// A muted call's sound is sent to none of the desk's consoles, until it is an emergency.
    Mute {
        call: CallId,
        muted: bool,
    },
    /// Sets the volume that the desk's consoles play a call at, from 10 to 150.
    Volume {
        call: CallId,
        volume: u8,
    },
}

impl AttentionTone {
    /// The length of each of the [`notes`](Self::notes).
    pub const NOTE_SECONDS: f32 = 0.2;

    /// The pitches of the tone's notes, in hertz. 0 is a rest.
    pub fn notes(self) -> &'static [f32] {
        match self {
            Self::Alert => &[1200.0, 1200.0, 1200.0, 1200.0, 0.0],
            Self::Evacuation => &[1500.0, 800.0, 1500.0, 800.0, 1500.0, 800.0, 1500.0, 800.0, 0.0],
        }
    }
}
