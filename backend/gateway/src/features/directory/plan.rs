//! Works out what a batch would change. It reads and writes nothing.

use mcptt::documents::{Document, Group, Party, Profile};
use shared::{
    Change, ChangeAction, ChangeSubject, Entry, EntryKind, MAX_ENTRY_NAME_LENGTH, McpttId,
    NamedPriorities, tidy,
};

use super::{
    Batch,
    changes::{self, Tally},
    csv::Row,
};
use crate::store::{Contents, NameRank, StoredEntry, StoredGroup, StoredProfile};

pub(super) struct Plan {
    /// Only what differs from what is stored.
    pub(super) writes: Contents,
    pub(super) tally: Tally,
    /// How many entries there would be.
    pub(super) size: usize,
}

/// All that the batch speaks of, as it will be.
struct Draft<'a> {
    stored: &'a Contents,
    next: Contents,
    /// The entries, as the batch first mentions them.
    order: Vec<McpttId>,
}

impl Plan {
    pub(super) fn new(stored: &Contents, batch: &Batch) -> Self {
        let mut draft = Draft { stored, next: Contents::default(), order: Vec::new() };
        batch.rows.iter().for_each(|row| draft.take_row(row));
        for document in &batch.documents {
            match &**document {
                Document::Profile(profile) => draft.take_profile(profile),
                Document::Groups(groups) => groups.iter().for_each(|it| draft.take_group(it)),
                Document::ServiceConfiguration(named) => draft.take_priorities(named),
            }
        }
        let tally = draft.tally();

        let Draft { next: mut writes, order, .. } = draft;
        let new_entries = order.iter().filter(|id| !stored.entries.contains_key(id)).count();
        writes.entries.retain(|id, next| stored.entries.get(id) != Some(next));
        writes.groups.retain(|id, next| stored.groups.get(id) != Some(next));
        writes.profiles.retain(|id, next| stored.profiles.get(id) != Some(next));
        if writes.priorities == stored.priorities {
            writes.priorities = NamedPriorities::default();
        }
        Self { writes, tally, size: stored.entries.len() + new_entries }
    }
}

/// An entry of which only the ID is known.
pub(super) fn unnamed(kind: EntryKind, id: &McpttId) -> Entry {
    let name = fit_name(id.short());
    Entry { kind, id: id.clone(), name, call_sign: None, tags: Vec::new(), psi: None }
}

impl Draft<'_> {
    fn take_row(&mut self, row: &Row) {
        let StoredEntry { entry, name_rank } = self.entry(row.entry.kind, &row.entry.id);
        // An export has the ID where there is no name, and importing that must not fix it there.
        if *name_rank != NameRank::Id || entry.name != row.entry.name {
            *name_rank = NameRank::Operator;
        }
        *entry = row.over(entry);
    }

    fn take_profile(&mut self, profile: &Profile) {
        self.take_party(EntryKind::User, &profile.user, NameRank::OwnDocument);
        let next = StoredProfile {
            rights: profile.rights.clone(),
            contacts: self.take_list(EntryKind::User, &profile.contacts),
            groups: self.take_list(EntryKind::Group, &profile.groups),
        };
        self.next.profiles.insert(profile.user.id.clone(), next);
    }

    fn take_group(&mut self, group: &Group) {
        let id = &group.party.id;
        self.take_party(EntryKind::Group, &group.party, NameRank::OwnDocument);
        let listed = group.members.as_ref().map(|members| self.take_list(EntryKind::User, members));
        let known = || self.next.groups.get(id).or(self.stored.groups.get(id))?.members.clone();
        let members = listed.or_else(known);
        let next = StoredGroup { preconfigured_only: group.preconfigured_only, members };
        self.next.groups.insert(id.clone(), next);
    }

    fn take_priorities(&mut self, named: &NamedPriorities) {
        if *named != NamedPriorities::default() {
            self.next.priorities = named.clone();
        }
    }

    fn take_list(&mut self, kind: EntryKind, parties: &[Party]) -> Vec<McpttId> {
        parties.iter().for_each(|party| self.take_party(kind, party, NameRank::Mention));
        let mut ids: Vec<_> = parties.iter().map(|party| party.id.clone()).collect();
        ids.sort_unstable();
        ids
    }

    /// A document knows no call sign or tags, and yields to a better source on name and kind.
    fn take_party(&mut self, kind: EntryKind, party: &Party, rank: NameRank) {
        let next = self.entry(kind, &party.id);
        if rank < next.name_rank {
            return;
        }
        if rank == NameRank::OwnDocument {
            next.entry.kind = kind;
        }
        if let Some(name) = party.name.as_deref().map(fit_name).filter(|name| !name.is_empty()) {
            (next.entry.name, next.name_rank) = (name, rank);
        }
    }

    /// `kind` is for an entry that is new.
    fn entry(&mut self, kind: EntryKind, id: &McpttId) -> &mut StoredEntry {
        self.next.entries.entry(id.clone()).or_insert_with(|| {
            self.order.push(id.clone());
            let new = || StoredEntry { entry: unnamed(kind, id), name_rank: NameRank::Id };
            self.stored.entries.get(id).cloned().unwrap_or_else(new)
        })
    }

    fn tally(&self) -> Tally {
        let Self { stored, next, order } = self;
        let action = |is_new| if is_new { ChangeAction::Added } else { ChangeAction::Changed };
        let mut tally = Tally::default();
        if next.priorities != NamedPriorities::default() {
            tally.record(Change {
                action: action(stored.priorities == NamedPriorities::default()),
                subject: ChangeSubject::Priorities,
                id: None,
                name: "Service configuration".to_owned(),
                fields: changes::of_priorities(&stored.priorities, &next.priorities),
            });
        }
        for (id, after) in order.iter().map(|id| (id, &next.entries[id].entry)) {
            let before = stored.entries.get(id).map(|stored| &stored.entry);
            let mut fields = changes::of_entry(before, Some(after));
            if let Some(group) = next.groups.get(id) {
                fields.extend(changes::of_group(stored.groups.get(id), group));
            }
            tally.record(changes::to_entry(action(before.is_none()), after, fields));
            if let Some(profile) = next.profiles.get(id) {
                let before = stored.profiles.get(id);
                let fields = changes::of_profile(before, profile);
                let change = changes::to_entry(action(before.is_none()), after, fields);
                tally.record(Change { subject: ChangeSubject::Profile, ..change });
            }
        }
        tally
    }
}

