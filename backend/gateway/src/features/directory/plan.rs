//! Works out what an import would change. It reads and writes nothing.
//!
//! The directory may be as large as memory allows, so the entries are taken one at a time, and
//! each change is made in the stored entry's own place.

use std::{collections::HashMap, mem};

use mcptt::documents::{Document, Group, Party, Profile, ServiceConfiguration};
use shared::{
    ALIAS_TAG, Change, ChangeAction, ChangeSubject, Entry, EntryKind, MAX_ENTRY_NAME_LENGTH,
    McpttId, NamedPriorities, tidy,
};

use super::{
    Import,
    changes::{self, Tally},
    import::ImportedRow,
};
use crate::store::{Contents, NameRank, StoredEntry, StoredGroup, StoredProfile};

pub(super) struct Plan {
    /// Only what differs from what is stored.
    pub(super) writes: Contents,
    pub(super) tally: Tally,
    /// How many entries there would be.
    pub(super) size: usize,
}

/// All that the import speaks of.
struct Draft<'a> {
    /// The stored groups, profiles and priorities. The entries are kept apart.
    stored: Contents,
    /// The groups, profiles and priorities, as they will be.
    next: Contents,
    /// What the import says of entries, in the order in which it says it.
    mentions: Vec<Mention<'a>>,
    tally: Tally,
}

