//! The `[mcdata]` section: text messages and the status of units.

use serde::Deserialize;
use shared::SipUri;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Mcdata {
    /// The participating MCData function. Without it there are no texts.
    pub(crate) psi: Option<SipUri>,
    /// The longest text that the network carries in a MESSAGE.
    pub(crate) max_bytes: std::num::NonZeroU16,
    pub(crate) canned: Vec<String>,
    /// Whether a network that protects its signalling takes texts that are not encrypted.
    pub(crate) clear_payloads: bool,
}

impl Default for Mcdata {
    fn default() -> Self {
        let canned = ["Acknowledged.", "Report your status.", "Call dispatch.", "Stand by."];
        Self {
            psi: None,
            max_bytes: const { std::num::NonZeroU16::new(1000).unwrap() },
            canned: canned.map(str::to_owned).into(),
            clear_payloads: false,
        }
    }
}