/// A document's name is mended and not refused: nobody here can edit what a server sends.
fn fit_name(name: &str) -> String {
    let name = tidy(&name.replace(char::is_control, " "));
    name.chars().take(MAX_ENTRY_NAME_LENGTH).collect::<String>().trim_end().to_owned()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::{collection::vec, option, prelude::*};

    use super::*;
    use crate::features::directory::csv;

    /// Few IDs, so that the sources contend for them.
    fn party() -> impl Strategy<Value = Party> {
        ("sip:[a-d]@mcx\\.example", option::of("[ =A\n]{0,3}"))
            .prop_map(|(id, name)| Party { id: id.parse().unwrap(), name })
    }

    fn documents() -> impl Strategy<Value = Batch> {
        let parties = || vec(party(), 0..3);
        let profile = (party(), parties(), parties()).prop_map(|(user, contacts, groups)| {
            Document::Profile(Profile { user, rights: [].into(), contacts, groups })
        });
        let group = (party(), option::of(parties()), any::<bool>()).prop_map(
            |(party, members, preconfigured_only)| {
                Document::Groups(vec![Group { party, members, preconfigured_only }])
            },
        );
        vec(prop_oneof![profile, group].prop_map(Arc::new), 0..5).prop_map(Batch::of_documents)
    }

    /// Returns how many changes it reported.
    fn import(stored: &mut Contents, batch: &Batch) -> usize {
        let Plan { writes, tally, .. } = Plan::new(stored, batch);
        stored.entries.extend(writes.entries);
        stored.groups.extend(writes.groups);
        stored.profiles.extend(writes.profiles);
        tally.counts.total()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn documents_spare_a_files_entry_and_repeating_changes_nothing(batch in documents()) {
            let file = b"type,mcptt_id,name,call_sign,tags\nuser,a@mcx.example,Engine 7,E7,fire";
            let mut stored = Contents::default();
            import(&mut stored, &Batch::default().with_file("radios.csv", file).unwrap());
            let from_file = stored.entries.clone();

            import(&mut stored, &batch);
            prop_assert!(from_file.iter().all(|(id, entry)| stored.entries[id] == *entry));
            prop_assert_eq!(import(&mut stored, &batch), 0);

            let export = csv::export(stored.entries.values().map(|it| &it.entry)).unwrap();
            let export = Batch::default().with_file("export.csv", &export).unwrap();
            prop_assert_eq!(import(&mut stored, &export), 0);
        }
    }
}
