//! The registrar and the MCPTT server: who is on the network, and what they may ask.

mod affiliation;
mod attendance;
mod authorisation;
mod cores;
mod desks;
mod documents;
mod leases;
mod refusal;
mod registrar;
mod remote_call;
mod subscription;

use std::{
    collections::{BTreeMap, HashSet},
    net::SocketAddr,
    time::Instant,
};

use rsip::Method;

use self::desks::Desks;
pub(crate) use self::{documents::DocumentError, refusal::Refusal};
use crate::{
    Error, Network, Priorities, RadioView,
    affiliation::{Device, Notify, Roster, Watchers},
    agenda::Agenda,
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
    radios: BTreeMap<Identity, Terminal>,
    desks: Desks,
    cores: Vec<SocketAddr>,
    /// The SIP URI of each desk that is present, for when its next lease ends.
    reviews: Agenda<Identity>,
    roster: Roster,
    watchers: Watchers,
    max_subscription_seconds: u64,
    priorities: Priorities,
    authenticator: Authenticator,
    tokens: Tokens,
}

impl Server {
    pub(crate) fn new(network: &Network, mut tokens: Tokens) -> Result<Self, Error> {
        check_distinct(network)?;
        let mut radios = BTreeMap::new();
        for (place, radio) in network.radios.iter().enumerate() {
            let terminal = Terminal::new(radio, Form::nth(place))?;
            radios.insert(terminal.id.clone(), terminal);
        }
        let psi = Identity::configured(&network.psi)?;
        Ok(Self {
            desks: Desks::new(network, psi.host())?,
            psi,
            radios,
            cores: network.cores.clone(),
            reviews: Agenda::new(),
            roster: Roster::new(network)?,
            watchers: Watchers::new(),
            max_subscription_seconds: network.max_subscription_seconds.into(),
            priorities: network.priorities.clone(),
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

    pub(crate) fn radio_view(&self, id: &Identity) -> Option<RadioView> {
        let devices = self.roster.devices(id).iter().map(Device::view).collect();
        Some(RadioView { devices, ..self.radio(id)?.view.clone() })
    }

    pub(crate) fn handle_closed(&mut self, now: Instant, flow: Flow) {
        for sip_uri in self.desks.forget_flow(now, flow) {
            self.review_desk(now, &sip_uri);
        }
        self.move_subscriptions_off(now, flow);
    }

    pub(crate) fn handle_notify_answer(&mut self, now: Instant, tag: &str, status: u16) {
        self.watchers.handle_answer(now, tag, status);
    }

    /// Does what is due, and turns every change into NOTIFYs.
    pub(crate) fn advance(&mut self, now: Instant) {
        self.watchers.handle_timeout(now);
        while let Some(sip_uri) = self.reviews.pop_due(now) {
            self.review_desk(now, &sip_uri);
        }
        // Watchers see each step of a change, however late the timer for the second is.
        self.announce_changes(now);
        self.roster.handle_timeout(now);
        self.announce_changes(now);
    }

    pub(crate) fn poll_notify(&mut self) -> Option<Notify> {
        self.watchers.poll_notify()
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let times =
            [self.reviews.next_due(), self.roster.poll_timeout(), self.watchers.poll_timeout()];
        times.into_iter().flatten().min()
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
            Some("presence") => self.publish_affiliation(now, flow, request),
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

    fn is_user(&self, id: &Identity) -> bool {
        self.radios.contains_key(id) || self.desks.by_mcptt_id(id).is_some()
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
    Ok(asked_seconds(asked)?.map_or(MAX_EXPIRES, |asked| asked.min(MAX_EXPIRES)))
}

fn asked_seconds(expires: Option<&str>) -> Result<Option<u64>, Refusal> {
    expires
        .map(str::parse)
        .transpose()
        .map_err(|_| Refusal::Malformed("the expiry is not a number"))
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
