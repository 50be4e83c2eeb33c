//! The settings: a TOML file, with environment variables over it. See `docs/configuration.md`.

mod database;
mod http;
mod layers;
mod log;
mod map;
mod mcdata;
mod media;
mod metrics;
mod oidc;
mod retention;
mod security;
mod sip;
mod webhooks;
mod xcap;

use std::{
    net::IpAddr,
    num::NonZeroU16,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use anyhow::{Context, Result};
use mcptt::ElementNames;
use serde::{Deserialize, Deserializer, de::Error};
use shared::{McpttId, SipUri};
use url::Url;

pub(crate) use self::{
    database::*, http::*, log::*, map::*, mcdata::*, media::*, metrics::*, oidc::*, retention::*,
    security::*, sip::*, webhooks::*, xcap::*,
};
use crate::util::files;

/// The settings file that is read if it exists and `--config` names no other.
const DEFAULT_FILE: &str = "mcptt-dispatch.toml";

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub(crate) http: Http,
    pub(crate) database: Database,
    pub(crate) cluster: Cluster,
    pub(crate) sip: Sip,
    pub(crate) mcptt: Mcptt,
    pub(crate) mcdata: Mcdata,
    pub(crate) patches: Patches,
    pub(crate) media: Media,
    pub(crate) alerts: Alerts,
    pub(crate) console: Console,
    pub(crate) map: Map,
    pub(crate) retention: Retention,
    pub(crate) recording: Recording,
    pub(crate) secrets: Secrets,
    pub(crate) metrics: Metrics,
    pub(crate) log: Log,
    pub(crate) webhooks: Webhooks,
    pub(crate) oidc: Option<Oidc>,
    pub(crate) xcap: Xcap,
    pub(crate) security: Option<Security>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Mcptt {
    pub(crate) psi: Option<SipUri>,
    #[serde(rename = "outcome_timeout_s", deserialize_with = "seconds")]
    pub(crate) outcome_timeout: Duration,
    #[serde(rename = "affiliation_timeout_s", deserialize_with = "seconds")]
    pub(crate) affiliation_timeout: Duration,
    pub(crate) element_names: ElementNames,
    pub(crate) authorise_in: AuthoriseIn,
    /// The group that lends patches and ad hoc groups its settings and keys. Absent: one of the directory's.
    pub(crate) preconfigured_group: Option<McpttId>,
}

/// The request that carries the access token (TS 24.379 7.2.1, 7.2.2).
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AuthoriseIn {
    Publish,
    Register,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Alerts {
    /// An alert that nobody has acknowledged in this time goes to every attended desk.
    #[serde(rename = "escalate_after_s", deserialize_with = "seconds")]
    pub(crate) escalate_after: Duration,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Patches {
    /// A desk is reminded of its patch when that has had no call for this long.
    #[serde(rename = "remind_after_s", deserialize_with = "seconds")]
    pub(crate) remind_after: Duration,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Secrets {
    key_file: Option<PathBuf>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Console {
    /// The address of a map, with `{lat}` and `{lon}` where a position's degrees go.
    #[serde(deserialize_with = "map_address")]
    pub(crate) map_url: Option<String>,
}

impl Config {
    pub(crate) fn load(named: Option<&Path>) -> Result<Self> {
        let default = Path::new(DEFAULT_FILE);
        let Some(path) = named.or(default.exists().then_some(default)) else {
            return Self::from_text("");
        };
        let text = files::read_text(path)?;
        let mut config = Self::from_text(&text).with_context(|| path.display().to_string())?;
        config.resolve_paths(path.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    /// Reads settings from TOML text. The environment overrides it, and relative paths stay.
    pub(crate) fn from_text(text: &str) -> Result<Self> {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        let mut config = layers::merge(text, variables)?;
        if let Some((oidc, _)) = config.oidc.as_mut().zip(config.security.as_ref()) {
            oidc.ask_for("ptt_key_management_service", "key_management");
        }
        if let Some((oidc, _)) = config.oidc.as_mut().zip(config.mcdata.psi.as_ref()) {
            oidc.ask_for("data_service", "data_service");
        }
        Ok(config)
    }

    /// Sets up the media ports. Returns `None` if they need `outward`, the address that faces the
    /// SIP proxy, and that is not known.
    pub(crate) fn ports(&self, outward: Option<IpAddr>) -> Result<Option<::media::Ports>> {
        let Media { listen, public_address, ports, talk_limit, queueing, tap, .. } =
            self.media.clone();
        let local = listen.unwrap_or(self.sip.listen.ip());
        let own = Some(local).filter(|local| !local.is_unspecified());
        let Some(advertised) = public_address.or(own).or(outward) else { return Ok(None) };
        let ports = ::media::Ports::new(local, advertised, ports).context("[media]")?;
        Ok(Some(
            ports
                .with_settings(::media::Settings { talk_limit, queueing, ..Default::default() })
                .with_tap(tap),
        ))
    }

    /// Checks what serving needs, so that a standby finds a fault now and not when it takes over.
    pub(crate) fn check_for_serving(&self) -> Result<()> {
        self.sip.endpoint()?;
        self.mcptt.psi()?;
        self.security.as_ref().map(Security::preshared_keys).transpose()?;
        self.ports(None).map(drop)
    }

    pub(crate) fn key_file(&self) -> PathBuf {
        self.secrets.key_file.clone().unwrap_or_else(|| match &self.database.url {
            Location::Sqlite(path) => path.with_extension("key"),
            Location::Postgres(_) => "dispatch.key".into(),
        })
    }

    /// By default the spool lies beside the SQLite file, or else beside the key file.
    pub(crate) fn spool_folder(&self) -> PathBuf {
        self.database.spool.clone().unwrap_or_else(|| match &self.database.url {
            Location::Sqlite(path) => path.with_extension("spool"),
            Location::Postgres(_) => self.key_file().with_extension("spool"),
        })
    }

    /// Resolves relative paths against `folder`, so a command finds the same files from anywhere.
    fn resolve_paths(&mut self, folder: &Path) {
        self.secrets.key_file = Some(self.key_file());
        let database = match &mut self.database.url {
            Location::Sqlite(path) => Some(path),
            Location::Postgres(_) => None,
        };
        let paths = [
            database,
            self.database.spool.as_mut(),
            self.secrets.key_file.as_mut(),
            self.map.file.as_mut(),
            self.map.ca_file.as_mut(),
            self.xcap.ca_file.as_mut(),
            self.webhooks.ca_file.as_mut(),
        ];
        let of_sections =
            self.http.paths().into_iter().chain(self.oidc.iter_mut().flat_map(Oidc::paths));
        let of_sections = of_sections.chain(self.security.iter_mut().flat_map(Security::paths));
        for path in paths.into_iter().flatten().chain(self.sip.paths()).chain(of_sections) {
            *path = folder.join(&path);
        }
    }
}

impl Mcptt {
    pub(crate) fn psi(&self) -> Result<&SipUri> {
        self.psi.as_ref().context("mcptt.psi is not set: name the MCPTT server in the config file")
    }
}

impl Default for Mcptt {
    fn default() -> Self {
        Self {
            psi: None,
            outcome_timeout: Duration::from_secs(60),
            affiliation_timeout: Duration::from_secs(10),
            element_names: ElementNames::default(),
            authorise_in: AuthoriseIn::Publish,
            preconfigured_group: None,
        }
    }
}

impl Default for Alerts {
    fn default() -> Self {
        Self { escalate_after: Duration::from_secs(20) }
    }
}

impl Default for Patches {
    fn default() -> Self {
        Self { remind_after: Duration::from_secs(900) }
    }
}

fn parsed<'de, D, T>(value: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: std::fmt::Display>,
{
    String::deserialize(value)?.parse().map(Some).map_err(Error::custom)
}

fn web_address<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Url>, D::Error> {
    match String::deserialize(value)?.parse::<Url>() {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Some(url)),
        _ => Err(Error::custom("must be a URL that starts with http:// or https://")),
    }
}

fn map_address<'de, D: Deserializer<'de>>(value: D) -> Result<Option<String>, D::Error> {
    let url = String::deserialize(value)?;
    let is_sound = (url.starts_with("https://") || url.starts_with("http://"))
        && url.contains("{lat}")
        && url.contains("{lon}");
    is_sound.then_some(Some(url)).ok_or(Error::custom("must be a web address with {lat} and {lon}"))
}

fn seconds<'de, D: Deserializer<'de>>(value: D) -> Result<Duration, D::Error> {
    NonZeroU16::deserialize(value)
        .map(|seconds| Duration::from_secs(seconds.get().into()))
        .map_err(|_| Error::custom("must be a whole number of seconds from 1 to 65535"))
}
