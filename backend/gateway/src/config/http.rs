//! The `[http]` section.

use std::{
    net::{IpAddr, SocketAddr},
    path::PathBuf,
    time::Duration,
};

use ipnet::IpNet;
use serde::{Deserialize, Deserializer, de::Error};
use url::Url;

use super::{seconds, web_address};

const DEFAULT_MAX_CONNECTIONS: usize = 8192;
const DEFAULT_CLIENT_TIMEOUT: Duration = Duration::from_secs(30);
const DEFAULT_CALLS_PER_SECOND: u32 = 1000;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Http {
    pub(crate) listen: SocketAddr,
    /// The address in the browser, where a reverse proxy makes it differ from `listen`.
    #[serde(deserialize_with = "web_address")]
    pub(crate) public_url: Option<Url>,
    pub(crate) certificate_file: Option<PathBuf>,
    pub(crate) key_file: Option<PathBuf>,
    /// The proxies whose `X-Forwarded-For` is believed.
    #[serde(deserialize_with = "networks")]
    pub(crate) trusted_proxies: Vec<IpNet>,
    /// The limit on connections. The limits on WebSockets and long polls are shares of it.
    #[serde(deserialize_with = "connection_count")]
    pub(crate) max_connections: usize,
    /// How long a client may take over its TLS handshake or headers, or leave an answer unread.
    #[serde(rename = "client_timeout_s", deserialize_with = "seconds")]
    pub(crate) client_timeout: Duration,
    /// The limit on each account's HTTP requests a second, or 0 for none.
    pub(crate) calls_per_second: u32,
}

impl Http {
    /// Whether browsers reach the gateway over TLS, its own or a reverse proxy's.
    pub(crate) fn is_https(&self) -> bool {
        match &self.public_url {
            Some(url) => url.scheme() == "https",
            None => self.certificate_file.is_some(),
        }
    }

    pub(super) fn paths(&mut self) -> Vec<&mut PathBuf> {
        self.certificate_file.iter_mut().chain(&mut self.key_file).collect()
    }
}

impl Default for Http {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 8080).into(),
            public_url: None,
            certificate_file: None,
            key_file: None,
            trusted_proxies: Vec::new(),
            max_connections: DEFAULT_MAX_CONNECTIONS,
            client_timeout: DEFAULT_CLIENT_TIMEOUT,
            calls_per_second: DEFAULT_CALLS_PER_SECOND,
        }
    }
}

pub(super) fn networks<'de, D: Deserializer<'de>>(value: D) -> Result<Vec<IpNet>, D::Error> {
    let network = |text: &String| {
        text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).map_err(|_| {
            Error::custom(format!("{text:?} is no address or network, such as 10.0.0.0/8"))
        })
    };
    Vec::<String>::deserialize(value)?.iter().map(network).collect()
}

fn connection_count<'de, D: Deserializer<'de>>(value: D) -> Result<usize, D::Error> {
    let count = usize::deserialize(value).ok().filter(|count| (8..=1_000_000).contains(count));
    count.ok_or_else(|| Error::custom("must be a whole number from 8 to 1000000"))
}
