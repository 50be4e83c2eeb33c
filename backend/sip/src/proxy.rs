//! The outbound proxy's address, as an operator writes it.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use bytes::Bytes;
use sipx_sip::{Host, Scheme, Uri};

/// `sip:host[:port][;transport=udp|tcp]`. The defaults are port 5060 and UDP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proxy {
    /// As in a URI: an IPv6 address is in brackets.
    host: String,
    ip: Option<IpAddr>,
    port: u16,
    pub(crate) protocol: Protocol,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProxyError {
    #[error("the proxy must start with `sip:`, as in sip:192.0.2.1:5060;transport=tcp")]
    Scheme,
    #[error("the proxy is not a SIP URI: {0}")]
    Syntax(String),
    #[error("the proxy must be a host, with no user before an `@` and nothing after a `?`")]
    NotAHost,
    #[error("the proxy's port cannot be 0")]
    PortZero,
    #[error("the proxy's transport must be udp or tcp, not `{0}`")]
    Transport(String),
    #[error("the proxy has an unknown parameter `{0}`")]
    Parameter(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protocol {
    Udp,
    Tcp,
}

impl FromStr for Proxy {
    type Err = ProxyError;

    fn from_str(text: &str) -> Result<Self, ProxyError> {
        if !text.get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("sip:")) {
            return Err(ProxyError::Scheme);
        }
        let uri = Uri::parse(Bytes::from(text.to_owned()))
            .map_err(|error| ProxyError::Syntax(error.to_string()))?;
        let (Scheme::Sip, Some(host), None, false) =
            (uri.scheme(), uri.host(), uri.user(), uri.has_headers())
        else {
            return Err(ProxyError::NotAHost);
        };
        let mut parameters = uri.params().into_iter().flatten();
        if let Some(unknown) = parameters.find(|it| !it.has_name("transport") && !it.has_name("lr"))
        {
            return Err(ProxyError::Parameter(String::from_utf8_lossy(unknown.name()).into()));
        }
        let transport = String::from_utf8_lossy(uri.transport().unwrap_or(b"udp"));
        let protocol = match transport.to_ascii_lowercase().as_str() {
            "udp" => Protocol::Udp,
            "tcp" => Protocol::Tcp,
            _ => return Err(ProxyError::Transport(transport.into())),
        };
        let port = uri.port().unwrap_or(5060);
        if port == 0 {
            return Err(ProxyError::PortZero);
        }
        let ip = match host {
            Host::Ip(ip) => Some(ip.to_canonical()),
            Host::Name(_) => None,
        };
        Ok(Self { host: host.to_string(), ip, port, protocol })
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "sip:{}:{};transport={}", self.host, self.port, self.protocol.name())
    }
}

impl Proxy {
    /// The address, where no look-up is needed to know it.
    pub(crate) fn literal(&self) -> Option<SocketAddr> {
        self.ip.map(|ip| SocketAddr::new(ip, self.port))
    }

    pub(crate) async fn resolve(&self) -> std::io::Result<Vec<SocketAddr>> {
        match self.literal() {
            Some(address) => Ok(vec![address]),
            None => Ok(tokio::net::lookup_host((self.host.as_str(), self.port)).await?.collect()),
        }
    }
}

impl Protocol {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn defaults_are_filled_in() {
        for (written, meant) in [
            ("sip:core.example", "sip:core.example:5060;transport=udp"),
            ("SIP:127.0.0.1:5070;Transport=TCP;lr", "sip:127.0.0.1:5070;transport=tcp"),
            ("sip:[::1]:5070", "sip:[::1]:5070;transport=udp"),
        ] {
            assert_eq!(written.parse::<Proxy>().unwrap().to_string(), meant);
        }
    }

    #[test]
    fn an_error_names_the_fault() {
        for (written, fault) in [
            ("", "`sip:`"),
            ("core.example:5060", "`sip:`"),
            ("sips:core.example", "`sip:`"),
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
