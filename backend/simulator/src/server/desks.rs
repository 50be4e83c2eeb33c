//! The desks, listed ones and guests, with their registrations and service authorisations.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    time::Instant,
};

use super::{Refusal, leases::Leases};
use crate::{
    Desk, Error, Network, Rights,
    affiliation::made_up_client_id,
    agenda::Slot,
    sip::{Flow, Identity, Request},
};

const MAX_GUESTS: usize = 1000;

pub(super) struct Desks {
    by_sip_uri: BTreeMap<Identity, Account>,
    /// By MCPTT ID.
    sip_uris: HashMap<Identity, Identity>,
    /// The IDs of the radios, the groups and the aliases, which no guest may take.
    reserved: HashSet<Identity>,
    guest_host: String,
    capacity: usize,
}

pub(super) struct Account {
    pub(super) sip_uri: Identity,
    pub(super) mcptt_id: Identity,
    pub(super) name: String,
    pub(super) password: Option<String>,
    pub(super) access_token: Option<String>,
    pub(super) needs_authorisation: bool,
    pub(super) rights: Rights,
    pub(super) floor_priority: u8,
    pub(super) bindings: Leases<Binding>,
    /// The IDs of the clients that are authorised.
    pub(super) authorisations: Leases<String>,
    /// The settings that clients have published, each with an answer mode.
    pub(super) publications: Leases<Publication>,
    /// The settings that clients have published for MCData, each of which authorises them for it.
    pub(super) data_publications: Leases<Publication>,
    /// The groups that it is affiliated to for MCData.
    pub(super) data_groups: BTreeSet<Identity>,
    /// The client ID that it last gave in any request.
    pub(super) stated_client_id: Option<String>,
    /// When its next registration or authorisation ends.
    pub(super) review: Option<Slot>,
    pub(super) is_guest: bool,
}

pub(super) struct Binding {
    pub(super) contact: String,
    pub(super) flow: Flow,
    /// Whether the Contact has the feature tags of MCData short data.
    pub(super) has_short_data: bool,
}

#[derive(Clone)]
pub(super) struct Publication {
    pub(super) entity_tag: String,
    pub(super) client_id: String,
    /// Whether it came with an access token, so that the authorisation lives and ends with it.
    pub(super) is_authorising: bool,
}

