//! The `[oidc]` section.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Oidc {}

impl Oidc {
    pub(super) fn paths(&mut self) -> Vec<&mut PathBuf> {
        Vec::new()
    }
}
