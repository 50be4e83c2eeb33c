//! REGISTER (RFC 3261 10.3).

use std::time::Instant;

use super::{
    Refusal, SHORT_EXPIRES, Server, data::names_short_data, desks::Binding, granted_seconds,
};
use crate::{
    ServerHabit,
    body::Info,
    sip::{Flow, Request, Response, Status, Verdict, syntax},
};

/// An address for documentation (RFC 5737), which is only ever written and never sent to.
const REWRITTEN_CONTACT: &str = "sip:desk@203.0.113.9:41000";

impl Server {
    pub(crate) fn register(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let sip_uri = request.headers.identity("To");
        let sip_uri = sip_uri.ok_or(Refusal::Malformed("To is not the SIP URI of a user"))?;
        let is_rewriting = self.habits.has(ServerHabit::RewritesContact);
        let mut changes = contact_changes(request)?;
        for (_, seconds) in changes.iter_mut().filter(|_| is_rewriting) {
            *seconds = SHORT_EXPIRES.min(*seconds);
        }
        let desk = self.desks.find_or_admit(&sip_uri)?;
        if let Some(password) = &desk.password {
            match self.authenticator.check(now, request, &sip_uri, password) {
                Verdict::Accepted => {}
                Verdict::Nameless => return Err(Refusal::NoPrivateIdentity),
                Verdict::WrongCredentials => return Err(Refusal::WrongCredentials),
                Verdict::Challenged(challenge) => {
                    let response = Response::new(Status::UNAUTHORIZED);
                    return Ok(response.with("WWW-Authenticate", challenge));
                }
            }
        }

        let opened = match self.envelope_of(request) {
            Some(envelope) => self.open_from(&sip_uri, &envelope, request, true),
            None => Ok(None),
        };
        let opened = opened.inspect_err(|_| self.review_desk(now, &sip_uri))?;

        let desk = self.desks.by_sip_uri(&sip_uri)?;
        let longest = changes.iter().map(|(_, seconds)| *seconds).max();
        for (contact, seconds) in changes {
            desk.bindings.revoke(|binding| contact == "*" || binding.contact == contact);
            let stated = request.headers.list("Contact");
            let has_short_data =
                names_short_data(stated.filter(|it| syntax::address_uri(it) == contact));
            let contact = contact.into();
            desk.bindings.grant(now, seconds, Binding { contact, flow, has_short_data });
        }

        let mut response = Response::new(Status::OK);
        for (binding, time_left) in desk.bindings.with_time_left(now) {
            let seconds = time_left.as_millis().div_ceil(1000);
            let contact = if is_rewriting { REWRITTEN_CONTACT } else { &binding.contact };
            response = response.with("Contact", format!("<{contact}>;expires={seconds}"));
        }
        // TS 24.379 7.3.2: the MCPTT server sees the body only after the registrar has said yes,
        // so a wrong token leaves the desk registered and unknown.
        if let (Some(seconds), Ok(info)) = (longest, Info::read(opened.as_ref().unwrap_or(request)))
            && let Ok(client_id) = self.check_token(&sip_uri, info)
        {
            self.authorise(now, &sip_uri, client_id, seconds)?;
        }
        self.review_desk(now, &sip_uri);
        Ok(response
            // RFC 3608.
            .with("Service-Route", format!("<{};lr>", flow.local_uri("orig")))
            .with("P-Associated-URI", format!("<{sip_uri}>")))
    }
}

/// Each Contact's URI and the seconds that it is granted. All are checked before any is applied.
fn contact_changes(request: &Request) -> Result<Vec<(&str, u64)>, Refusal> {
    let change = |contact| {
        let asked = syntax::parameter(contact, "expires").or(request.headers.get("Expires"));
        match (syntax::address_uri(contact), granted_seconds(asked)?) {
            ("*", 0) => Ok(("*", 0)),
            (uri, seconds) if syntax::is_uri(uri) => Ok((uri, seconds)),
            _ => Err(Refusal::Malformed("a Contact is not a URI")),
        }
    };
    request.headers.list("Contact").map(change).collect()
}
