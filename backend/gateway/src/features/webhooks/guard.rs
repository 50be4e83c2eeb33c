//! Which addresses a webhook may reach.
//!
//! A host that is an address is checked before each delivery. A name is checked as the HTTP client
//! resolves it, and the client connects only to what passed: there is no second look-up whose
//! answer could differ.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::{Arc, LazyLock},
};

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

/// The networks that are not public: IANA's special-purpose registries (RFC 6890), with multicast
/// and what is reserved.
static NOT_PUBLIC: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24
     192.0.2.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3
     ::/3 2001::/23 2001:db8::/32 2002::/16 3fff::/20 4000::/2 8000::/1"
        .split_whitespace()
        .filter_map(|network| network.parse().ok())
        .collect()
});

#[derive(Clone)]
pub(super) struct Guard {
    allowed: Arc<[IpNet]>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0} is not a public address, and webhooks.allowed_networks does not list it")]
pub(super) struct Barred(IpAddr);

impl Guard {
    pub(super) fn new(allowed: &[IpNet]) -> Self {
        Self { allowed: allowed.into() }
    }

    pub(super) fn check_url(&self, url: &Url) -> Result<(), Barred> {
        match url.host() {
            Some(Host::Ipv4(address)) => self.check(address.into()),
            Some(Host::Ipv6(address)) => self.check(address.into()),
            Some(Host::Domain(_)) | None => Ok(()),
        }
    }

    fn check(&self, address: IpAddr) -> Result<(), Barred> {
        let address = destination(address);
        let is_in = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&address));
        if is_in(&NOT_PUBLIC) && !is_in(&self.allowed) { Err(Barred(address)) } else { Ok(()) }
    }

    fn sift(&self, mut found: Vec<SocketAddr>) -> Result<Vec<SocketAddr>, Barred> {
        let objection = found.iter().find_map(|each| self.check(each.ip()).err());
        found.retain(|each| self.check(each.ip()).is_ok());
        objection.filter(|_| found.is_empty()).map_or(Ok(found), Err)
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            Ok(Box::new(guard.sift(found)?.into_iter()) as Addrs)
        })
    }
}

/// Gives the IPv4 host behind an IPv4-mapped address, or one under NAT64's prefix (RFC 6052 2.1).
fn destination(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(v6) if v6.segments().starts_with(&[0x64, 0xff9b, 0, 0, 0, 0]) => {
            let [.., a, b, c, d] = v6.octets();
            Ipv4Addr::new(a, b, c, d).into()
        }
        other => other.to_canonical(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the guard admits a host. Nothing is looked up or connected to.
    fn admits(guard: &Guard, host: &str) -> bool {
        guard.check_url(&format!("http://{host}/").parse().unwrap()).is_ok()
    }

    #[test]
    fn only_public_addresses_pass_however_they_are_spelt() {
        let guard = Guard::new(&[]);
        let barred = "0.0.0.0 127.0.0.1 127.1 2130706433 0x7f.0.0.1 10.1.2.3 172.31.255.255
            192.168.0.1 169.254.1.1 100.64.0.1 192.0.0.1 192.0.2.1 198.19.0.1 198.51.100.1
            203.0.113.1 224.0.0.1 255.255.255.255 [::] [::1] [fe80::1] [fd00::1] [ff02::1]
            [::ffff:127.0.0.1] [::ffff:10.0.0.1] [::10.0.0.1] [64:ff9b::10.0.0.1] [2002:a00:1::]
            [2001::1] [2001:db8::1] [3fff::1] [5f00::1]";
        for host in barred.split_whitespace() {
            assert!(!admits(&guard, host), "{host}");
        }
        for host in ["172.32.0.1", "11.0.0.1", "[2a00::1]", "[::ffff:b00:1]", "[64:ff9b::b00:1]"] {
            assert!(admits(&guard, host), "{host}");
        }
    }

    #[test]
    fn an_allowed_network_admits_itself_alone() {
        let guard = Guard::new(&["10.1.0.0/16".parse().unwrap()]);
        assert!(admits(&guard, "10.1.2.3") && admits(&guard, "[::ffff:10.1.2.3]"));
        assert!(!admits(&guard, "10.2.0.1") && !admits(&guard, "127.0.0.1"));
    }

    #[test]
    fn a_name_keeps_only_the_addresses_that_pass() {
        let [private, public] = ["10.0.0.1:0", "11.0.0.1:0"].map(|text| text.parse().unwrap());
        let guard = Guard::new(&[]);
        assert_eq!(guard.sift(vec![private, public]), Ok(vec![public]));
        assert_eq!(guard.sift(vec![private]), Err(Barred(private.ip())));
    }
}
