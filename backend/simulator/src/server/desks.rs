//! The desks, listed ones and guests, with their registrations and service authorisations.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use super::Refusal;
use crate::{
    Desk, Error,
    sip::{Flow, Identity, Request},
};

const GUEST_HOST: &str = "mcx.example";
const MAX_GUESTS: usize = 1000;
const MAX_LEASES_PER_DESK: usize = 8;

pub(super) struct Desks {
    by_sip_uri: HashMap<Identity, Account>,
    sip_uris: HashMap<Identity, Identity>,
    listed: usize,
}

pub(super) struct Account {
    pub(super) sip_uri: Identity,
    pub(super) mcptt_id: Identity,
    pub(super) password: Option<String>,
    pub(super) access_token: Option<String>,
    pub(super) may_request_group_call: bool,
    pub(super) may_request_private_call: bool,
    pub(super) bindings: Leases<Binding>,
    pub(super) publications: Leases<Publication>,
    is_guest: bool,
}

pub(super) struct Binding {
    pub(super) contact: String,
    pub(super) flow: Flow,
}

pub(super) struct Publication {
    pub(super) entity_tag: String,
    pub(super) client_id: String,
}

/// A few things that each lapse unless renewed, the most recently granted last.
pub(super) struct Leases<T>(Vec<(T, Instant)>);

impl Desks {
    pub(super) fn new(listed: &[Desk]) -> Result<Self, Error> {
        let mut desks =
            Self { by_sip_uri: HashMap::new(), sip_uris: HashMap::new(), listed: listed.len() };
        for desk in listed {
            desks.insert(Account {
                mcptt_id: Identity::configured(&desk.mcptt_id)?,
                password: desk.password.clone(),
                access_token: desk.access_token.clone(),
                may_request_group_call: desk.may_request_group_call,
                may_request_private_call: desk.may_request_private_call,
                is_guest: false,
                ..Account::guest(&Identity::configured(&desk.sip_uri)?)
            });
        }
        Ok(desks)
    }

    pub(super) fn by_mcptt_id(&self, mcptt_id: &Identity) -> Option<&Account> {
        self.by_sip_uri.get(self.sip_uris.get(mcptt_id)?)
    }

    /// The desk that sent a request, if it is registered from that host. The port may differ: a
    /// desk that registered over UDP sends a long request over TCP (RFC 3261 18.1.1).
    pub(super) fn sender(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Option<&mut Account> {
        let sip_uri = ["P-Asserted-Identity", "P-Preferred-Identity", "From"]
            .into_iter()
            .find_map(|name| request.headers.identity(name))?;
        self.by_sip_uri.get_mut(&sip_uri).filter(|account| {
            let mut bindings = account.bindings.live(now);
            bindings.any(|binding| binding.flow.peer.ip() == flow.peer.ip())
        })
    }

    /// The account for a SIP identity: a new guest's, if it has none and the MCPTT ID is free.
    pub(super) fn find_or_admit(
        &mut self,
        now: Instant,
        sip_uri: &Identity,
        is_reserved: impl Fn(&Identity) -> bool,
    ) -> Result<&mut Account, Refusal> {
        if !self.by_sip_uri.contains_key(sip_uri) {
            self.forget_departed_guests(now);
            let guest = Account::guest(sip_uri);
            if is_reserved(&guest.mcptt_id) || self.sip_uris.contains_key(&guest.mcptt_id) {
                return Err(Refusal::IdentityTaken);
            }
            if self.by_sip_uri.len() >= self.listed + MAX_GUESTS {
                return Err(Refusal::Overloaded);
            }
            self.insert(guest);
        }
        self.by_sip_uri.get_mut(sip_uri).ok_or(Refusal::NoSuchUser)
    }

    /// RFC 5626 7: a binding goes with its connection.
    pub(super) fn forget_flow(&mut self, flow: Flow) {
        for account in self.by_sip_uri.values_mut() {
            account.bindings.revoke(|binding| binding.flow == flow);
        }
    }

    fn forget_departed_guests(&mut self, now: Instant) {
        let departed = self
            .by_sip_uri
            .extract_if(|_, account| account.is_guest && account.bindings.is_empty(now));
        for (_, guest) in departed {
            self.sip_uris.remove(&guest.mcptt_id);
        }
    }

    fn insert(&mut self, account: Account) {
        let sip_uri = account.sip_uri.clone();
        self.sip_uris.insert(account.mcptt_id.clone(), sip_uri.clone());
        self.by_sip_uri.insert(sip_uri, account);
    }
}

impl Account {
    pub(super) fn is_authorised(&self, now: Instant) -> bool {
        self.access_token.is_none() || !self.publications.is_empty(now)
    }

    fn guest(sip_uri: &Identity) -> Self {
        Self {
            sip_uri: sip_uri.clone(),
            mcptt_id: sip_uri.at_host(GUEST_HOST),
            password: None,
            access_token: None,
            may_request_group_call: true,
            may_request_private_call: true,
            bindings: Leases(Vec::new()),
            publications: Leases(Vec::new()),
            is_guest: true,
        }
    }
}

impl<T> Leases<T> {
    pub(super) fn live(&self, now: Instant) -> impl Iterator<Item = &T> {
        self.with_time_left(now).map(|(lease, _)| lease)
    }

    pub(super) fn with_time_left(&self, now: Instant) -> impl Iterator<Item = (&T, Duration)> {
        let live = self.0.iter().filter(move |(_, until)| now < *until);
        live.map(move |(lease, until)| (lease, *until - now))
    }

    /// When there are too many, the one that has gone longest without renewal makes room.
    pub(super) fn grant(&mut self, now: Instant, seconds: u64, lease: T) {
        self.0.push((lease, now + Duration::from_secs(seconds)));
        self.0.retain(|(_, until)| now < *until);
        if self.0.len() > MAX_LEASES_PER_DESK {
            self.0.remove(0);
        }
    }

    pub(super) fn revoke(&mut self, is_revoked: impl Fn(&T) -> bool) {
        self.0.retain(|(lease, _)| !is_revoked(lease));
    }

    fn is_empty(&self, now: Instant) -> bool {
        self.live(now).next().is_none()
    }
}
