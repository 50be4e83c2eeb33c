//! Functional aliases (TS 24.379 9A.2.2): who holds each, and who is told when that changes.

use std::{collections::BTreeMap, time::Instant};

use super::{Refusal, Server, attendance::Sender};
use crate::{
    Error, Network,
    affiliation::Package,
    body::{
        aliases::{self, Activation},
        documents::Entry,
    },
    radio::Terminal,
    sip::Identity,
};

/// An alias while the network runs.
pub(super) struct Role {
    name: String,
    is_exclusive: bool,
    is_for_desks: bool,
    /// The holders in the order in which they came, with any radio that is switched off.
    holders: Vec<Identity>,
}

pub(super) fn roles(network: &Network) -> Result<BTreeMap<Identity, Role>, Error> {
    let roles = network.aliases.iter().map(|alias| {
        let holders = alias.holders.iter().map(|holder| Identity::configured(holder));
        let role = Role {
            name: alias.name.clone(),
            is_exclusive: alias.is_exclusive,
            is_for_desks: alias.is_for_desks,
            holders: holders.collect::<Result<_, _>>()?,
        };
        Ok((Identity::configured(&alias.id)?, role))
    });
    roles.collect()
}

impl Server {
    /// Gives the holders of an alias who are on the network.
    pub(crate) fn holders(&self, alias: &Identity) -> Vec<&Identity> {
        let is_present = |user: &&Identity| {
            self.radios.get(user).map_or_else(|| self.is_user(user), Terminal::is_registered)
        };
        self.roles.get(alias).into_iter().flat_map(|it| &it.holders).filter(is_present).collect()
    }

    /// Gives the user that a call to an alias leads to: its earliest holder other than the caller.
    pub(crate) fn holder_for(&self, caller: &Identity, alias: &Identity) -> Option<Identity> {
        self.holders(alias).into_iter().find(|holder| *holder != caller).cloned()
    }

    pub(crate) fn is_alias(&self, id: &Identity) -> bool {
        self.roles.contains_key(id)
    }

    pub(crate) fn aliases_of(&self, user: &Identity) -> Vec<&Identity> {
        self.roles.keys().filter(|alias| self.holders(alias).contains(&user)).collect()
    }

    /// Gives the alias that each radio presents, which is the first that it holds.
    pub(crate) fn aliases_of_radios(&self) -> BTreeMap<Identity, Identity> {
        let held = self.roles.iter().rev().flat_map(|(alias, role)| {
            let radios = role.holders.iter().filter(|user| self.radios.contains_key(user));
            radios.map(|radio| (radio.clone(), alias.clone()))
        });
        held.collect()
    }

    /// Tells whether any alias has changed hands since this was last asked.
    pub(crate) fn poll_alias_change(&mut self) -> bool {
        std::mem::take(&mut self.has_alias_change)
    }

    /// Has a radio take on an alias, from any exclusive holder, or lay it down.
    pub(crate) fn set_alias(
        &mut self,
        now: Instant,
        radio: &Identity,
        alias: &str,
        is_held: bool,
    ) -> Result<(), Error> {
        let id = Identity::parse(alias).filter(|id| self.roles.contains_key(id));
        if self.assign(now, radio, &id.ok_or_else(|| Error::NoSuchAlias(alias.into()))?, is_held) {
            self.announce_aliases(now, radio, &[], None);
        }
        Ok(())
    }

    pub(super) fn aliases_for_desks(&self) -> Vec<Entry<'_>> {
        let roles = self.roles.iter().filter(|(_, role)| role.is_for_desks);
        roles.map(|(alias, role)| (alias, role.name.as_str())).collect()
    }

    /// Gives a desk the aliases that its PUBLISH lists. One NOTIFY has the verdict on them all.
    pub(super) fn activate_aliases(
        &mut self,
        now: Instant,
        sender: &Sender,
        Activation { wish, takes_over }: Activation,
    ) -> Result<(), Refusal> {
        let desk = &sender.mcptt_id;
        let is_allowed = |alias| self.roles.get(alias).is_some_and(|role| role.is_for_desks);
        if wish.user != *desk || !wish.wanted.iter().all(is_allowed) {
            return Err(Refusal::NotOwnAlias);
        }
        let mut offered = Vec::new();
        for alias in self.roles.keys().cloned().collect::<Vec<_>>() {
            let is_wanted = wish.wanted.contains(&alias);
            let is_contested = is_wanted
                && self.roles.get(&alias).is_some_and(|role| role.is_exclusive)
                && self.holder_for(desk, &alias).is_some();
            match (is_contested, sender.rights.supplementary_services, takes_over) {
                (false, ..) | (_, true, true) => _ = self.assign(now, desk, &alias, is_wanted),
                (_, true, false) => offered.push(alias),
                (_, false, _) => {}
            }
        }
        self.announce_aliases(now, desk, &offered, wish.p_id.as_deref());
        Ok(())
    }

    /// Takes all aliases from a desk that has left or has logged in anew.
    pub(super) fn release_aliases(&mut self, now: Instant, desk: &Identity) {
        let held = self.roles.iter().filter(|(_, role)| role.holders.contains(desk));
        for alias in held.map(|(alias, _)| alias.clone()).collect::<Vec<_>>() {
            self.assign(now, desk, &alias, false);
            self.announce_aliases(now, desk, &[], None);
        }
    }

    /// Tells the watchers that a radio with aliases has been switched on or off.
    pub(super) fn announce_holder(&mut self, now: Instant, radio: &Identity) {
        let held = self.roles.iter().filter(|(_, role)| role.holders.contains(radio));
        for alias in held.map(|(alias, _)| alias.clone()).collect::<Vec<_>>() {
            self.announce_holders(now, &alias);
            self.announce_aliases(now, radio, &[], None);
        }
    }

    pub(super) fn aliases_document(
        &self,
        user: &Identity,
        offered: &[Identity],
        p_id: Option<&str>,
    ) -> String {
        let client_id = self.roster.devices(user).first().map(|device| device.client_id.as_str());
        aliases::of_user(user, client_id, &self.aliases_of(user), offered, p_id)
    }

    pub(super) fn holders_document(&self, alias: &Identity) -> String {
        aliases::of_alias(alias, &self.holders(alias))
    }

    /// Says whether anything has changed. The watchers of the user are the only ones not told.
    fn assign(&mut self, now: Instant, user: &Identity, alias: &Identity, is_held: bool) -> bool {
        let role = self.roles.get_mut(alias);
        let Some(role) = role.filter(|role| role.holders.contains(user) != is_held) else {
            return false;
        };
        let is_ousting = is_held && role.is_exclusive;
        let losers: Vec<_> = role.holders.extract_if(.., |it| is_ousting || it == user).collect();
        role.holders.extend(is_held.then(|| user.clone()));
        for loser in losers.iter().filter(|loser| *loser != user) {
            self.announce_aliases(now, loser, &[], None);
        }
        self.announce_holders(now, alias);
        self.has_alias_change = true;
        true
    }

    fn announce_aliases(
        &mut self,
        now: Instant,
        user: &Identity,
        offered: &[Identity],
        p_id: Option<&str>,
    ) {
        for tag in self.watchers.tags(|watch| watch.is_to(Package::Aliases, user)) {
            self.watchers.tell(now, &tag, Some(self.aliases_document(user, offered, p_id)));
        }
    }

    fn announce_holders(&mut self, now: Instant, alias: &Identity) {
        for tag in self.watchers.tags(|watch| watch.is_to(Package::Holders, alias)) {
            self.watchers.tell(now, &tag, Some(self.holders_document(alias)));
        }
    }
}
