//! The groups, and the devices that are affiliated to them. A change takes two steps, as it does
//! where the participating function has to ask each group's controlling function.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::{Duration, Instant},
};

use super::{Device, Standing, made_up_client_id};
use crate::{CallType, Error, Habit, Network, Radio, ServerHabit, agenda::Agenda, sip::Identity};

/// From `affiliating` to `affiliated`, and from `deaffiliating` to gone.
const SETTLING_TIME: Duration = Duration::from_millis(200);

pub(crate) struct Roster {
    pub(crate) groups: BTreeMap<Identity, GroupPolicy>,
    pub(crate) max_affiliations: usize,
    is_instant: bool,
    users: BTreeMap<Identity, User>,
    /// Radios that are switched off, with the groups that they will come back to.
    absent: BTreeMap<Identity, User>,
    states: BTreeMap<Identity, GroupState>,
    settling: Agenda<Identity>,
    changes: VecDeque<Change>,
}

pub(crate) struct GroupPolicy {
    pub(crate) name: String,
    pub(crate) members: BTreeSet<Identity>,
    pub(crate) preconfigured_only: bool,
    pub(crate) refuses_subscriptions: bool,
}

/// What goes on in a group.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct GroupState {
    pub(crate) has_call: bool,
    pub(crate) status: CallType,
}

/// A user or a group whose watchers have something to learn.
pub(crate) struct Change {
    pub(crate) subject: Identity,
    /// Of the PUBLISH that caused it.
    pub(crate) p_id: Option<String>,
}

#[derive(Default)]
struct User {
    devices: Vec<Device>,
    is_guest: bool,
    is_never_confirmed: bool,
    is_settling: bool,
}

impl GroupPolicy {
    /// No list can name a guest in advance, so a guest belongs to every group.
    pub(crate) fn admits(&self, user: &Identity, is_guest: bool) -> bool {
        is_guest || self.members.contains(user)
    }
}

impl Roster {
    pub(crate) fn new(network: &Network) -> Result<Self, Error> {
        let mut groups = BTreeMap::new();
        for group in &network.groups {
            let policy = GroupPolicy {
                name: group.name.clone(),
                members: Identity::all_configured(&group.members)?,
                preconfigured_only: group.preconfigured_only,
                refuses_subscriptions: group.refuses_subscriptions,
            };
            groups.insert(Identity::configured(&group.id)?, policy);
        }
        let radios = |is_on| {
            let radios = network.radios.iter();
            let radios = radios.filter(|radio| (radio.habit != Habit::SwitchedOff) == is_on);
            radios.map(User::of_radio).collect::<Result<_, _>>()
        };
        Ok(Self {
            groups,
            max_affiliations: network.max_affiliations,
            is_instant: network.habits.has(ServerHabit::InstantAffiliation),
            users: radios(true)?,
            absent: radios(false)?,
            states: BTreeMap::new(),
            settling: Agenda::new(),
            changes: VecDeque::new(),
        })
    }

    /// None, for a user who is not on the network.
    pub(crate) fn devices(&self, user: &Identity) -> &[Device] {
        self.users.get(user).map_or(&[], |user| &user.devices)
    }

    /// The user's devices that are affiliated to the group.
    pub(crate) fn devices_in(&self, user: &Identity, group: &Identity) -> Vec<&Device> {
        let is_in = |device: &&Device| device.groups.get(group) == Some(&Standing::Affiliated);
        self.devices(user).iter().filter(is_in).collect()
    }

    pub(crate) fn affiliated_members(&self, group: &Identity) -> Vec<(&Identity, Vec<&Device>)> {
        let users = self.users.keys().map(|user| (user, self.devices_in(user, group)));
        users.filter(|(_, devices)| !devices.is_empty()).collect()
    }

    /// Gives the user's device at this place a new list of groups.
    pub(crate) fn replace(
        &mut self,
        now: Instant,
        id: &Identity,
        place: usize,
        wanted: &BTreeSet<Identity>,
        p_id: Option<String>,
    ) {
        self.change(id, p_id, |roster| {
            let Some(user) = roster.users.get_mut(id) else { return };
            let Some(device) = user.devices.get_mut(place) else { return };
            device.replace_groups(wanted);
            if roster.is_instant {
                roster.settle(id);
            } else if !std::mem::replace(&mut user.is_settling, true) {
                roster.settling.add(now + SETTLING_TIME, id.clone());
            }
        });
    }