impl Desks {
    pub(super) fn new(network: &Network, guest_host: &str) -> Result<Self, Error> {
        let radios = network.radios.iter().map(|radio| &radio.id);
        let reserved = radios.chain(network.groups.iter().map(|group| &group.id));
        let reserved = reserved.chain(network.aliases.iter().map(|alias| &alias.id));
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
                name: desk.name.clone(),
                needs_authorisation: desk.access_token.is_some(),
                rights: desk.rights(),
                floor_priority: desk.floor_priority,
                is_guest: false,
                ..Account::guest(sip_uri, Identity::configured(&desk.mcptt_id)?)
            });
        }
        Ok(desks)
    }

    pub(super) fn by_mcptt_id(&self, mcptt_id: &Identity) -> Option<&Account> {
        self.by_sip_uri.get(self.sip_uris.get(mcptt_id)?)
    }

    /// The desk that the simulator's owner means by this MCPTT ID.
    pub(super) fn configured(&mut self, mcptt_id: &str) -> Result<&mut Account, Error> {
        let sip_uri = self.sip_uris.get(&Identity::configured(mcptt_id)?);
        let account = sip_uri.and_then(|sip_uri| self.by_sip_uri.get_mut(sip_uri));
        account.ok_or_else(|| Error::NoSuchDesk(mcptt_id.into()))
    }

    pub(super) fn listed(&self) -> impl Iterator<Item = &Account> {
        self.by_sip_uri.values().filter(|account| !account.is_guest)
    }

    /// The MCPTT IDs of those that a request can be sent to.
    pub(super) fn reachable(&self, now: Instant) -> impl Iterator<Item = &Identity> {
        let accounts = self.by_sip_uri.values();
        accounts.filter(move |desk| desk.reachable_at(now).is_some()).map(|desk| &desk.mcptt_id)
    }

    /// Gives the desks that get a group's texts.
    pub(super) fn in_data_group(&self, now: Instant, group: &Identity) -> Vec<Identity> {
        let desks = self.by_sip_uri.values().filter(|desk| desk.data_groups.contains(group));
        let desks = desks.filter(|desk| desk.data_binding(now).is_some());
        desks.map(|desk| desk.mcptt_id.clone()).collect()
    }

    pub(super) fn by_access_token(&self, token: &str) -> Option<&Account> {
        self.listed().find(|account| account.access_token.as_deref() == Some(token))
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
    pub(super) fn find_or_admit(&mut self, sip_uri: &Identity) -> Result<&mut Account, Refusal> {
        if !self.by_sip_uri.contains_key(sip_uri) {
            if self.by_sip_uri.len() >= self.capacity {
                return Err(Refusal::Overloaded);
            }
            let candidates = [sip_uri.at_host(&self.guest_host), sip_uri.clone()];
            let mcptt_id = candidates.into_iter().find(|id| self.is_free(id));
            self.insert(Account::guest(sip_uri.clone(), mcptt_id.ok_or(Refusal::IdentityTaken)?));
        }
        self.by_sip_uri(sip_uri)
    }

    /// Gives a guest the MCPTT ID that its access token names, and returns the one it had.
    pub(super) fn rename(
        &mut self,
        sip_uri: &Identity,
        mcptt_id: Identity,
    ) -> Result<Identity, Refusal> {
        if !self.is_free(&mcptt_id) {
            return Err(Refusal::AuthorisationFailed);
        }
        let former = std::mem::replace(&mut self.by_sip_uri(sip_uri)?.mcptt_id, mcptt_id.clone());
        self.sip_uris.remove(&former);
        self.sip_uris.insert(mcptt_id, sip_uri.clone());
        Ok(former)
    }

    /// RFC 5626 7: a binding goes with its connection. Gives the SIP URIs that lost one.
    pub(super) fn forget_flow(&mut self, now: Instant, flow: Flow) -> Vec<Identity> {
        let mut concerned = Vec::new();
        for account in self.by_sip_uri.values_mut() {
            if account.bindings.live(now).any(|binding| binding.flow == flow) {
                account.bindings.revoke(|binding| binding.flow == flow);
                concerned.push(account.sip_uri.clone());
            }
        }
        concerned
    }

    pub(super) fn forget_if_guest(&mut self, sip_uri: &Identity) {
        if let Some(guest) = self.by_sip_uri.get(sip_uri).filter(|account| account.is_guest) {
            self.sip_uris.remove(&guest.mcptt_id);
            self.by_sip_uri.remove(sip_uri);
        }
    }

    pub(super) fn is_reserved(&self, mcptt_id: &Identity) -> bool {
        self.reserved.contains(mcptt_id)
    }

    fn is_free(&self, mcptt_id: &Identity) -> bool {
        !self.is_reserved(mcptt_id) && !self.sip_uris.contains_key(mcptt_id)
    }

    fn insert(&mut self, account: Account) {
        let sip_uri = account.sip_uri.clone();
        self.sip_uris.insert(account.mcptt_id.clone(), sip_uri.clone());
        self.by_sip_uri.insert(sip_uri, account);
    }
}

impl Account {
    pub(super) fn is_authorised(&self, now: Instant) -> bool {
        !self.needs_authorisation || !self.authorisations.is_empty(now)
    }

    pub(super) fn reachable_at(&self, now: Instant) -> Option<&Binding> {
        self.bindings.live(now).last().filter(|_| self.is_authorised(now))
    }

    /// Gives the way for texts to a desk that is registered and authorised for them.
    pub(super) fn data_binding(&self, now: Instant) -> Option<&Binding> {
        let bindings = self.bindings.live(now).filter(|binding| binding.has_short_data);
        bindings.last().filter(|_| !self.data_publications.is_empty(now))
    }

    /// None, once it is neither registered nor authorised.
    pub(super) fn next_lease_end(&self, now: Instant) -> Option<Instant> {
        self.bindings.next_end(now).into_iter().chain(self.authorisations.next_end(now)).min()
    }

    /// The one that was authorised, else the one it has stated, else one that is made up.
    pub(super) fn client_id(&self, now: Instant) -> String {
        let authorised = self.authorisations.live(now).last();
        let known = authorised.or(self.stated_client_id.as_ref()).cloned();
        known.unwrap_or_else(|| made_up_client_id(&self.mcptt_id, 0))
    }

    fn guest(sip_uri: Identity, mcptt_id: Identity) -> Self {
        Self {
            name: sip_uri.user().into(),
            sip_uri,
            mcptt_id,
            password: None,
            access_token: None,
            needs_authorisation: false,
            rights: Rights::ALL,
            floor_priority: Desk::USUAL_FLOOR_PRIORITY,
            bindings: Leases::new(),
            authorisations: Leases::new(),
            publications: Leases::new(),
            data_publications: Leases::new(),
            data_groups: BTreeSet::new(),
            stated_client_id: None,
            review: None,
            is_guest: true,
        }
    }
}
