//! The MCPTT server, and what a desk sends to be known there (TS 24.379 7.2).

use anyhow::Result;
use mcptt::{ClientSettings, Proof};
use shared::{Secret, SipUri};

use super::Settings;
use crate::{
    config::{AuthoriseIn, Config},
    network::envelope,
};

#[derive(Clone)]
pub(super) struct Server {
    pub(super) psi: SipUri,
    authorise_in: AuthoriseIn,
    profile_index: u8,
}

impl Server {
    pub(super) fn new(config: &Config) -> Result<Self> {
        let (psi, authorise_in) = (config.mcptt.psi()?.clone(), config.mcptt.authorise_in);
        Ok(Self { psi, authorise_in, profile_index: config.xcap.profile_index })
    }

    /// The desk's access token, if it has one and this kind of request is to carry it.
    pub(super) fn token_in<'a>(
        &self,
        request: AuthoriseIn,
        desk: &'a Settings,
    ) -> Option<&'a Secret> {
        desk.service.access_token.as_ref().filter(|_| self.authorise_in == request)
    }

    pub(super) fn register_body(&self, desk: &Settings) -> Option<sip::Body> {
        let token = self.token_in(AuthoriseIn::Register, desk)?;
        Some(envelope::seal(mcptt::registration_body(&desk.sender, token)))
    }

    /// Every desk publishes its settings, because a server calls no client without an answer mode.
    pub(super) fn publication(&self, desk: &Settings) -> sip::Publish {
        let token = self.token_in(AuthoriseIn::Publish, desk);
        let proof = token.map_or(Proof::User(&desk.mcptt_id), Proof::Token);
        let settings = ClientSettings {
            auto_answer: desk.service.auto_answer,
            profile_index: self.profile_index,
        };
        let (headers, body) =
            envelope::seal_for_refreshing(mcptt::service_settings(&desk.sender, proof, settings));
        let (uri, event) = (self.psi.to_string(), "poc-settings".to_owned());
        sip::Publish { uri, event, expires: mcptt::EXPIRES_NEVER, headers, body }
    }
}