    /// A desk has one device, which keeps its groups when its client ID becomes known.
    pub(crate) fn add_desk(&mut self, id: &Identity, client_id: String, is_guest: bool) {
        self.change(id, None, |roster| {
            let user = roster.users.entry(id.clone()).or_default();
            let groups = user.devices.pop().map(|device| device.groups).unwrap_or_default();
            user.devices.push(Device { client_id, groups });
            user.is_guest = is_guest;
        });
    }

    pub(crate) fn remove(&mut self, id: &Identity) {
        self.change(id, None, |roster| drop(roster.users.remove(id)));
    }

    /// A radio leaves its groups when it is switched off, and is back in them when switched on.
    pub(crate) fn switch(&mut self, now: Instant, id: &Identity, is_on: bool) {
        self.change(id, None, |roster| {
            if !is_on {
                roster.absent.extend(roster.users.remove_entry(id));
            } else if let Some(user) = roster.absent.remove(id) {
                if user.is_settling {
                    roster.settling.add(now + SETTLING_TIME, id.clone());
                }
                roster.users.insert(id.clone(), user);
            }
        });
    }

    pub(crate) fn state(&self, group: &Identity) -> GroupState {
        self.states.get(group).copied().unwrap_or_default()
    }

    pub(crate) fn set_state(&mut self, group: &Identity, state: GroupState) {
        if self.states.insert(group.clone(), state).unwrap_or_default() != state {
            self.changes.push_back(Change { subject: group.clone(), p_id: None });
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        while let Some(id) = self.settling.pop_due(now) {
            self.change(&id, None, |roster| roster.settle(&id));
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.settling.next_due()
    }

    pub(crate) fn poll_change(&mut self) -> Option<Change> {
        self.changes.pop_front()
    }

    fn settle(&mut self, id: &Identity) {
        let Some(user) = self.users.get_mut(id) else { return };
        user.is_settling = false;
        // The limit, N2, counts a group once however many of the user's devices are in it.
        let mut joined: BTreeSet<Identity> = (user.devices.iter())
            .flat_map(|device| device.groups_that_are(Standing::Affiliated).cloned())
            .collect();
        for device in &mut user.devices {
            device.groups.retain(|group, standing| match standing {
                Standing::Affiliated => true,
                Standing::Deaffiliating => false,
                Standing::Affiliating if user.is_never_confirmed => true,
                Standing::Affiliating => {
                    let policy = self.groups.get(group);
                    let is_member = policy.is_some_and(|policy| policy.admits(id, user.is_guest));
                    let has_room = joined.len() < self.max_affiliations || joined.contains(group);
                    if is_member && has_room {
                        *standing = Standing::Affiliated;
                        joined.insert(group.clone());
                    }
                    *standing == Standing::Affiliated
                }
            });
        }
    }

    /// Makes a change to one user, and notes whose watchers it concerns.
    fn change(&mut self, id: &Identity, p_id: Option<String>, apply: impl FnOnce(&mut Self)) {
        let before = self.devices(id).to_vec();
        apply(self);
        let after = self.devices(id).to_vec();
        if before != after || p_id.is_some() {
            self.changes.push_back(Change { subject: id.clone(), p_id });
        }
        let [before, after] = [&before, &after].map(|devices| affiliations(devices));
        let groups: BTreeSet<_> = before.symmetric_difference(&after).map(|pair| pair.0).collect();
        let changes = groups.into_iter().map(|group| Change { subject: group.clone(), p_id: None });
        self.changes.extend(changes);
    }
}

impl User {
    fn of_radio(radio: &Radio) -> Result<(Identity, Self), Error> {
        let id = Identity::configured(&radio.id)?;
        let mut user = Self { is_never_confirmed: radio.never_confirmed, ..Self::default() };
        for list in [&radio.affiliated].into_iter().chain(&radio.other_devices) {
            let groups = Identity::all_configured(list)?.into_iter();
            user.devices.push(Device {
                client_id: made_up_client_id(&id, user.devices.len()),
                groups: groups.map(|group| (group, Standing::Affiliated)).collect(),
            });
        }
        Ok((id, user))
    }
}

/// Each pair of a group and the ID of a client that is affiliated to it.
fn affiliations(devices: &[Device]) -> BTreeSet<(&Identity, &str)> {
    let pairs = devices.iter().flat_map(|device| {
        let groups = device.groups_that_are(Standing::Affiliated);
        groups.map(|group| (group, device.client_id.as_str()))
    });
    pairs.collect()
}
