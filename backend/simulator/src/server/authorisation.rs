//! Service authorisation, by PUBLISH or in a REGISTER (TS 24.379 7.3, RFC 3903 6).

use std::time::Instant;

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};

use super::{Letter, Refusal, Server, desks::Publication, granted_seconds};
use crate::{
    Error,
    body::{self, Info, location},
    sip::{Flow, Identity, Request, Response, Status},
};

impl Server {
    pub(crate) fn forget_authorisation(&mut self, now: Instant, desk: &str) -> Result<(), Error> {
        let desk = self.desks.configured(desk)?;
        desk.needs_authorisation = true;
        desk.publications.revoke(|_| true);
        let sip_uri = desk.sip_uri.clone();
        self.review_desk(now, &sip_uri);
        Ok(())
    }

    pub(super) fn publish_settings(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        self.admit_from_core(now, flow, request)?;
        let desk = self.desks.sender(now, flow, request).ok_or(Refusal::NotRegistered)?;
        let sip_uri = desk.sip_uri.clone();
        let seconds = granted_seconds(request.headers.get("Expires"))?;

        let renewed_client = request.headers.get("SIP-If-Match").map(|tag| {
            let mut publications = desk.publications.live(now);
            let renewed = publications.find(|publication| publication.entity_tag == tag);
            Ok::<_, Refusal>(renewed.ok_or(Refusal::UnknownEntityTag)?.client_id.clone())
        });
        let client_id = match renewed_client.transpose()? {
            Some(client_id) if request.body.is_empty() => client_id,
            _ => {
                let info = Info::read(request)?;
                body::check_settings(request)?;
                self.check_token(&sip_uri, info)?
            }
        };
        let entity_tag = self.authorise(now, &sip_uri, client_id, seconds)?;
        Ok(Response::new(Status::OK).with("SIP-ETag", entity_tag).with("Expires", seconds))
    }

    /// Gives the ID of the client that the body authorises.
    pub(super) fn check_token(
        &mut self,
        sip_uri: &Identity,
        info: Info,
    ) -> Result<String, Refusal> {
        let desk = self.desks.by_sip_uri(sip_uri)?;
        let token = info.access_token.filter(|token| !token.is_empty());
        let token = token.ok_or(Refusal::AuthorisationFailed)?;
        if desk.access_token.as_ref().is_some_and(|expected| *expected != token) {
            return Err(Refusal::AuthorisationFailed);
        }
        let client_id = info.client_id.ok_or(Refusal::Malformed("mcptt-client-id is missing"))?;
        if let Some(mcptt_id) =
            named_user(&token).filter(|id| desk.is_guest && *id != desk.mcptt_id)
        {
            let former = self.desks.rename(sip_uri, mcptt_id)?;
            self.roster.remove(&former);
        }
        Ok(client_id)
    }

    /// Replaces the client's authorisation, and gives the new one's entity tag.
    pub(super) fn authorise(
        &mut self,
        now: Instant,
        sip_uri: &Identity,
        client_id: String,
        seconds: u64,
    ) -> Result<String, Refusal> {
        let desk = self.desks.by_sip_uri(sip_uri)?;
        let entity_tag = self.tokens.next();
        // TS 24.379 13.2.2: a client that is new to the server is told what to report.
        if self.configures_location && seconds > 0 && desk.publications.is_empty(now) {
            let info = Info { request_uri: Some(desk.mcptt_id.clone()), ..Info::default() };
            let location = Some(location::configuration());
            self.outbox.push_back(Letter { location, ..Letter::new(&desk.mcptt_id, info) });
        }
        desk.publications.revoke(|old| old.client_id == client_id);
        desk.stated_client_id = Some(client_id.clone());
        let publication = Publication { entity_tag: entity_tag.clone(), client_id };
        desk.publications.grant(now, seconds, publication);
        self.review_desk(now, sip_uri);
        Ok(entity_tag)
    }
}

/// The user of a token that is itself an MCPTT ID, or a JWT with the claim `mcptt_id`. The
/// simulator knows no identity provider, and so checks no signature.
fn named_user(token: &str) -> Option<Identity> {
    Identity::parse(token).or_else(|| {
        let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
        let claims: serde_json::Value = serde_json::from_slice(&claims).ok()?;
        Identity::parse(claims.get("mcptt_id")?.as_str()?)
    })
}