#[derive(Clone, Copy)]
enum Mention<'a> {
    Row(&'a ImportedRow),
    Party(EntryKind, &'a Party, NameRank),
    Alias(&'a Party),
}

impl Plan {
    pub(super) fn new(mut stored: Contents, import: &Import) -> Self {
        let mut entries = mem::take(&mut stored.entries);
        let mut draft = Draft::new(stored, import);
        draft.count_service_configuration();
        let size = draft.change_entries(&mut entries);

        let Draft { stored, next, tally, .. } = draft;
        let mut writes = Contents { entries, ..next };
        writes.groups.retain(|id, next| stored.groups.get(id) != Some(next));
        writes.profiles.retain(|id, next| stored.profiles.get(id) != Some(next));
        if writes.priorities == stored.priorities {
            writes.priorities = NamedPriorities::default();
        }
        writes.waived.take_if(|next| stored.waived.as_ref() == Some(next));
        Self { writes, tally, size }
    }
}

/// An entry of which only the ID is known.
pub(super) fn unnamed(kind: EntryKind, id: &McpttId) -> StoredEntry {
    let name = fit_name(id.short());
    StoredEntry::new(Entry::new(kind, id.clone(), name), NameRank::Id)
}

impl<'a> Draft<'a> {
    fn new(stored: Contents, import: &'a Import) -> Self {
        let mut rows: Vec<_> = import.rows.iter().collect();
        rows.sort_unstable_by_key(|row| row.origin);
        let mentions = rows.into_iter().map(Mention::Row).collect();
        let mut draft =
            Self { stored, next: Contents::default(), mentions, tally: Tally::default() };
        for document in &import.documents {
            match &**document {
                Document::Profile(profile) => draft.take_profile(profile),
                Document::Groups(groups) => groups.iter().for_each(|it| draft.take_group(it)),
                Document::ServiceConfiguration(service) => {
                    draft.take_service_configuration(service)
                }
            }
        }
        if import.is_fetched {
            let Self { stored, mentions, .. } = &mut draft;
            mentions.retain(|it| !stored.removed.contains_key(it.id()));
        }
        draft
    }

    fn take_profile(&mut self, profile: &'a Profile) {
        self.mentions.push(Mention::Party(EntryKind::User, &profile.user, NameRank::OwnDocument));
        self.mentions.extend(profile.aliases.iter().map(Mention::Alias));
        let next = StoredProfile {
            rights: profile.rights.clone(),
            contacts: self.take_list(EntryKind::User, &profile.contacts),
            groups: self.take_list(EntryKind::Group, &profile.groups),
            waived: profile.waived.clone(),
            kms_uris: profile.kms_uris.clone(),
        };
        self.next.profiles.insert(profile.user.id.clone(), next);
    }

    fn take_group(&mut self, group: &'a Group) {
        let id = &group.party.id;
        self.mentions.push(Mention::Party(EntryKind::Group, &group.party, NameRank::OwnDocument));
        let listed = group.members.as_ref().map(|members| self.take_list(EntryKind::User, members));
        let known = self.next.groups.get(id).or(self.stored.groups.get(id));
        let known = known.and_then(|known| known.members.as_ref());
        // A file does not say who fetched it, but a known member who stands alone is that reader.
        let is_reduced =
            group.possible_reader().zip(known).is_some_and(|(it, all)| all.contains(it));
        let members = listed.filter(|_| !is_reduced).or_else(|| known.cloned());
        let Group { preconfigured_only, is_chat, .. } = *group;
        let next = StoredGroup {
            preconfigured_only,
            is_chat,
            waived: group.waived.clone(),
            statuses: group.statuses.clone(),
            members,
        };
        self.next.groups.insert(id.clone(), next);
    }

    fn take_service_configuration(&mut self, service: &ServiceConfiguration) {
        if service.priorities != NamedPriorities::default() {
            self.next.priorities = service.priorities.clone();
        }
        self.next.waived = Some(service.waived.clone());
    }

    fn take_list(&mut self, kind: EntryKind, parties: &'a [Party]) -> Vec<McpttId> {
        self.mentions.extend(parties.iter().map(|it| Mention::Party(kind, it, NameRank::Mention)));
        let mut ids: Vec<_> = parties.iter().map(|party| party.id.clone()).collect();
        ids.sort_unstable();
        ids
    }

    /// Turns the stored entries into those that are to be written, and returns how many entries
    /// the directory will have.
    fn change_entries(&mut self, entries: &mut Vec<StoredEntry>) -> usize {
        entries.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        let stored_count = entries.len();
        let mut is_changed = vec![false; stored_count];

        let mut mentions: Vec<_> = mem::take(&mut self.mentions).into_iter().enumerate().collect();
        mentions.sort_unstable_by_key(|(place, mention)| (mention.id(), *place));
        let mut by_entry: Vec<_> = mentions.chunk_by(|(_, a), (_, b)| a.id() == b.id()).collect();
        // The report lists the entries as the import first mentions them.
        by_entry.sort_unstable_by_key(|of_entry| of_entry[0].0);

        for of_entry in by_entry {
            let (_, first) = of_entry[0];
            let place = entries[..stored_count].binary_search_by(|it| it.id.cmp(first.id())).ok();
            let before = place.map(|place| &entries[place]);
            let start = before.cloned().unwrap_or_else(|| unnamed(first.kind(), first.id()));
            let after = of_entry.iter().fold(start, |entry, (_, mention)| mention.apply_to(entry));
            spell_key_as(&mut self.next.groups, &after.id);
            spell_key_as(&mut self.next.profiles, &after.id);
            self.count_entry(before.map(StoredEntry::to_entry).as_ref(), &after.to_entry());
            match place {
                Some(place) if entries[place] == after => {}
                Some(place) => (entries[place], is_changed[place]) = (after, true),
                None => entries.push(after),
            }
        }
        let size = entries.len();
        let mut is_changed = is_changed.into_iter();
        entries.retain(|_| is_changed.next().unwrap_or(true));
        size
    }

    fn count_service_configuration(&mut self) {
        let Self { stored, next, tally, .. } = self;
        let waived =
            next.waived.as_ref().and_then(|next| changes::of_waived(stored.waived.as_ref(), next));
        let priorities = (next.priorities != NamedPriorities::default())
            .then(|| changes::of_priorities(&stored.priorities, &next.priorities));
        if priorities.is_some() || waived.is_some() {
            tally.record(Change {
                action: action(stored.priorities == NamedPriorities::default()),
                subject: ChangeSubject::Priorities,
                id: None,
                name: "Service configuration".to_owned(),
                fields: priorities.into_iter().flatten().chain(waived).collect(),
            });
        }
    }

    /// Counts the change to an entry, with those to its group document and its profile.
    fn count_entry(&mut self, before: Option<&Entry>, after: &Entry) {
        let Self { stored, next, tally, .. } = self;
        let mut fields = changes::of_entry(before, Some(after));
        if let Some(group) = next.groups.get(&after.id) {
            fields.extend(changes::of_group(stored.groups.get(&after.id), group));
        }
        tally.record(changes::to_entry(action(before.is_none()), after, fields));
        if let Some(profile) = next.profiles.get(&after.id) {
            let before = stored.profiles.get(&after.id);
            let fields = changes::of_profile(before, profile);
            let change = changes::to_entry(action(before.is_none()), after, fields);
            tally.record(Change { subject: ChangeSubject::Profile, ..change });
        }
    }
}

impl<'a> Mention<'a> {
    fn id(self) -> &'a McpttId {
        match self {
            Self::Row(row) => &row.entry.id,
            Self::Party(_, party, _) | Self::Alias(party) => &party.id,
        }
    }

    fn kind(self) -> EntryKind {
        match self {
            Self::Row(row) => row.entry.kind,
            Self::Party(kind, ..) => kind,
            Self::Alias(_) => EntryKind::User,
        }
    }

    fn apply_to(self, stored: StoredEntry) -> StoredEntry {
        let (mut entry, mut name_rank) = (stored.to_entry(), stored.name_rank);
        match self {
            Self::Row(row) => {
                // An export has the ID where there is no name, and importing that must not fix it.
                if name_rank != NameRank::Id || entry.name != row.entry.name() {
                    name_rank = NameRank::Operator;
                }
                // An entry keeps the spelling of its ID, by which its row is stored.
                entry = Entry { id: entry.id.clone(), ..row.to_row().over(&entry) };
            }
            Self::Alias(party) => {
                entry.tags.extend((!entry.is_alias()).then(|| ALIAS_TAG.to_owned()));
                let named = Self::Party(EntryKind::User, party, NameRank::Mention);
                return named.apply_to(StoredEntry::new(entry, name_rank));
            }
            // A document knows no call sign or tags, and yields to a better source on the rest.
            Self::Party(_, _, rank) if rank < name_rank => return stored,
            Self::Party(kind, party, rank) => {
                if rank == NameRank::OwnDocument {
                    entry.kind = kind;
                }
                if let Some(name) = party.name.as_deref().map(fit_name).filter(|it| !it.is_empty())
                {
                    (entry.name, name_rank) = (name, rank);
                }
            }
        }
        StoredEntry::new(entry, name_rank)
    }
}

/// Makes a document's row have the very text of its entry's ID, on which the two are joined.
fn spell_key_as<T>(documents: &mut HashMap<McpttId, T>, id: &McpttId) {
    if let Some(document) = documents.remove(id) {
        documents.insert(id.clone(), document);
    }
}

fn action(is_new: bool) -> ChangeAction {
    if is_new { ChangeAction::Added } else { ChangeAction::Changed }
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

    fn documents() -> impl Strategy<Value = Import> {
        let parties = || vec(party(), 0..3);
        let profile = (party(), parties(), parties()).prop_map(|(user, contacts, groups)| {
            Document::Profile(Profile {
                aliases: Vec::new(),
                user,
                rights: Some([].into()),
                contacts,
                groups,
                waived: [].into(),
                kms_uris: [].into(),
            })
        });
        let group = (party(), option::of(parties()), any::<bool>()).prop_map(
            |(party, members, preconfigured_only)| {
                Document::Groups(vec![Group {
                    statuses: Default::default(),
                    party,
                    members,
                    preconfigured_only,
                    shows_members: true,
                    is_chat: false,
                    waived: [].into(),
                }])
            },
        );
        vec(prop_oneof![profile, group].prop_map(Arc::new), 0..5).prop_map(Import::of_documents)
    }

    /// Returns how many changes it reported.
    fn apply(stored: &mut Contents, import: &Import) -> usize {
        let Plan { writes, tally, .. } = Plan::new(stored.clone(), import);
        stored.entries.retain(|old| writes.entries.iter().all(|new| new.id != old.id));
        stored.entries.extend(writes.entries);
        stored.groups.extend(writes.groups);
        stored.profiles.extend(writes.profiles);
        tally.counts.total()
    }

    #[test]
    fn changes_are_listed_in_the_order_of_the_files_and_only_they_are_written() {
        let file = |rows: &str| format!("type,mcptt_id,name\n{}", rows.replace('+', "\nuser,"));
        let with = |import: Import, rows| import.with_file("f", file(rows).as_bytes()).unwrap();
        let mut stored = Contents::default();
        apply(&mut stored, &with(Import::default(), "+a@x,A+m@x,M+z@x,Z"));

        let import = with(with(Import::default(), "+y@x,Y+z@x,Z2+m@x,M"), "+b@x,B+y@x,Y+a@x,A2");
        let Plan { writes, tally, size } = Plan::new(stored, &import);
        let listed: Vec<_> = tally.listed().map(|change| change.name.as_str()).collect();
        assert_eq!(listed, ["Z2", "A2", "Y", "B"]);
        assert_eq!((writes.entries.len(), tally.counts.unchanged, size), (4, 1, 5));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn documents_spare_a_files_entry_and_repeating_changes_nothing(import in documents()) {
            let file = b"type,mcptt_id,name,call_sign,tags\nuser,a@mcx.example,Engine 7,E7,fire";
            let mut stored = Contents::default();
            apply(&mut stored, &Import::default().with_file("radios.csv", file).unwrap());
            let from_file = stored.entries.clone();

            apply(&mut stored, &import);
            prop_assert!(from_file.iter().all(|entry| stored.entries.contains(entry)));
            prop_assert_eq!(apply(&mut stored, &import), 0);

            let export = csv::export(stored.entries.iter().map(StoredEntry::to_entry)).unwrap();
            let export = Import::default().with_file("export.csv", &export).unwrap();
            prop_assert_eq!(apply(&mut stored, &export), 0);
        }
    }
}
