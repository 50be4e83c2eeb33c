//! A SIP or `tel:` URI used as the name of a user, a group or a service.

use std::{
    cmp::Ordering,
    collections::BTreeSet,
    fmt,
    hash::{Hash, Hasher},
};

use percent_encoding::percent_decode_str;

use crate::Error;

/// `sip:user@host` or `tel:+number`, without parameters. It is safe to write into a header.
#[derive(Clone, Debug)]
pub(crate) struct Identity {
    /// In lower case, like the host.
    scheme: String,
    /// As it was written.
    user: String,
    /// The user part after percent-decoding, which is how it compares (RFC 3261 19.1.4).
    decoded_user: Vec<u8>,
    host: String,
}

impl Identity {
    pub(crate) fn parse(uri: &str) -> Option<Self> {
        let (scheme, rest) = uri.split_once(':')?;
        if scheme.eq_ignore_ascii_case("tel") {
            return Self::telephone(rest);
        }
        let (user, rest) = rest.split_once('@')?;
        let host = rest.split([';', '?']).next()?;
        let scheme = scheme.to_ascii_lowercase();
        let valid = matches!(scheme.as_str(), "sip" | "sips")
            && !user.is_empty()
            && !host.is_empty()
            && super::syntax::is_uri(uri);
        valid.then(|| Self {
            scheme,
            user: user.into(),
            decoded_user: percent_decode_str(user).collect(),
            host: host.to_ascii_lowercase(),
        })
    }

    /// Reads an identity of the network's description, where a wrong one stops the start.
    pub(crate) fn configured(uri: &str) -> Result<Self, Error> {
        Self::parse(uri).ok_or_else(|| Error::InvalidIdentity(uri.into()))
    }

    pub(crate) fn all_configured(uris: &[impl AsRef<str>]) -> Result<BTreeSet<Self>, Error> {
        uris.iter().map(|uri| Self::configured(uri.as_ref())).collect()
    }

    pub(crate) fn user(&self) -> &str {
        &self.user
    }

    pub(crate) fn host(&self) -> &str {
        &self.host
    }

    pub(crate) fn at_host(&self, host: &str) -> Self {
        Self { scheme: "sip".into(), host: host.into(), ..self.clone() }
    }

    /// Reads a global number (RFC 3966 5.1.4), which has no host.
    fn telephone(number: &str) -> Option<Self> {
        let user = number.replace(['-', '.', '(', ')'], "");
        user.strip_prefix('+')?.parse::<u64>().ok()?;
        Some(Self {
            scheme: "tel".into(),
            decoded_user: user.clone().into(),
            user,
            host: String::new(),
        })
    }

    fn key(&self) -> (&[u8], &str, &str) {
        (&self.decoded_user, &self.host, &self.scheme)
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Identity {}

impl Ord for Identity {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Identity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Identity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.host.is_empty() { "" } else { "@" };
        write!(formatter, "{}:{}{separator}{}", self.scheme, self.user, self.host)
    }
}
