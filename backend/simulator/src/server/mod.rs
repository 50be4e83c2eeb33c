//! The registrar and the MCPTT server: who is on the network, and what they may ask.

mod authorisation;
mod desks;
mod leases;
mod refusal;
mod registrar;
mod remote_call;

use std::{
    collections::{HashMap, HashSet},
    time::Instant,
};

use rsip::Method;

use self::desks::Desks;
pub(crate) use self::refusal::Refusal;
use crate::{
    Error, Network,
    body::Form,
    radio::Terminal,
    sip::{Authenticator, Flow, Identity, Request, Response, Tokens, syntax},
};

const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
const MCPTT_FEATURE: &str = "+g.3gpp.mcptt";
const ICSI_FEATURE: &str = r#"+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;

/// The longest registration or service authorisation that is granted, in seconds.
const MAX_EXPIRES: u64 = 3600;

pub(crate) struct Server {
    psi: Identity,
    radios: HashMap<Identity, Terminal>,
    groups: HashMap<Identity, GroupPolicy>,
    desks: Desks,
    authenticator: Authenticator,
    tokens: Tokens,
}

struct GroupPolicy {
    preconfigured_only: bool,
}

impl Server {
    pub(crate) fn new(network: &Network, mut tokens: Tokens) -> Result<Self, Error> {
        check_distinct(network)?;
        let mut radios = HashMap::new();
        for (place, radio) in network.radios.iter().enumerate() {
            let terminal = Terminal::new(radio, Form::nth(place))?;
            radios.insert(terminal.id.clone(), terminal);
        }
        let mut groups = HashMap::new();
        for group in &network.groups {
            let policy = GroupPolicy { preconfigured_only: group.preconfigured_only };
            groups.insert(Identity::configured(&group.id)?, policy);
        }
        let psi = Identity::configured(&network.psi)?;
        Ok(Self {
            desks: Desks::new(network, psi.host())?,
            psi,
            radios,
            groups,
            authenticator: Authenticator::new(tokens.fork()),
            tokens,
        })
    }

    pub(crate) fn host(&self) -> &str {
        self.psi.host()
    }

    pub(crate) fn radio(&self, id: &Identity) -> Option<&Terminal> {
        self.radios.get(id)
    }

    pub(crate) fn handle_closed(&mut self, flow: Flow) {
        self.desks.forget_flow(flow);
    }

    pub(crate) fn publish(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        self.check_addressed_to_psi(request)?;
        match request.headers.get("Event").map(syntax::without_parameters) {
            Some("poc-settings") => self.publish_settings(now, flow, request),
            _ => Err(Refusal::UnknownEvent),
        }
    }

    /// Begins a request from the participating function to a desk, if that can be reached.
    pub(crate) fn request_to_desk(
        &mut self,
        now: Instant,
        method: Method,
        mcptt_id: &Identity,
    ) -> Option<(Flow, Request)> {
        let desk = self.desks.by_mcptt_id(mcptt_id)?;
        let binding = desk.bindings.live(now).last()?;
        if !desk.is_authorised(now) {
            return None;
        }
        let mut request = Request::new(method, &binding.contact)
            .with("From", format!("<{}>;tag={}", self.psi, self.tokens.next()))
            .with("To", format!("<{}>", desk.sip_uri))
            .with("Call-ID", self.tokens.next())
            .with("CSeq", format!("1 {method}"))
            .with("P-Asserted-Identity", format!("<{}>", self.psi))
            .with("P-Asserted-Service", ICSI);
        for feature in [MCPTT_FEATURE, ICSI_FEATURE] {
            request = request.with("Accept-Contact", format!("*;{feature};require;explicit"));
        }
        if method == Method::Invite {
            let session = binding.flow.local_uri(&self.tokens.next());
            let contact = format!("<{session}>;{MCPTT_FEATURE};{ICSI_FEATURE};isfocus");
            request = request.with("Contact", contact);
        }
        Some((binding.flow, request))
    }

    fn check_addressed_to_psi(&self, request: &Request) -> Result<(), Refusal> {
        match Identity::parse(&request.uri) {
            Some(uri) if uri == self.psi => Ok(()),
            _ => Err(Refusal::NoSuchService),
        }
    }
}

/// The seconds to grant for an `Expires` value or parameter.
fn granted_seconds(asked: Option<&str>) -> Result<u64, Refusal> {
    let asked = asked.map_or(Ok(MAX_EXPIRES), str::parse);
    let asked = asked.map_err(|_| Refusal::Malformed("the expiry is not a number"))?;
    Ok(asked.min(MAX_EXPIRES))
}

fn check_distinct(network: &Network) -> Result<(), Error> {
    let radios = network.radios.iter().map(|radio| &radio.id);
    let groups = network.groups.iter().map(|group| &group.id);
    let desks = network.desks.iter().map(|desk| &desk.mcptt_id);
    let mcptt_ids: Vec<_> = radios.chain(groups).chain(desks).collect();
    let sip_uris = network.desks.iter().map(|desk| &desk.sip_uri).collect();
    for names in [mcptt_ids, sip_uris] {
        let mut seen = HashSet::new();
        for name in names {
            if !seen.insert(Identity::configured(name)?) {
                return Err(Error::DuplicateIdentity(name.clone()));
            }
        }
    }
    Ok(())
}
