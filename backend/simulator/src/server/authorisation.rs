//! Service authorisation by PUBLISH (TS 24.379 7.3, RFC 3903 6).

use std::time::Instant;

use super::{
    Refusal, Server,
    desks::{Account, Publication},
    granted_seconds,
};
use crate::{
    body::{self, Info},
    sip::{Flow, Request, Response, Status, syntax},
};

impl Server {
    pub(crate) fn publish(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        self.check_addressed_to_psi(request)?;
        if request.headers.get("Event").map(syntax::without_parameters) != Some("poc-settings") {
            return Err(Refusal::UnknownEvent);
        }
        let desk = self.desks.sender(now, flow, request);
        let desk = desk.ok_or(Refusal::NotRegistered)?;
        let seconds = granted_seconds(request.headers.get("Expires"))?;

        let renewed_client = request.headers.get("SIP-If-Match").map(|tag| {
            let mut publications = desk.publications.live(now);
            let renewed = publications.find(|publication| publication.entity_tag == tag);
            Ok::<_, Refusal>(renewed.ok_or(Refusal::UnknownEntityTag)?.client_id.clone())
        });
        let client_id = match renewed_client.transpose()? {
            Some(client_id) if request.body.is_empty() => client_id,
            _ => authorise(desk, request)?,
        };

        let entity_tag = self.tokens.next();
        let response =
            Response::new(Status::OK).with("SIP-ETag", &entity_tag).with("Expires", seconds);
        desk.publications.revoke(|old| old.client_id == client_id);
        let publication = Publication { entity_tag, client_id };
        desk.publications.grant(now, seconds, publication);
        Ok(response)
    }
}

/// Checks the body of a PUBLISH, and gives the ID of the client that it authorises.
fn authorise(desk: &Account, request: &Request) -> Result<String, Refusal> {
    let info = Info::read(request)?;
    body::check_settings(request)?;
    if desk.access_token.is_some() && desk.access_token != info.access_token {
        return Err(Refusal::AuthorisationFailed);
    }
    info.client_id.ok_or(Refusal::Malformed("mcptt-client-id is missing"))
}
