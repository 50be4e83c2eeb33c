//! The settings of an endpoint.

use std::net::SocketAddr;
use std::time::Duration;

use crate::resolve::Resolver;
use crate::{Proxy, PublicAddress, Tap, Tls, TrustedPeer};

#[derive(Clone, Debug)]
pub struct Config {
    /// Where UDP and TCP listen. Port 0 takes one that is free for both.
    pub listen: SocketAddr,
    /// Every request goes to one of these: the first that works, until it fails.
    pub proxies: Vec<Proxy>,
    /// Hosts whose SIP is read, beside the proxies. A TLS proxy is heard only over TLS, unless it
    /// is listed here.
    pub trusted_peers: Vec<TrustedPeer>,
    /// For Contact and Via, in place of the local address.
    pub public_address: Option<PublicAddress>,
    /// In place of the system's.
    pub name_server: Option<SocketAddr>,
    pub tls: Tls,
    /// The `User-Agent` header.
    pub user_agent: String,
    pub timers: Timers,
    /// A tap that is shown every SIP message of the endpoint.
    pub tap: Option<Tap>,
}

impl Config {
    /// Every other setting has its default.
    pub fn new(listen: SocketAddr, proxy: Proxy) -> Self {
        let user_agent = concat!("mcptt-dispatch/", env!("CARGO_PKG_VERSION")).to_owned();
        Self {
            listen,
            proxies: vec![proxy],
            trusted_peers: Vec::new(),
            public_address: None,
            name_server: None,
            tls: Tls::default(),
            user_agent,
            timers: Timers::default(),
            tap: None,
        }
    }

    pub(crate) fn resolver(&self) -> Resolver {
        Resolver { name_server: self.name_server, patience: self.timers.patience }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Timers {
    /// The round-trip estimate of RFC 3261 17.1.1.1. A request times out after 64 of these.
    pub t1: Duration,
    /// The longest gap between retransmissions.
    pub t2: Duration,
    /// How long a message may stay in the network.
    pub t4: Duration,
    /// How often a quiet proxy is probed. It counts as lost after four to five of these, or
    /// more if it has been slow to answer.
    pub keep_alive: Duration,
    /// The first delay after a failure. It doubles with each further one.
    pub retry: Duration,
    /// The longest delay between attempts to reach the proxy.
    pub longest_reconnect: Duration,
    /// The longest delay between attempts to register or publish, unless the server asks for more.
    pub longest_retry: Duration,
    /// How long to wait for DNS, a connection or a handshake, for an answer when leaving, and for
    /// a first answer from the registrar before saying that none has come.
    pub patience: Duration,
}

impl Default for Timers {
    fn default() -> Self {
        Self {
            t1: Duration::from_millis(500),
            t2: Duration::from_secs(4),
            t4: Duration::from_secs(5),
            keep_alive: Duration::from_millis(800),
            retry: Duration::from_millis(250),
            longest_reconnect: Duration::from_secs(2),
            longest_retry: Duration::from_secs(30),
            patience: Duration::from_secs(3),
        }
    }
}

impl Timers {
    pub(crate) fn of_transactions(&self) -> sipx_sip::Timers {
        sipx_sip::Timers { t1: self.t1, t2: self.t2, t4: self.t4 }
    }
}
