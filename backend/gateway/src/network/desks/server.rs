//! The MCPTT server, and what a desk sends to be known there (TS 24.379 7.2).

use anyhow::Result;
use mcptt::{ClientSettings, Outgoing, Proof};
use shared::{Secret, SipUri};
use sip::{BodySource, Occasion};

use super::Settings;
use crate::{
    config::{AuthoriseIn, Config},
    network::envelope::{self, Envelopes},
};

#[derive(Clone)]
pub(super) struct Server {
    pub(super) psi: SipUri,
    /// The participating MCData function, if the network has one.
    pub(super) data_psi: Option<SipUri>,
    authorise_in: AuthoriseIn,
    profile_index: u8,
}

impl Server {
    pub(super) fn new(config: &Config) -> Result<Self> {
        let (psi, authorise_in) = (config.mcptt.psi()?.clone(), config.mcptt.authorise_in);
        Ok(Self {
            psi,
            data_psi: config.mcdata.psi.clone(),
            authorise_in,
            profile_index: config.xcap.profile_index,
        })
    }

    /// The desk's access token, if it has one and this kind of request is to carry it.
    pub(super) fn token_in<'a>(
        &self,
        request: AuthoriseIn,
        desk: &'a Settings,
    ) -> Option<&'a Secret> {
        desk.service.access_token.as_ref().filter(|_| self.authorise_in == request)
    }

    /// Gives the REGISTER's body, which has the CSK if it has the token.
    pub(super) fn register_body(
        &self,
        desk: &Settings,
        envelopes: &Envelopes,
    ) -> Option<BodySource> {
        let body =
            mcptt::registration_body(&desk.sender, self.token_in(AuthoriseIn::Register, desk)?);
        Some(uploading(envelopes, body))
    }

    /// Every desk publishes its settings, because a server calls no client without an answer mode.
    pub(super) fn publication(&self, desk: &Settings, envelopes: &Envelopes) -> sip::Publish {
        let settings = self.settings(desk);
        let headers = envelope::headers_of(&settings);
        let body = match self.token_in(AuthoriseIn::Register, desk) {
            None => uploading(envelopes, settings.envelope),
            Some(_) => {
                let envelopes = envelopes.clone();
                BodySource::new(move |_| {
                    std::future::ready(envelopes.seal(settings.envelope.clone()))
                })
            }
        };
        let (uri, event) = (self.psi.to_string(), "poc-settings".to_owned());
        sip::Publish {
            uri,
            event,
            expires: mcptt::EXPIRES_NEVER,
            headers,
            body,
            renews_subscriptions: true,
        }
    }

    pub(super) fn settings(&self, desk: &Settings) -> Outgoing {
        let token = self.token_in(AuthoriseIn::Publish, desk);
        let proof = token.map_or(Proof::User(&desk.mcptt_id), Proof::Token);
        mcptt::service_settings(&desk.sender, proof, self.client_settings(desk))
    }

    /// Writes the PUBLISH for the MCData server, which no REGISTER gives the token.
    pub(super) fn data_settings(&self, desk: &Settings) -> Outgoing {
        let proof =
            desk.service.access_token.as_ref().map_or(Proof::User(&desk.mcptt_id), Proof::Token);
        mcptt::mcdata::service_settings(&desk.sender, proof, self.client_settings(desk))
    }

    fn client_settings(&self, desk: &Settings) -> ClientSettings {
        ClientSettings { auto_answer: desk.service.auto_answer, profile_index: self.profile_index }
    }
}

fn uploading(envelopes: &Envelopes, body: mcptt::Envelope<'static>) -> BodySource {
    let envelopes = envelopes.clone();
    BodySource::new(move |occasion| {
        let (envelopes, body) = (envelopes.clone(), body.clone());
        async move { envelopes.seal_with_csk(body, occasion == Occasion::Initial).await }
    })
}
