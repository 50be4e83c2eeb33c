//! A desk's way into MCData: its feature tags, its service authorisation and its affiliations
//! (TS 24.282 7 and 8).

use std::time::Instant;

use rsip::Method;

use super::{
    Refusal, Server, addressed,
    affiliation::for_ever_or_not_at_all,
    attendance::Sender,
    desks::{Account, Publication},
    granted_seconds, of_service,
};
use crate::{
    body::{self, data_info::DataInfo, presence::Wish},
    sip::{Flow, Identity, Request, Response, Status, syntax},
};

const DATA_ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcdata";
const SHORT_DATA_ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds";
const SHORT_DATA_FEATURES: [&str; 2] =
    ["+g.3gpp.mcdata.sds", r#"+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds""#];

impl Server {
    pub(crate) fn is_for_data(&self, request: &Request) -> bool {
        Identity::parse(&request.uri).is_some_and(|uri| uri == self.data_psi)
    }

    pub(super) fn publish_for_data(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        if !request.body.is_empty() && !names_service(request, DATA_ICSI) {
            return Err(Refusal::NotForData);
        }
        let entity_tag = self.tokens.next();
        let seconds = match request.headers.get("Event").map(syntax::without_parameters) {
            Some("poc-settings") => self.authorise_for_data(now, flow, request, &entity_tag)?,
            Some("presence") => self.affiliate_for_data(now, flow, request)?,
            _ => return Err(Refusal::UnknownEvent),
        };
        Ok(Response::new(Status::OK).with("SIP-ETag", entity_tag).with("Expires", seconds))
    }

    /// Gives the desk that sent a MESSAGE, if that asks for short data and the desk is authorised.
    pub(super) fn check_short_data(
        &mut self,
        now: Instant,
        flow: Flow,
        message: &Request,
    ) -> Result<Sender, Refusal> {
        let has_features = names_short_data(message.headers.list("Accept-Contact"));
        if !has_features || !names_service(message, SHORT_DATA_ICSI) {
            return Err(Refusal::NotForData);
        }
        self.data_sender(now, flow, message)
    }

    /// Begins a MESSAGE with short data to a desk, if that can be reached.
    pub(super) fn short_data_to(
        &mut self,
        now: Instant,
        desk: &Identity,
    ) -> Option<(Flow, Request)> {
        let desk = self.desks.by_mcptt_id(desk)?;
        let binding = desk.data_binding(now)?;
        let message = Request::new(Method::Message, &binding.contact);
        let message = addressed(message, &self.data_psi, &desk.sip_uri, &mut self.tokens);
        Some((binding.flow, of_service(message, SHORT_DATA_ICSI, SHORT_DATA_FEATURES)))
    }

    fn data_sender(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Sender, Refusal> {
        self.admit_from_core(now, flow, request)?;
        let desk = self.desks.sender(now, flow, request);
        let desk =
            desk.filter(|it| it.data_binding(now).is_some()).ok_or(Refusal::UnknownSender)?;
        Ok(Sender::of(desk))
    }

    /// Gives the seconds that are granted. A desk that publishes anew loses its groups.
    fn authorise_for_data(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
        entity_tag: &str,
    ) -> Result<u64, Refusal> {
        self.admit_from_core(now, flow, request)?;
        let desk = self.desks.sender(now, flow, request).ok_or(Refusal::NotRegistered)?;
        if !desk.bindings.live(now).any(|binding| binding.has_short_data) {
            return Err(Refusal::NotRegisteredForData);
        }
        let seconds = granted_seconds(request.headers.get("Expires"))?;
        let former = request.headers.get("SIP-If-Match").map(|tag| {
            let mut publications = desk.data_publications.live(now);
            publications.find(|it| it.entity_tag == tag).cloned().ok_or(Refusal::UnknownEntityTag)
        });
        let client_id = match former.transpose()? {
            Some(former) if request.body.is_empty() => former.client_id,
            Some(_) => check_settings(now, desk, request)?,
            None => check_settings(now, desk, request).inspect(|_| desk.data_groups.clear())?,
        };
        desk.data_publications.revoke(|old| old.client_id == client_id);
        let publication =
            Publication { entity_tag: entity_tag.into(), client_id, is_authorising: true };
        desk.data_publications.grant(now, seconds, publication);
        Ok(seconds)
    }

    /// Gives the seconds that are granted. Groups that the desk is no member of are left out.
    fn affiliate_for_data(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<u64, Refusal> {
        let sender = self.data_sender(now, flow, request)?;
        let user = DataInfo::read(request)?.request_uri;
        if user.ok_or(Refusal::Malformed("mcdata-request-uri is missing"))? != sender.mcptt_id {
            return Err(Refusal::MayNotChangeAffiliation);
        }
        let seconds = for_ever_or_not_at_all(request)?;
        let mut wish = Wish::read_for_data(request)?;
        if wish.user != sender.mcptt_id {
            return Err(Refusal::Malformed("the entity is not the user in mcdata-request-uri"));
        }
        let desk = self.desks.by_sip_uri(&sender.sip_uri)?;
        if desk.data_publications.live(now).all(|it| it.client_id != wish.client_id) {
            return Err(Refusal::NoSuchDevice);
        }
        wish.wanted.retain(|group| {
            let policy = self.roster.groups.get(group).filter(|_| seconds > 0);
            policy.is_some_and(|policy| policy.admits(&desk.mcptt_id, desk.is_guest))
        });
        desk.data_groups = wish.wanted;
        Ok(seconds)
    }
}

/// Tells whether these Contact or Accept-Contact values have both feature tags of short data.
pub(super) fn names_short_data<'a>(values: impl Iterator<Item = &'a str>) -> bool {
    let values: Vec<_> = values.collect();
    let stated = |name| values.iter().filter_map(move |value| syntax::parameter(value, name));
    stated(SHORT_DATA_FEATURES[0]).next().is_some()
        && stated("+g.3gpp.icsi-ref").any(|icsi| icsi.contains("ims.icsi.mcdata.sds"))
}

/// A proxy may have turned the desk's preference into an assertion (RFC 6050).
fn names_service(request: &Request, icsi: &str) -> bool {
    let names = ["P-Preferred-Service", "P-Asserted-Service"];
    names.into_iter().any(|name| request.headers.list(name).any(|service| service == icsi))
}

/// Checks the bodies of an authorising PUBLISH, and gives the client's ID. A desk without a token
/// must need none for MCPTT, or have shown it there.
fn check_settings(now: Instant, desk: &Account, request: &Request) -> Result<String, Refusal> {
    let info = DataInfo::read(request)?;
    body::selects_profile(request)?;
    match (&info.access_token, &info.request_uri) {
        (Some(token), _) if desk.access_token.as_ref().is_none_or(|own| own == token) => {}
        (None, Some(user))
            if desk.is_authorised(now) && (desk.is_guest || *user == desk.mcptt_id) => {}
        (None, Some(_)) => return Err(Refusal::UnknownSender),
        _ => return Err(Refusal::AuthorisationFailed),
    }
    info.client_id.ok_or(Refusal::Malformed("mcdata-client-id is missing"))
}
