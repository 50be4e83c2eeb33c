//! The `[webhooks]` section.

use std::{net::IpAddr, path::PathBuf, time::Duration};

use ipnet::IpNet;
use serde::{Deserialize, Deserializer, de::Error};

use super::seconds;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Webhooks {
    /// The addresses that a webhook may reach although they are not public.
    #[serde(deserialize_with = "networks")]
    pub(crate) allowed_networks: Vec<IpNet>,
    #[serde(deserialize_with = "absolute_path")]
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(rename = "timeout_s", deserialize_with = "seconds")]
    pub(crate) timeout: Duration,
}

impl Default for Webhooks {
    fn default() -> Self {
        Self { allowed_networks: Vec::new(), ca_file: None, timeout: Duration::from_secs(15) }
    }
}

fn networks<'de, D: Deserializer<'de>>(value: D) -> Result<Vec<IpNet>, D::Error> {
    let network = |text: &String| {
        text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).map_err(|_| {
            Error::custom(format!("{text:?} is no address or network, such as 10.0.0.0/8"))
        })
    };
    Vec::<String>::deserialize(value)?.iter().map(network).collect()
}

fn absolute_path<'de, D: Deserializer<'de>>(value: D) -> Result<Option<PathBuf>, D::Error> {
    let path = Some(PathBuf::deserialize(value)?).filter(|path| path.is_absolute());
    path.map(Some).ok_or_else(|| Error::custom("must be an absolute path"))
}
