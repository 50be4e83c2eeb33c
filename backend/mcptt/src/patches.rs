//! The patches that stand, from the request that makes one until it is removed (TS 24.379 16.2).
//!
//! The network cannot be asked which regroups exist. So a patch is recorded before it is asked for,
//! and stands until the network says otherwise.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use shared::{AccountName, Cause, McpttId, Patch, PatchId, PatchState};

/// The network may tell of this many patches. The oldest of those gives way to one more.
const MAX_STANDING: usize = 1000;

#[derive(Default)]
pub struct Patches {
    /// Each patch with the time of its last use, oldest first.
    standing: Vec<(Patch, Instant)>,
    records: VecDeque<Patch>,
}

impl Patches {
    pub fn standing(&self) -> impl Iterator<Item = &Patch> {
        self.standing.iter().map(|(patch, _)| patch)
    }

    pub fn get(&self, id: PatchId) -> Option<&Patch> {
        self.standing().find(|patch| patch.id == id)
    }

    /// Finds the patch that has this URI, or else the confirmed one that has this group.
    pub fn of(&self, group: &McpttId) -> Option<&Patch> {
        let has_it = |it: &&Patch| it.state == PatchState::Active && it.groups.contains(group);
        self.standing().find(|patch| patch.uri == *group).or_else(|| self.standing().find(has_it))
    }

    /// Takes up a patch that an earlier run has recorded.
    pub fn restore(&mut self, now: Instant, patch: Patch) {
        if self.get(patch.id).is_none() {
            self.standing.push((patch, now));
        }
    }

    /// Notes that a desk is about to ask for a patch, or gives one of its groups that is in another.
    pub fn propose(&mut self, now: Instant, patch: Patch) -> Result<(), McpttId> {
        let taken =
            self.standing().flat_map(|it| &it.groups).find(|it| patch.groups.contains(it)).cloned();
        taken.map_or(Ok(()), Err).map(|()| self.add(now, patch))
    }

    /// Takes the network's answer to the request for a patch.
    pub fn handle_answer(&mut self, id: PatchId, answer: Result<(), &Cause>) {
        match answer {
            Ok(()) => self.confirm(id),
            Err(cause) => self.end(id, PatchState::Refused, None, &cause.message),
        }
    }

    /// Takes the network's word that a patch has been made, which each desk on its groups is given.
    pub fn handle_news(&mut self, now: Instant, patch: Patch) {
        let known = self.standing().find(|it| it.uri == patch.uri).map(|it| it.id);
        let id = known.unwrap_or(patch.id);
        if known.is_none() {
            self.add(now, patch);
        }
        self.confirm(id);
        let oldest = self.standing().find(|it| it.dispatcher.is_none()).map(|it| it.id);
        if let Some(oldest) = oldest.filter(|_| self.standing.len() > MAX_STANDING) {
            self.handle_removal(
                oldest,
                None,
                "Forgotten, because the network has told of too many.",
            );
        }
    }

    pub fn handle_removal(&mut self, id: PatchId, by: Option<&AccountName>, words: &str) {
        self.end(id, PatchState::Removed, by, words);
    }

    /// Notes that a patch has a call, or that somebody wants it kept.
    pub fn handle_use(&mut self, now: Instant, id: PatchId, by: Option<&AccountName>) {
        let Some((patch, used_at)) = self.standing.iter_mut().find(|(it, _)| it.id == id) else {
            return;
        };
        *used_at = now;
        if patch.idle {
            self.revise(id, by, if by.is_some() { "Kept." } else { "In use again." }, |it| {
                it.idle = false
            });
        }
    }

    /// Marks each patch of a desk's own that has not been used for this long.
    pub fn handle_idleness(&mut self, now: Instant, limit: Duration) {
        let due = self
            .standing
            .iter()
            .filter(|(it, used_at)| !it.idle && it.dispatcher.is_some() && now >= *used_at + limit);
        for id in Vec::from_iter(due.map(|(patch, _)| patch.id)) {
            self.revise(id, None, "No desk has had a call on it for some time.", |it| {
                it.idle = true
            });
        }
    }

    /// Gives the next revision to store.
    pub fn poll_record(&mut self) -> Option<Patch> {
        self.records.pop_front()
    }

    fn add(&mut self, now: Instant, patch: Patch) {
        self.records.push_back(patch.clone());
        self.standing.push((patch, now));
    }

    /// A group is in one regroup at most, so any other patch of these groups has gone unannounced.
    fn confirm(&mut self, id: PatchId) {
        let Some(patch) = self.get(id).cloned() else { return };
        let overlaps =
            |it: &&Patch| it.id != id && it.groups.iter().any(|it| patch.groups.contains(it));
        for other in Vec::from_iter(self.standing().filter(overlaps).map(|it| it.id)) {
            self.handle_removal(other, None, "Another patch has taken its place.");
        }
        if patch.state == PatchState::Unconfirmed {
            self.revise(id, None, "The network has made it.", |it| it.state = PatchState::Active);
        }
    }

    fn end(&mut self, id: PatchId, state: PatchState, by: Option<&AccountName>, words: &str) {
        self.revise(id, by, words, |it| (it.state, it.idle) = (state, false));
        self.standing.retain(|(patch, _)| patch.id != id);
    }

    fn revise(
        &mut self,
        id: PatchId,
        by: Option<&AccountName>,
        words: &str,
        change: impl FnOnce(&mut Patch),
    ) {
        let Some((patch, _)) = self.standing.iter_mut().find(|(it, _)| it.id == id) else { return };
        change(patch);
        (patch.revision, patch.operator, patch.message) =
            (patch.revision + 1, by.cloned(), words.to_owned());
        self.records.push_back(patch.clone());
    }
}
