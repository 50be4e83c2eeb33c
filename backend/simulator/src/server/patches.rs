//! Patches: temporary groups that desks make of other groups (TS 24.379 16.2).

use std::collections::BTreeSet;

use super::{Letter, Refusal, Server, attendance::Sender};
use crate::{
    CallType,
    body::{
        Info,
        regroup::{self, Regroup},
    },
    call::Setup,
    sip::Identity,
};

pub(super) struct Patch {
    creator: Identity,
    /// The group that lends the patch its keys.
    preconfigured: Identity,
    pub(super) groups: BTreeSet<Identity>,
    /// The affiliations of desks to the groups, as they stood when the patch was last announced.
    announced: BTreeSet<(Identity, Identity)>,
}

impl Server {
    /// Gives the groups of each patch.
    pub(crate) fn patches(&self) -> Vec<Vec<String>> {
        let groups = |patch: &Patch| patch.groups.iter().map(Identity::to_string).collect();
        self.patches.values().map(groups).collect()
    }

    pub(crate) fn is_patch(&self, id: &Identity) -> bool {
        self.patches.contains_key(id)
    }

    /// Turns a call to a patch or to one of its groups into the patch's call.
    pub(crate) fn patched(&self, setup: Setup) -> Setup {
        let target = self.patch_of(&setup.target).unwrap_or(&setup.target).clone();
        let key_group = self.patches.get(&target).map(|patch| patch.preconfigured.clone());
        Setup { target, key_group, ..setup }
    }

    pub(super) fn patch_of(&self, group: &Identity) -> Option<&Identity> {
        self.patches.iter().find(|(_, patch)| patch.groups.contains(group)).map(|(uri, _)| uri)
    }

    /// Gives the groups of a patch, or else the group itself.
    pub(super) fn constituents<'a>(&'a self, group: &'a Identity) -> Vec<&'a Identity> {
        self.patches.get(group).map_or(vec![group], |patch| patch.groups.iter().collect())
    }

    /// Makes or removes a patch, and gives the groups whose calls have to end.
    pub(super) fn regroup(
        &mut self,
        sender: &Sender,
        info: &Info,
        regroup: Regroup,
    ) -> Result<Vec<Identity>, Refusal> {
        if info.client_id.is_none() {
            return Err(Refusal::Malformed("mcptt-client-id is missing"));
        }
        let (desk, may) = (&sender.mcptt_id, sender.rights.supplementary_services);
        match regroup {
            Regroup::Remove { .. } if !may => Err(Refusal::MayNotRemovePatch),
            Regroup::Remove { uri } => self.remove_patch(desk, &uri).map(|()| vec![uri]),
            _ if !may => Err(Refusal::MayNotPatch),
            Regroup::CreateOfUsers => Err(Refusal::NotSimulated("only groups can be regrouped")),
            Regroup::Create { uri, preconfigured, groups } => {
                self.check_patch(&uri, &preconfigured, &groups)?;
                let (creator, released) = (desk.clone(), groups.iter().cloned().collect());
                let patch = Patch { creator, preconfigured, groups, announced: BTreeSet::new() };
                self.patches.insert(uri.clone(), patch);
                self.announce_patch(&uri, Some(desk));
                Ok(released)
            }
        }
    }

    /// Sends a patch's document to each desk that is new to one of its groups, but the requester.
    pub(super) fn announce_patch(&mut self, uri: &Identity, requester: Option<&Identity>) {
        let affiliations = self.constituents(uri).into_iter().flat_map(|group| {
            self.affiliated(group).1.into_iter().map(|desk| (desk, group.clone()))
        });
        let affiliations: BTreeSet<_> = affiliations.collect();
        let Some(patch) = self.patches.get_mut(uri) else { return };
        let desks: BTreeSet<_> =
            affiliations.difference(&patch.announced).map(|(desk, _)| desk).collect();
        for desk in desks.into_iter().filter(|desk| Some(*desk) != requester) {
            self.outbox.push_back(patch.letter(uri, desk, true));
        }
        patch.announced = affiliations;
    }

    fn check_patch(
        &self,
        uri: &Identity,
        preconfigured: &Identity,
        groups: &BTreeSet<Identity>,
    ) -> Result<(), Refusal> {
        let has_call = self.group_calls.contains_key(uri);
        if self.is_patch(uri) || self.is_user(uri) || self.desks.is_reserved(uri) || has_call {
            return Err(Refusal::PatchUriInUse);
        }
        if groups.iter().chain([preconfigured]).any(|it| !self.roster.groups.contains_key(it)) {
            return Err(Refusal::NothingToRegroup);
        }
        groups.iter().try_for_each(|group| match self.patch_of(group) {
            Some(_) => Err(Refusal::AlreadyPatched),
            None if self.emergencies.contains_key(group) => Err(Refusal::PatchInEmergency),
            None => self.check_usable(group),
        })
    }

    fn remove_patch(&mut self, requester: &Identity, uri: &Identity) -> Result<(), Refusal> {
        if self.is_patch(uri) && self.group_calls.get(uri) == Some(&CallType::Emergency) {
            return Err(Refusal::PatchInEmergency);
        }
        let (_, desks) = self.affiliated(uri);
        let patch = self.patches.remove(uri).ok_or(Refusal::NothingToRegroup)?;
        self.emergencies.remove(uri);
        for desk in desks.iter().filter(|desk| *desk != requester) {
            self.outbox.push_back(patch.letter(uri, desk, false));
        }
        patch.groups.iter().for_each(|group| self.review_group(group));
        Ok(())
    }
}

impl Patch {
    fn letter(&self, uri: &Identity, desk: &Identity, exists: bool) -> Letter {
        let document = regroup::write(uri, &self.preconfigured, exists.then_some(&self.groups));
        let info = Info::default().forwarded(&self.creator, desk);
        Letter { regroup: Some(document), ..Letter::new(desk, info) }
    }
}
