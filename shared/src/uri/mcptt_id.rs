//! The identity of a user or a group in MCPTT bodies.

use std::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    str::FromStr,
};

use super::{InvalidUri, SipUri, tel};
use crate::words::serde_as_text;

/// A `sip:`, `sips:` or `tel:` URI. A user's SIP URI is unrelated to it, so the types are apart.
///
/// The parameters of a SIP URI are kept for sending, and left out of comparisons. RFC 3261 19.1.4
/// would count `user=phone`, but servers add it to an ID and drop it as they like.
#[derive(Clone)]
pub struct McpttId {
    text: Box<str>,
    /// The length of [`Self::identity`].
    identity_length: usize,
}

impl McpttId {
    /// Reads an ID as people and documents write it: padded, or without its `sip:`.
    pub fn parse_lenient(text: &str) -> Result<Self, InvalidUri> {
        let text = text.trim();
        let has_scheme = text.split('@').next().is_some_and(|s| s.contains(':'));
        if has_scheme { text.parse() } else { format!("sip:{text}").parse() }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The start of the text that is the same in every spelling of the ID.
    pub fn identity(&self) -> &str {
        &self.text[..self.identity_length]
    }

    /// Whether the ID can be spelt with further parameters after [`Self::identity`].
    pub fn has_other_spellings(&self) -> bool {
        !self.text.starts_with(tel::SCHEME)
    }

    /// The ID without its scheme: what to call someone who is in no directory.
    pub fn short(&self) -> &str {
        self.identity().split_once(':').map_or("", |(_, rest)| rest)
    }
}

impl FromStr for McpttId {
    type Err = InvalidUri;

    fn from_str(text: &str) -> Result<Self, InvalidUri> {
        let Some(number) = tel::normalise(text) else { return text.parse::<SipUri>()?.try_into() };
        number.map(|text| Self { identity_length: text.len(), text: text.into() })
    }
}

impl TryFrom<SipUri> for McpttId {
    type Error = InvalidUri;

    fn try_from(SipUri(text): SipUri) -> Result<Self, InvalidUri> {
        let host = text.find('@').ok_or(InvalidUri::User)?;
        let identity_length = text[host..].find(';').map_or(text.len(), |length| host + length);
        Ok(Self { text: text.into(), identity_length })
    }
}

impl PartialEq for McpttId {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for McpttId {}

impl Ord for McpttId {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(other.identity())
    }
}

impl PartialOrd for McpttId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for McpttId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Display for McpttId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for McpttId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("McpttId").field(&self.text).finish()
    }
}

serde_as_text!(McpttId);
