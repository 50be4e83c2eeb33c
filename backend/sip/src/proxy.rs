//! An outbound proxy's address, as an operator writes it.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use bytes::Bytes;
use sipx_sip::{Host, Uri};

/// `sip:host[:port][;transport=udp|tcp|tls]`, or `sips:host[:port]` for TLS.
///
/// A name without a port is looked up in DNS SRV (RFC 3263 4): for the transport given, or else
/// for TCP and then UDP. Otherwise the defaults are UDP and port 5060, or 5061 for TLS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proxy {
    /// As in a URI: an IPv6 address is in brackets.
    pub(crate) host: String,
    pub(crate) ip: Option<IpAddr>,
    pub(crate) port: Option<u16>,
    pub(crate) protocol: Option<Protocol>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProxyError {
    #[error("the proxy must start with `sip:` or `sips:`, as in sip:192.0.2.1:5060;transport=tcp")]
    Scheme,
    #[error("the proxy is not a SIP URI: {0}")]
    Syntax(String),
    #[error("the proxy must be a host, with no user before an `@` and nothing after a `?`")]
    NotAHost,
    #[error("the proxy's port cannot be 0")]
    PortZero,
    #[error("the proxy's transport must be udp, tcp or tls, not `{0}`")]
    Transport(String),
    #[error("a `sips:` proxy is reached over TLS, and cannot have transport=udp")]
    SecureUdp,
    #[error("the proxy has an unknown parameter `{0}`")]
    Parameter(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    Udp,
    Tcp,
    Tls,
}

impl FromStr for Proxy {
    type Err = ProxyError;

    fn from_str(text: &str) -> Result<Self, ProxyError> {
        let scheme = text.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
        if !matches!(scheme.as_deref(), Some("sip" | "sips")) {
            return Err(ProxyError::Scheme);
        }
        let uri = Uri::parse(Bytes::from(text.to_owned()))
            .map_err(|error| ProxyError::Syntax(error.to_string()))?;
        let (Some(host), None, false) = (uri.host(), uri.user(), uri.has_headers()) else {
            return Err(ProxyError::NotAHost);
        };
        let mut parameters = uri.params().into_iter().flatten();
        if let Some(unknown) = parameters.find(|it| !it.has_name("transport") && !it.has_name("lr"))
        {
            return Err(ProxyError::Parameter(String::from_utf8_lossy(unknown.name()).into()));
        }
        let transport = uri.transport().map(|name| String::from_utf8_lossy(name).to_lowercase());
        let protocol = match (uri.scheme().is_secure(), transport.as_deref()) {
            (_, Some("tls")) | (true, None | Some("tcp")) => Some(Protocol::Tls),
            (true, Some("udp")) => return Err(ProxyError::SecureUdp),
            (false, None) => None,
            (false, Some("udp")) => Some(Protocol::Udp),
            (false, Some("tcp")) => Some(Protocol::Tcp),
            (_, Some(unknown)) => return Err(ProxyError::Transport(unknown.to_owned())),
        };
        if uri.port() == Some(0) {
            return Err(ProxyError::PortZero);
        }
        let ip = match host {
            Host::Ip(ip) => Some(ip.to_canonical()),
            Host::Name(_) => None,
        };
        Ok(Self { host: host.to_string(), ip, port: uri.port(), protocol })
    }
}

/// With the defaults filled in, unless DNS may yet decide them.
impl fmt::Display for Proxy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = &self.host;
        match (self.uses_srv(), self.protocol, self.defaults()) {
            (true, None, _) => write!(formatter, "sip:{host}"),
            (true, Some(protocol), _) => {
                write!(formatter, "sip:{host};transport={}", protocol.name())
            }
            (false, _, (protocol, port)) => {
                write!(formatter, "sip:{host}:{port};transport={}", protocol.name())
            }
        }
    }
}

impl Proxy {
    /// Where it is, if that takes no DNS.
    pub fn address(&self) -> Option<std::net::SocketAddr> {
        Some((self.ip?, self.defaults().1).into())
    }

    pub(crate) fn uses_srv(&self) -> bool {
        self.ip.is_none() && self.port.is_none()
    }

    /// What applies without SRV records.
    pub(crate) fn defaults(&self) -> (Protocol, u16) {
        let protocol = self.protocol.unwrap_or(Protocol::Udp);
        (protocol, self.port.unwrap_or(if protocol == Protocol::Tls { 5061 } else { 5060 }))
    }
}

impl Protocol {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
            Self::Tls => "tls",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn defaults_are_filled_in() {
        for (written, meant) in [
            ("sip:core.example", "sip:core.example"),
            ("sips:core.example", "sip:core.example;transport=tls"),
            ("sip:core.example:5060", "sip:core.example:5060;transport=udp"),
            ("SIP:127.0.0.1:5070;Transport=TCP;lr", "sip:127.0.0.1:5070;transport=tcp"),
            ("sip:[::1]", "sip:[::1]:5060;transport=udp"),
            ("sips:[::1];transport=tcp", "sip:[::1]:5061;transport=tls"),
        ] {
            assert_eq!(written.parse::<Proxy>().unwrap().to_string(), meant);
        }
    }

    #[test]
    fn an_error_names_the_fault() {
        for (written, fault) in [
            ("", "`sip:`"),
            ("core.example:5060", "`sip:`"),
            ("sips:core.example;transport=udp", "TLS"),
            ("sip:", "host"),
            ("sip:core.example:70000", "port"),
            ("sip:core.example:0", "port"),
            ("sip:desk@core.example", "no user"),
            ("sip:core.example;transport=sctp", "`sctp`"),
            ("sip:core.example;transprot=tcp", "`transprot`"),
        ] {
            let error = written.parse::<Proxy>().unwrap_err().to_string();
            assert!(error.contains(fault), "{written}: {error}");
        }
    }
}
