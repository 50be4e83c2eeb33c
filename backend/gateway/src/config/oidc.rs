//! The `[oidc]` section.

use std::path::PathBuf;

use openidconnect::IssuerUrl;
use serde::{Deserialize, Deserializer, de::Error};
use shared::{AccountName, Agency, RightsTemplate, Role};
use url::{Host, Url};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Oidc {
    #[serde(deserialize_with = "issuer")]
    pub(crate) issuer: IssuerUrl,
    pub(crate) client_id: String,
    /// The file with the client secret. A public client has none.
    pub(crate) client_secret_file: Option<PathBuf>,
    pub(crate) ca_file: Option<PathBuf>,
    /// The text of the console's button.
    #[serde(default = "default_label")]
    pub(crate) label: String,
    #[serde(default = "default_scopes")]
    pub(crate) scopes: Vec<String>,
    #[serde(default = "default_acr_values")]
    pub(crate) acr_values: Vec<String>,
    /// The claim that `rules` are matched against.
    #[serde(default = "default_claim")]
    pub(crate) claim: String,
    #[serde(default)]
    pub(crate) rules: Vec<SignOnRule>,
}

/// What a person is given if their claim has this value.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignOnRule {
    pub(crate) value: String,
    pub(crate) role: Role,
    pub(crate) agency: Option<Agency>,
    #[serde(default)]
    pub(crate) desks: Vec<AccountName>,
    /// The rights of a new account. After that they are the admin's to change.
    pub(crate) rights: Option<RightsTemplate>,
}

impl Oidc {
    /// Adds a service's scope, unless one with `sign` in it is there: releases differ on the spelling.
    pub(super) fn ask_for(&mut self, service: &str, sign: &str) {
        if !self.scopes.iter().any(|scope| scope.contains(sign)) {
            self.scopes.push(format!("3gpp:mc:{service}"));
        }
    }

    pub(super) fn paths(&mut self) -> Vec<&mut PathBuf> {
        self.client_secret_file.iter_mut().chain(&mut self.ca_file).collect()
    }
}

/// Whether tokens may travel to this address: over TLS, or without leaving the machine.
pub(crate) fn is_confidential(url: &Url) -> bool {
    let is_loopback = url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    });
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback)
}

fn issuer<'de, D: Deserializer<'de>>(value: D) -> Result<IssuerUrl, D::Error> {
    let issuer = IssuerUrl::new(String::deserialize(value)?).ok();
    let issuer = issuer.filter(|issuer| is_confidential(issuer.url()));
    issuer.ok_or_else(|| Error::custom("must be an https:// URL, or an http:// one on loopback"))
}

fn default_label() -> String {
    "Sign in with single sign-on".to_owned()
}

fn default_claim() -> String {
    "groups".to_owned()
}

fn default_scopes() -> Vec<String> {
    let scopes = [
        "openid",
        "3gpp:mc:ptt_service",
        "3gpp:mc:ptt_config_management_service",
        "3gpp:mc:ptt_group_management_service",
    ];
    scopes.map(String::from).into()
}

fn default_acr_values() -> Vec<String> {
    vec!["3gpp:acr:password".to_owned()]
}
