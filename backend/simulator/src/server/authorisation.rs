//! Service authorisation, by PUBLISH or in a REGISTER (TS 24.379 7.3, RFC 3903 6).

use std::time::Instant;

use base64::{Engine as _, prelude::BASE64_URL_SAFE_NO_PAD};

use super::{Letter, Refusal, SHORT_EXPIRES, Server, desks::Publication, granted_seconds};
use crate::{
    Error, ServerHabit,
    affiliation::made_up_client_id,
    body::{self, Info, location},
    sip::{Flow, Identity, Request, Response, Status},
};

impl Server {
    pub(crate) fn forget_authorisation(&mut self, now: Instant, desk: &str) -> Result<(), Error> {
        let desk = self.desks.configured(desk)?;
        desk.needs_authorisation = true;
        desk.authorisations.revoke(|_| true);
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
        let needs_body = self.habits.has(ServerHabit::RefreshNeedsBody);
        let seconds = granted_seconds(request.headers.get("Expires"))?;
        let seconds = if needs_body { seconds.min(SHORT_EXPIRES) } else { seconds };

        let former = request.headers.get("SIP-If-Match").map(|tag| {
            let mut publications = desk.publications.live(now);
            publications.find(|it| it.entity_tag == tag).cloned().ok_or(Refusal::UnknownEntityTag)
        });
        let former = former.transpose()?;
        let (client_id, is_authorising) = match &former {
            Some(former) if request.body.is_empty() && (seconds == 0 || !needs_body) => {
                (former.client_id.clone(), former.is_authorising)
            }
            _ => self.check_settings(now, &sip_uri, request)?,
        };
        if former.is_none() {
            self.log_in_anew(now, &sip_uri)?;
        }
        if is_authorising {
            self.authorise(now, &sip_uri, client_id.clone(), seconds)?;
        }
        let entity_tag = self.tokens.next();
        let publications = &mut self.desks.by_sip_uri(&sip_uri)?.publications;
        publications.revoke(|old| old.client_id == client_id);
        let publication = Publication {
            entity_tag: entity_tag.clone(),
            client_id: client_id.clone(),
            is_authorising,
        };
        publications.grant(now, seconds, publication);
        self.learn_client_id(now, &sip_uri, &client_id);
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
        let is_bound = self.habits.has(ServerHabit::ProvisionedClientId) && !desk.is_guest;
        if is_bound && client_id != made_up_client_id(&desk.mcptt_id, 0) {
            return Err(Refusal::AuthorisationFailed);
        }
        if let Some(mcptt_id) =
            named_user(&token).filter(|id| desk.is_guest && *id != desk.mcptt_id)
        {
            let former = self.desks.rename(sip_uri, mcptt_id)?;
            self.roster.remove(&former);
        }
        Ok(client_id)
    }

    /// Replaces the client's authorisation.
    pub(super) fn authorise(
        &mut self,
        now: Instant,
        sip_uri: &Identity,
        client_id: String,
        seconds: u64,
    ) -> Result<(), Refusal> {
        let desk = self.desks.by_sip_uri(sip_uri)?;
        // TS 24.379 13.2.2: a client that is new to the server is told what to report.
        if self.configures_location && seconds > 0 && desk.authorisations.is_empty(now) {
            let info = Info { request_uri: Some(desk.mcptt_id.clone()), ..Info::default() };
            let location = Some(location::configuration());
            self.outbox.push_back(Letter { location, ..Letter::new(&desk.mcptt_id, info) });
        }
        desk.authorisations.revoke(|old| *old == client_id);
        desk.stated_client_id = Some(client_id.clone());
        desk.authorisations.grant(now, seconds, client_id);
        self.review_desk(now, sip_uri);
        Ok(())
    }

    /// Checks a PUBLISH's bodies, and gives the client's ID and whether they authorise it.
    fn check_settings(
        &mut self,
        now: Instant,
        sip_uri: &Identity,
        request: &Request,
    ) -> Result<(String, bool), Refusal> {
        let info = Info::read(request)?;
        if !body::selects_profile(request)? && self.habits.has(ServerHabit::WantsProfileIndex) {
            return Err(Refusal::Malformed("user-profile-index is missing"));
        }
        match &info.request_uri {
            // TS 24.379 7.3.4: settings alone are taken from a client that is authorised already.
            Some(user) if info.access_token.is_none() => {
                let desk = self.desks.by_sip_uri(sip_uri)?;
                if !desk.is_authorised(now) || !desk.is_guest && *user != desk.mcptt_id {
                    return Err(Refusal::UnknownSender);
                }
                Ok((info.client_id.ok_or(Refusal::Malformed("mcptt-client-id is missing"))?, false))
            }
            _ if self.habits.has(ServerHabit::TokenInRegister) => Err(Refusal::AuthorisationFailed),
            _ => Ok((self.check_token(sip_uri, info)?, true)),
        }
    }

    /// Forgets a desk's groups, aliases, subscriptions and calls. Only of the calls is the desk told.
    fn log_in_anew(&mut self, now: Instant, sip_uri: &Identity) -> Result<(), Refusal> {
        let user = self.desks.by_sip_uri(sip_uri)?.mcptt_id.clone();
        for tag in self.watchers.tags(|watch| watch.watcher == *sip_uri) {
            self.watchers.forget(&tag);
        }
        self.roster.remove(&user);
        self.release_aliases(now, &user);
        self.logins.push_back(user);
        Ok(())
    }
}

/// The user of a token that is itself an MCPTT ID, or a JWT with the claim `mcptt_id`. The
/// simulator knows no identity provider, and so checks no signature.
pub(super) fn named_user(token: &str) -> Option<Identity> {
    Identity::parse(token).or_else(|| {
        let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
        let claims: serde_json::Value = serde_json::from_slice(&claims).ok()?;
        Identity::parse(claims.get("mcptt_id")?.as_str()?)
    })
}
