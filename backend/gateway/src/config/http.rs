//! The `[http]` section.

use std::{net::SocketAddr, path::PathBuf};

use serde::Deserialize;
use url::Url;

use super::web_address;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Http {
    pub(crate) listen: SocketAddr,
    /// The address in the browser, where a reverse proxy makes it differ from `listen`.
    #[serde(deserialize_with = "web_address")]
    pub(crate) public_url: Option<Url>,
}

impl Http {
    pub(super) fn paths(&mut self) -> Vec<&mut PathBuf> {
        Vec::new()
    }
}

impl Default for Http {
    fn default() -> Self {
        Self { listen: ([127, 0, 0, 1], 8080).into(), public_url: None }
    }
}
