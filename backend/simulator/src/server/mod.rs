//! The registrar and the MCPTT server: who is on the network, and what they may ask.

mod affiliation;
mod alerts;
mod aliases;
mod attendance;
mod authorisation;
mod calls;
mod conferences;
mod cores;
mod data;
mod desks;
mod documents;
mod emergencies;
mod leases;
mod list_calls;
mod messages;
mod patches;
mod protection;
mod radios;
mod refusal;
mod registrar;
mod subscription;
mod texts;
mod urgency;

use std::{
    collections::{BTreeMap, HashSet, VecDeque},
    net::SocketAddr,
    time::{Duration, Instant},
};

use rsip::Method;

use self::{aliases::Role, desks::Desks, patches::Patch, texts::Dispatch};
pub(crate) use self::{
    calls::Admission,
    documents::DocumentError,
    emergencies::EmergencyCancel,
    messages::{Delivery, Letter},
    refusal::Refusal,
};
use crate::{
    CallType, Error, Network, Priorities, ServerHabits,
    affiliation::{Notify, Roster, Watchers},
    agenda::Agenda,
    body::Form,
    protection::Keyring,
    radio::Terminal,
    sip::{Authenticator, Flow, Identity, Request, Response, Tokens, syntax},
};

const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
const MCPTT_FEATURE: &str = "+g.3gpp.mcptt";
const ICSI_FEATURE: &str = r#"+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;

/// The longest registration or service authorisation that is granted, in seconds.
const MAX_EXPIRES: u64 = 3600;

/// What the habits that hurry a desk grant it, in seconds.
const SHORT_EXPIRES: u64 = 4;

