//! The `[xcap]` section: where the network keeps its documents.

use std::{path::PathBuf, time::Duration};

use serde::{Deserialize, Deserializer, de::Error};
use url::Url;

use super::{seconds, web_address};

/// The XCAP settings. In a path, `{id}` stands for the user's or the group's MCPTT ID, and
/// `{index}` for `profile_index`.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Xcap {
    /// The XCAP root URL. Without one, nothing is fetched.
    #[serde(deserialize_with = "root")]
    pub(crate) root: Option<Url>,
    /// The group management server's root, if it differs from `root`.
    #[serde(deserialize_with = "root")]
    pub(crate) group_root: Option<Url>,
    #[serde(deserialize_with = "path_with_id")]
    pub(crate) profile_path: String,
    pub(crate) profile_index: u8,
    #[serde(deserialize_with = "path_with_id")]
    pub(crate) group_path: String,
    pub(crate) service_configuration_path: String,
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(rename = "refresh_interval_s", deserialize_with = "seconds")]
    pub(crate) refresh_interval: Duration,
}

impl Default for Xcap {
    fn default() -> Self {
        Self {
            root: None,
            group_root: None,
            profile_path: "org.3gpp.mcptt.user-profile/users/{id}/mcptt-user-profile-{index}.xml"
                .into(),
            profile_index: 1,
            group_path: "org.openmobilealliance.groups/global/byGroupID/{id}".into(),
            service_configuration_path: "org.3gpp.mcptt.service-config/global/service-config.xml"
                .into(),
            ca_file: None,
            refresh_interval: Duration::from_secs(900),
        }
    }
}

/// Reads the root URL, which may hold no secret because it is shown to admins and in the log.
fn root<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Url>, D::Error> {
    match web_address(value)? {
        Some(url) if !url.username().is_empty() || url.password().is_some() => {
            Err(Error::custom("must have no user or password: each desk shows its access token"))
        }
        url => Ok(url),
    }
}

fn path_with_id<'de, D: Deserializer<'de>>(value: D) -> Result<String, D::Error> {
    let path = Some(String::deserialize(value)?).filter(|path| path.contains("{id}"));
    path.ok_or_else(|| Error::custom("must contain {id}, which stands for the MCPTT ID"))
}
