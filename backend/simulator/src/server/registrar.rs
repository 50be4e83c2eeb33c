//! REGISTER (RFC 3261 10.3).

use std::time::Instant;

use super::{Refusal, Server, desks::Binding, granted_seconds};
use crate::{
    body::Info,
    sip::{Flow, Request, Response, Status, Verdict, syntax},
};

impl Server {
    pub(crate) fn register(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let sip_uri = request.headers.identity("To");
        let sip_uri = sip_uri.ok_or(Refusal::Malformed("To is not the SIP URI of a user"))?;
        let changes = contact_changes(request)?;
        let desk = self.desks.find_or_admit(&sip_uri)?;
        if let Some(password) = &desk.password {
            match self.authenticator.check(now, request, &sip_uri, password) {
                Verdict::Accepted => {}
                Verdict::WrongCredentials => return Err(Refusal::WrongCredentials),
                Verdict::Challenged(challenge) => {
                    let response = Response::new(Status::UNAUTHORIZED);
                    return Ok(response.with("WWW-Authenticate", challenge));
                }
            }
        }

        let longest = changes.iter().map(|(_, seconds)| *seconds).max();
        for (contact, seconds) in changes {
            desk.bindings.revoke(|binding| contact == "*" || binding.contact == contact);
            let contact = contact.into();
            desk.bindings.grant(now, seconds, Binding { contact, flow });
        }

        let mut response = Response::new(Status::OK);
        for (binding, time_left) in desk.bindings.with_time_left(now) {
            let seconds = time_left.as_millis().div_ceil(1000);
            response = response.with("Contact", format!("<{}>;expires={seconds}", binding.contact));
        }
        // TS 24.379 7.3.2: the MCPTT server sees the body only after the registrar has said yes,
        // so a wrong token leaves the desk registered and unknown.
        if let (Some(seconds), Ok(info)) = (longest, Info::read(request))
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