pub(crate) struct Server {
    pub(crate) habits: ServerHabits,
    /// The keys of a protected network.
    pub(crate) keyring: Option<Keyring>,
    psi: Identity,
    data_psi: Identity,
    radios: BTreeMap<Identity, Terminal>,
    desks: Desks,
    cores: Vec<SocketAddr>,
    /// The SIP URI of each desk that is present, for when its next lease ends.
    reviews: Agenda<Identity>,
    roster: Roster,
    watchers: Watchers,
    /// The groups that have a call, and its type.
    group_calls: BTreeMap<Identity, CallType>,
    /// Who is in each group's call, as its watchers have been told.
    participants: BTreeMap<Identity, Vec<Identity>>,
    /// The groups that are in emergency, each with the users who have declared it, in that order.
    emergencies: BTreeMap<Identity, Vec<Identity>>,
    /// The patches, by their regroup URI.
    patches: BTreeMap<Identity, Patch>,
    /// The functional aliases, by their URI.
    roles: BTreeMap<Identity, Role>,
    has_alias_change: bool,
    /// Radios, for when they repeat their alert.
    alert_repeats: Agenda<Identity>,
    alert_repeat: Option<Duration>,
    configures_location: bool,
    outbox: VecDeque<Letter>,
    /// The texts and the notifications for desks, by when they leave.
    dispatches: Agenda<Dispatch>,
    /// The desks that have logged in anew, and whose calls are therefore to end.
    logins: VecDeque<Identity>,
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
            habits: network.habits,
            keyring: network.protection.as_ref().map(|it| Keyring::new(network, it)).transpose()?,
            logins: VecDeque::new(),
            psi,
            data_psi: Identity::configured(&network.mcdata_psi)?,
            radios,
            cores: network.cores.clone(),
            reviews: Agenda::new(),
            roster: Roster::new(network)?,
            watchers: Watchers::new(),
            group_calls: BTreeMap::new(),
            participants: BTreeMap::new(),
            emergencies: BTreeMap::new(),
            patches: BTreeMap::new(),
            roles: aliases::roles(network)?,
            has_alias_change: false,
            alert_repeats: Agenda::new(),
            alert_repeat: network.alert_repeat,
            configures_location: network.configures_location,
            outbox: VecDeque::new(),
            dispatches: Agenda::new(),
            max_subscription_seconds: network.max_subscription_seconds.into(),
            priorities: network.priorities.clone(),
            authenticator: Authenticator::new(tokens.fork()),
            tokens,
        })
    }

    pub(crate) fn host(&self) -> &str {
        self.psi.host()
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
        self.switch_gmks();
        while let Some(sip_uri) = self.reviews.pop_due(now) {
            self.review_desk(now, &sip_uri);
        }
        while let Some(radio) = self.alert_repeats.pop_due(now) {
            self.send_alert(now, &radio);
        }
        // Watchers see each step of a change, however late the timer for the second is.
        self.announce_changes(now);
        self.roster.handle_timeout(now);
        self.announce_changes(now);
    }

    pub(crate) fn poll_login(&mut self) -> Option<Identity> {
        self.logins.pop_front()
    }

    /// The MCPTT ID of the desk that has this SIP URI.
    pub(crate) fn desk_at(&mut self, sip_uri: &Identity) -> Option<&Identity> {
        Some(&self.desks.by_sip_uri(sip_uri).ok()?.mcptt_id)
    }

    pub(crate) fn poll_notify(&mut self) -> Option<Notify> {
        self.watchers.poll_notify()
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let times = [
            self.reviews.next_due(),
            self.alert_repeats.next_due(),
            self.dispatches.next_due(),
            self.roster.poll_timeout(),
            self.watchers.poll_timeout(),
        ];
        times.into_iter().flatten().min()
    }

    pub(crate) fn publish(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        if self.is_for_data(request) {
            return self.publish_for_data(now, flow, request);
        }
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
        let binding = desk.reachable_at(now)?;
        let request = Request::new(method, &binding.contact);
        let request = addressed(request, &self.psi, &desk.sip_uri, &mut self.tokens);
        Some((binding.flow, of_service(request, ICSI, [MCPTT_FEATURE, ICSI_FEATURE])))
    }

    /// The way to a desk that is registered and, if it has to be, authorised.
    pub(crate) fn flow_to_desk(&self, now: Instant, mcptt_id: &Identity) -> Option<Flow> {
        Some(self.desks.by_mcptt_id(mcptt_id)?.reachable_at(now)?.flow)
    }

    /// The highest `mc_priority` that a desk is granted.
    pub(crate) fn floor_priority_of(&self, desk: &Identity) -> u8 {
        self.desks.by_mcptt_id(desk).map_or(0, |desk| desk.floor_priority)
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

/// The Contact of the controlling function in a call, which is also the call's session identity.
pub(crate) fn focus_contact(flow: Flow, session: &str) -> String {
    format!("<{}>;{MCPTT_FEATURE};{ICSI_FEATURE};isfocus", flow.local_uri(session))
}

/// Adds the headers of a request that is outside any dialog.
fn addressed(request: Request, psi: &Identity, to: &Identity, tokens: &mut Tokens) -> Request {
    let method = request.method;
    request
        .with("From", format!("<{psi}>;tag={}", tokens.next()))
        .with("To", format!("<{to}>"))
        .with("Call-ID", tokens.next())
        .with("CSeq", format!("1 {method}"))
        .with("P-Asserted-Identity", format!("<{psi}>"))
}

/// Adds the headers that name a request's service.
fn of_service(request: Request, icsi: &str, features: [&str; 2]) -> Request {
    features.iter().fold(request.with("P-Asserted-Service", icsi), |request, feature| {
        request.with("Accept-Contact", format!("*;{feature};require;explicit"))
    })
}

/// Checks the feature tags in Accept-Contact. Every procedure has the ICSI, and some both.
fn check_asks_for_mcptt(request: &Request, needs_both: bool) -> Result<(), Refusal> {
    let feature = |name| {
        let mut preferences = request.headers.list("Accept-Contact");
        preferences.find_map(|preference| syntax::parameter(preference, name))
    };
    let has_icsi = feature("+g.3gpp.icsi-ref").is_some_and(|icsi| icsi.contains("ims.icsi.mcptt"));
    let has_all = has_icsi && (!needs_both || feature(MCPTT_FEATURE).is_some());
    has_all.then_some(()).ok_or(Refusal::NotForMcptt)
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
    let aliases = network.aliases.iter().map(|alias| &alias.id);
    let mcptt_ids: Vec<_> = radios.chain(groups).chain(desks).chain(aliases).collect();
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
