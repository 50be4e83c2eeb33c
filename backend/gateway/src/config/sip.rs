//! The `[sip]` section.

use std::{
    fmt::Display, net::SocketAddr, num::NonZeroU8, path::PathBuf, str::FromStr, time::Duration,
};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Deserializer, de::Error};

use super::parsed;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sip {
    pub(crate) listen: SocketAddr,
    /// The SIP proxies, in order of preference.
    #[serde(rename = "proxy", deserialize_with = "one_or_several")]
    pub(crate) proxies: Vec<sip::Proxy>,
    #[serde(deserialize_with = "one_or_several")]
    trusted_peers: Vec<sip::TrustedPeer>,
    #[serde(deserialize_with = "parsed")]
    pub(crate) public_address: Option<sip::PublicAddress>,
    name_server: Option<SocketAddr>,
    /// How often a quiet proxy is probed, for one that is too slow for the default.
    keep_alive_s: Option<NonZeroU8>,
    tls_ca_file: Option<PathBuf>,
    tls_certificate_file: Option<PathBuf>,
    tls_key_file: Option<PathBuf>,
    tls_server_name: Option<String>,
    /// `check --report` sets this to capture the SIP messages.
    #[serde(skip)]
    pub(crate) tap: Option<sip::Tap>,
}

impl Sip {
    pub(crate) fn endpoint(&self) -> Result<sip::Config> {
        let unset = "sip.proxy is not set: name the SIP proxy in the config file";
        let first = self.proxies.first().context(unset)?;
        let client_certificate =
            match (self.tls_certificate_file.clone(), self.tls_key_file.clone()) {
                (Some(certificate_file), Some(key_file)) => {
                    Some(sip::ClientCertificate { certificate_file, key_file })
                }
                (None, None) => None,
                _ => bail!("sip.tls_certificate_file and sip.tls_key_file must be set together"),
            };
        let mut timers = sip::Timers::default();
        timers.keep_alive =
            self.keep_alive_s.map_or(timers.keep_alive, |it| Duration::from_secs(it.get().into()));
        Ok(sip::Config {
            timers,
            proxies: self.proxies.clone(),
            trusted_peers: self.trusted_peers.clone(),
            public_address: self.public_address.clone(),
            name_server: self.name_server,
            tls: sip::Tls {
                ca_file: self.tls_ca_file.clone(),
                client_certificate,
                server_name: self.tls_server_name.clone(),
            },
            tap: self.tap.clone(),
            ..sip::Config::new(self.listen, first.clone())
        })
    }

    pub(super) fn paths(&mut self) -> Vec<&mut PathBuf> {
        let paths = [&mut self.tls_ca_file, &mut self.tls_certificate_file, &mut self.tls_key_file];
        paths.into_iter().flatten().collect()
    }
}

impl Default for Sip {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 5062).into(),
            proxies: Vec::new(),
            trusted_peers: Vec::new(),
            public_address: None,
            name_server: None,
            keep_alive_s: None,
            tls_ca_file: None,
            tls_certificate_file: None,
            tls_key_file: None,
            tls_server_name: None,
            tap: None,
        }
    }
}

fn one_or_several<'de, D, T>(value: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "must be a text or a list of texts")]
    enum Texts {
        One(String),
        Several(Vec<String>),
    }
    let texts = match Texts::deserialize(value)? {
        Texts::One(text) => vec![text],
        Texts::Several(texts) => texts,
    };
    texts.iter().map(|text| text.parse().map_err(Error::custom)).collect()
}
