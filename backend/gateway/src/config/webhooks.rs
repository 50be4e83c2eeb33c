//! The `[webhooks]` section.

use std::{path::PathBuf, time::Duration};

use ipnet::IpNet;
use serde::Deserialize;

use super::{http::networks, seconds};

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Webhooks {
    /// The addresses that a webhook may reach although they are not public.
    #[serde(deserialize_with = "networks")]
    pub(crate) allowed_networks: Vec<IpNet>,
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(rename = "timeout_s", deserialize_with = "seconds")]
    pub(crate) timeout: Duration,
}

impl Default for Webhooks {
    fn default() -> Self {
        Self { allowed_networks: Vec::new(), ca_file: None, timeout: Duration::from_secs(15) }
    }
}
