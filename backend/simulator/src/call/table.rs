//! All calls, and the ways to find one: by a leg's Call-ID, a desk's media address, or the time.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    net::SocketAddr,
    time::Instant,
};

use super::{Call, Leg, Phase, Setup};
use crate::{
    CallSettings, Channel, ServerHabits,
    agenda::Agenda,
    media::{Bridge, Description},
    protection::CallKeys,
    sip::{Identity, Tokens},
};

const MAX_CALLS: usize = 2000;

/// A later call has a higher one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallNumber(u64);

pub(crate) struct Calls {
    pub(crate) settings: CallSettings,
    habits: ServerHabits,
    calls: BTreeMap<CallNumber, Box<Call>>,
    opened: u64,
    /// By Call-ID.
    legs: HashMap<String, Place>,
    /// The Call-ID of the leg that last named each address.
    peers: HashMap<(Channel, SocketAddr), String>,
    timers: Agenda<CallNumber>,
    tokens: Tokens,
}

struct Place {
    call: CallNumber,
    desk: Identity,
    peers: Vec<(Channel, SocketAddr)>,
}

impl Calls {
    pub(crate) fn new(settings: CallSettings, habits: ServerHabits, tokens: Tokens) -> Self {
        Self {
            settings,
            habits,
            calls: BTreeMap::new(),
            opened: 0,
            legs: HashMap::new(),
            peers: HashMap::new(),
            timers: Agenda::new(),
            tokens,
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.calls.len() >= MAX_CALLS
    }

    /// Adds a call that is up and has nobody in it.
    pub(crate) fn open(
        &mut self,
        now: Instant,
        setup: Setup,
        keys: CallKeys,
        aliases: BTreeMap<Identity, Identity>,
    ) -> CallNumber {
        self.opened += 1;
        let number = CallNumber(self.opened);
        let mut bridge = Bridge::new(now, self.settings, self.habits, self.tokens.next_number());
        bridge.call_type = setup.call_type;
        bridge.aliases = aliases;
        bridge.broadcaster =
            setup.is_broadcast.then(|| setup.caller.clone()).or(setup.listened_to.clone());
        let call = Call {
            number,
            session: self.tokens.next(),
            setup,
            bridge,
            keys,
            legs: BTreeMap::new(),
            phase: Phase::Up,
            requested_by: None,
            in_emergency: BTreeSet::new(),
            is_rerouted: false,
            contest: None,
            timer: None,
        };
        self.calls.insert(number, Box::new(call));
        number
    }

    pub(crate) fn next_tag(&mut self) -> String {
        self.tokens.next()
    }

    /// Takes a call out to work on it. Unless it has ended, [`put_back`](Self::put_back) follows.
    pub(crate) fn take(&mut self, number: CallNumber) -> Option<Box<Call>> {
        let mut call = self.calls.remove(&number)?;
        if let Some(timer) = call.timer.take() {
            self.timers.cancel(timer);
        }
        Some(call)
    }

    pub(crate) fn put_back(&mut self, mut call: Box<Call>) {
        call.timer = call.next_due().map(|due| self.timers.add(due, call.number));
        self.calls.insert(call.number, call);
    }

    /// Oldest first.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Call> {
        self.calls.values().map(Box::as_ref)
    }

    /// Gives each call's functional aliases, by the users who present them.
    pub(crate) fn presented_aliases(
        &mut self,
    ) -> impl Iterator<Item = &mut BTreeMap<Identity, Identity>> {
        self.calls.values_mut().map(|call| &mut call.bridge.aliases)
    }

    pub(crate) fn of_group(&self, group: &Identity) -> Option<CallNumber> {
        let call = self.iter().find(|call| call.setup.is_group && call.setup.target == *group);
        call.map(|call| call.number)
    }

    /// The group call whose session identity is this URI.
    pub(crate) fn of_session(&self, uri: &str) -> Option<&Call> {
        let uri = Identity::parse(uri)?;
        self.iter().find(|call| call.setup.is_group && call.session == uri.user())
    }

    /// The newest call that a radio placed or took, or else the newest that it is in.
    pub(crate) fn of_radio(&self, radio: &Identity) -> Option<&Call> {
        let calls = self.iter().filter(|call| call.bridge.radios().contains(radio));
        calls.max_by_key(|call| (!call.setup.is_group || call.setup.caller == *radio, call.number))
    }

    /// The call and the desk of a leg.
    pub(crate) fn by_call_id(&self, call_id: &str) -> Option<(CallNumber, Identity)> {
        self.legs.get(call_id).map(|place| (place.call, place.desk.clone()))
    }

    pub(crate) fn by_peer(
        &self,
        channel: Channel,
        peer: SocketAddr,
    ) -> Option<(CallNumber, Identity)> {
        self.by_call_id(self.peers.get(&(channel, peer))?)
    }

    pub(crate) fn add_leg(&mut self, call: &mut Call, desk: &Identity, leg: Leg) {
        let place = Place { call: call.number, desk: desk.clone(), peers: Vec::new() };
        self.legs.insert(leg.call_id().into(), place);
        call.legs.insert(desk.clone(), leg);
    }

    pub(crate) fn remove_leg(&mut self, call: &mut Call, desk: &Identity) -> Option<Leg> {
        let leg = call.legs.remove(desk)?;
        self.forget_peers(leg.call_id());
        self.legs.remove(leg.call_id());
        Some(leg)
    }

    /// From now on, packets from the addresses in a desk's SDP belong to this leg.
    pub(crate) fn route_media(&mut self, call_id: &str, remote: &Description) {
        self.forget_peers(call_id);
        let Some(place) = self.legs.get_mut(call_id) else { return };
        let floor = remote.floor.map(|terms| (Channel::Floor, terms.address));
        place.peers.extend(floor.into_iter().chain([(Channel::Audio, remote.audio)]));
        self.peers.extend(place.peers.iter().map(|peer| (*peer, call_id.into())));
    }

    pub(crate) fn next_due(&self) -> Option<Instant> {
        self.timers.next_due()
    }

    pub(crate) fn pop_due(&mut self, now: Instant) -> Option<CallNumber> {
        self.timers.pop_due(now)
    }

    fn forget_peers(&mut self, call_id: &str) {
        let Some(place) = self.legs.get_mut(call_id) else { return };
        for peer in place.peers.drain(..) {
            if self.peers.get(&peer).is_some_and(|owner| owner == call_id) {
                self.peers.remove(&peer);
            }
        }
    }
}
