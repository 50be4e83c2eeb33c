//! Addresses other than the proxy's, as an operator writes them.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;
use sipx_sip::Host;

/// `host[:port]`: where the network reaches us, from outside a NAT or a container.
/// Without a port, the local one is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicAddress {
    /// As in a URI: an IPv6 address is in brackets.
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
}

/// An IP address, or a network such as `192.0.2.0/28`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrustedPeer(IpNet);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("{0:?} is not a host that others can reach, as in 192.0.2.1 or desk.example:5062")]
    Public(String),
    #[error("{0:?} is not an IP address or a network, as in 192.0.2.1 or 192.0.2.0/28")]
    TrustedPeer(String),
}

impl fmt::Display for PublicAddress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.host)?;
        self.port.map_or(Ok(()), |port| write!(formatter, ":{port}"))
    }
}

impl FromStr for PublicAddress {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let parsed = match text.parse() {
            Ok(ip) => Ok((Host::Ip(ip), None)),
            Err(_) => Host::parse_hostport(&text.to_owned().into()),
        };
        match parsed {
            Ok((Host::Ip(ip), _)) if ip.is_unspecified() => Err(AddressError::Public(text.into())),
            Ok((_, Some(0))) | Err(_) => Err(AddressError::Public(text.into())),
            Ok((host, port)) => Ok(Self { host: host.to_string(), port }),
        }
    }
}

impl FromStr for TrustedPeer {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let host = text.parse::<IpAddr>().map(|ip| ip.to_canonical().into());
        host.or_else(|_| text.parse()).map(Self).map_err(|_| AddressError::TrustedPeer(text.into()))
    }
}

impl TrustedPeer {
    pub(crate) fn contains(&self, host: IpAddr) -> bool {
        self.0.contains(&host)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_public_address_is_a_reachable_host() {
        for (text, host, port) in [
            ("desk.example:5062", "desk.example", Some(5062)),
            ("2001:db8::1", "[2001:db8::1]", None),
            ("[2001:db8::1]:9", "[2001:db8::1]", Some(9)),
        ] {
            assert_eq!(text.parse(), Ok(PublicAddress { host: host.to_owned(), port }));
        }
        for text in ["", "0.0.0.0", "a:0", "sip:a", "a;b", "a>", "a\r\nb"] {
            assert!(text.parse::<PublicAddress>().is_err(), "{text:?}");
        }
    }

    #[test]
    fn a_trusted_peer_is_a_host_or_a_network() {
        let trusts =
            |text: &str| text.parse().map(|it: TrustedPeer| it.contains([192, 0, 2, 9].into()));
        assert_eq!(["192.0.2.9", "192.0.2.0/28"].map(trusts), [Ok(true), Ok(true)]);
        assert_eq!(["192.0.2.8", "192.0.2.0/29"].map(trusts), [Ok(false), Ok(false)]);
        assert!(trusts("core.example").is_err());
    }
}
