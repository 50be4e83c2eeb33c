//! The desks, listed ones and guests, with their registrations and service authorisations.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    time::Instant,
};

use super::{Refusal, leases::Leases};
use crate::{
    Error, Network,
    sip::{Flow, Identity, Request},
};

const MAX_GUESTS: usize = 1000;

pub(super) struct Desks {
    by_sip_uri: BTreeMap<Identity, Account>,
    /// By MCPTT ID.
    sip_uris: HashMap<Identity, Identity>,
    /// The IDs of the radios and the groups, which no guest may take.
    reserved: HashSet<Identity>,
    guest_host: String,
    capacity: usize,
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
    pub(super) is_guest: bool,
}

pub(super) struct Binding {
    pub(super) contact: String,
    pub(super) flow: Flow,
}

pub(super) struct Publication {
    pub(super) entity_tag: String,
    pub(super) client_id: String,
}

impl Desks {
    pub(super) fn new(network: &Network, guest_host: &str) -> Result<Self, Error> {
        let radios = network.radios.iter().map(|radio| &radio.id);
        let reserved = radios.chain(network.groups.iter().map(|group| &group.id));
        let mut desks = Self {
            by_sip_uri: BTreeMap::new(),
            sip_uris: HashMap::new(),
            reserved: reserved.map(|id| Identity::configured(id)).collect::<Result<_, _>>()?,
            guest_host: guest_host.into(),
            capacity: network.desks.len() + MAX_GUESTS,
        };
        for desk in &network.desks {
            let sip_uri = Identity::configured(&desk.sip_uri)?;
            desks.insert(Account {
                password: desk.password.clone(),
                access_token: desk.access_token.clone(),
                may_request_group_call: desk.may_request_group_call,
                may_request_private_call: desk.may_request_private_call,
                is_guest: false,
                ..Account::guest(sip_uri, Identity::configured(&desk.mcptt_id)?)
            });
        }
        Ok(desks)
    }

    pub(super) fn by_mcptt_id(&self, mcptt_id: &Identity) -> Option<&Account> {
        self.by_sip_uri.get(self.sip_uris.get(mcptt_id)?)
    }

    pub(super) fn by_sip_uri(&mut self, sip_uri: &Identity) -> Result<&mut Account, Refusal> {
        self.by_sip_uri.get_mut(sip_uri).ok_or(Refusal::UnknownSender)
    }

    /// The desk that sent a request, if it is registered from that host. The port may differ: a
    /// desk that registered over UDP sends a long request over TCP (RFC 3261 18.1.1).
    pub(super) fn sender(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Option<&mut Account> {
        self.by_sip_uri.get_mut(&request.sender()?).filter(|account| {
            let mut bindings = account.bindings.live(now);
            bindings.any(|binding| binding.flow.peer.ip() == flow.peer.ip())
        })
    }

    /// The account for a SIP identity, or a new guest's. Nothing in SIP tells a guest's MCPTT ID,
    /// so it is the same user at the network's host or, where that is taken, the SIP URI itself.
    pub(super) fn find_or_admit(
        &mut self,
        now: Instant,
        sip_uri: &Identity,
    ) -> Result<&mut Account, Refusal> {
        if !self.by_sip_uri.contains_key(sip_uri) {
            self.forget_departed_guests(now);
            if self.by_sip_uri.len() >= self.capacity {
                return Err(Refusal::Overloaded);
            }
            let candidates = [sip_uri.at_host(&self.guest_host), sip_uri.clone()];
            let mcptt_id = candidates.into_iter().find(|id| self.is_free(id));
            self.insert(Account::guest(sip_uri.clone(), mcptt_id.ok_or(Refusal::IdentityTaken)?));
        }
        self.by_sip_uri(sip_uri)
    }

    /// Gives a guest the MCPTT ID that its access token names.
    pub(super) fn rename(&mut self, sip_uri: &Identity, mcptt_id: Identity) -> Result<(), Refusal> {
        if !self.is_free(&mcptt_id) && self.sip_uris.get(&mcptt_id) != Some(sip_uri) {
            return Err(Refusal::AuthorisationFailed);
        }
        let former = std::mem::replace(&mut self.by_sip_uri(sip_uri)?.mcptt_id, mcptt_id.clone());
        self.sip_uris.remove(&former);
        self.sip_uris.insert(mcptt_id, sip_uri.clone());
        Ok(())
    }

    /// RFC 5626 7: a binding goes with its connection.
    pub(super) fn forget_flow(&mut self, flow: Flow) {
        for account in self.by_sip_uri.values_mut() {
            account.bindings.revoke(|binding| binding.flow == flow);
        }
    }

    fn is_free(&self, mcptt_id: &Identity) -> bool {
        !self.reserved.contains(mcptt_id) && !self.sip_uris.contains_key(mcptt_id)
    }

    fn forget_departed_guests(&mut self, now: Instant) {
        let has_left = |account: &Account| account.is_guest && !account.is_present(now);
        for (_, guest) in self.by_sip_uri.extract_if(.., |_, account| has_left(account)) {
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

    fn is_present(&self, now: Instant) -> bool {
        !self.bindings.is_empty(now) || !self.publications.is_empty(now)
    }

    fn guest(sip_uri: Identity, mcptt_id: Identity) -> Self {
        Self {
            sip_uri,
            mcptt_id,
            password: None,
            access_token: None,
            may_request_group_call: true,
            may_request_private_call: true,
            bindings: Leases::new(),
            publications: Leases::new(),
            is_guest: true,
        }
    }
}
