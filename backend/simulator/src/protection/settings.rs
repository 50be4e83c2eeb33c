//! What the simulator's owner sets and sees of a protected network.

use std::{fmt, time::Duration};

/// How a network is protected. The default protects everything.
#[derive(Clone)]
pub struct Protection {
    /// Whether identities and other sensitive values in XML are encrypted.
    pub confidentiality: bool,
    /// Whether XML bodies are signed.
    pub integrity: bool,
    /// Whether voice is SRTP.
    pub media: bool,
    /// Whether floor control is SRTCP.
    pub floor_control: bool,
    /// How long a user's key set lasts, in whole seconds.
    pub key_period: Duration,
    /// Whether key messages name their two parties by UID alone (IDR roles 8 and 9).
    pub hides_identities: bool,
    /// The TrK-ID and the TrK. With them the KMS wraps keys, signs its responses, and takes only
    /// signed requests.
    pub transport_key: Option<(u32, [u8; 32])>,
    /// The groups whose voice and floor control are clear.
    pub clear_groups: Vec<String>,
    /// The radios whose private calls have clear voice.
    pub clear_radios: Vec<String>,
    /// The radios that a second KMS serves.
    pub foreign_radios: Vec<String>,
}

/// A fault in a request to a desk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spoil {
    /// The signatures of the XML parts are wrong.
    Signature,
    /// The encrypted values are damaged, and then correctly signed.
    Ciphertext,
    /// The XML parts have no signatures.
    Unsigned,
    /// The signature of the PCK's message is wrong.
    KeyMessage,
}

/// What a protected network has seen of its desks since it started.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProtectionReport {
    /// The packets that opened, but whose key, SSRC and index had been seen before in any call.
    pub repeated_nonces: usize,
    /// The packets that were dropped because they did not open.
    pub unopened_packets: usize,
    /// The requests that have come to the KMS, whatever it answered.
    pub kms_requests: usize,
    /// Each desk's MCPTT ID and current CSK-ID.
    pub csks: Vec<(String, u32)>,
    /// The PCK-ID or GMK-ID of the last voice packet from a desk.
    pub last_voice_key: Option<u32>,
    /// The ROC in the last packet of group voice from a desk.
    pub last_group_roc: Option<u32>,
}

impl Default for Protection {
    fn default() -> Self {
        Self {
            confidentiality: true,
            integrity: true,
            media: true,
            floor_control: true,
            key_period: Duration::from_secs(30 * 24 * 3600),
            hides_identities: false,
            transport_key: None,
            clear_groups: Vec::new(),
            clear_radios: Vec::new(),
            foreign_radios: Vec::new(),
        }
    }
}

impl fmt::Debug for Protection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Protection")
            .field("confidentiality", &self.confidentiality)
            .field("integrity", &self.integrity)
            .field("media", &self.media)
            .field("floor_control", &self.floor_control)
            .field("key_period", &self.key_period)
            .field("hides_identities", &self.hides_identities)
            .field("transport_key_id", &self.transport_key.map(|(id, _)| id))
            .field("clear_groups", &self.clear_groups)
            .field("clear_radios", &self.clear_radios)
            .field("foreign_radios", &self.foreign_radios)
            .finish()
    }
}
