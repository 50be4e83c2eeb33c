//! Ranked search over the directory, ignoring case and accents.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use shared::{EntryKind, Listing, McpttId, NamedPriorities, Safeguards, Timestamp, fold};

use super::plan::unnamed;
use crate::{
    access::policy::{Actor, Belongings, Scope},
    store::{Belonging, Contents, StoredEntry, StoredGroup},
};

/// One MESSAGE asks for the positions of at most this many users.
const MAX_LOCATED: usize = 500;

pub(crate) struct Index {
    /// In the order of their names, with "Engine 2" before "Engine 10".
    rows: Vec<Row>,
    /// The places in `rows`, in the order of their IDs.
    by_id: Vec<usize>,
    groups: HashMap<McpttId, StoredGroup>,
    /// For each profile, the sorted places in `rows` of its contacts and groups.
    profiles: HashMap<McpttId, Vec<usize>>,
    /// For each profile, what its user's private calls do without, and the KMSs of its contacts.
    private_calls: HashMap<McpttId, (Safeguards, BTreeMap<McpttId, String>)>,
    priorities: NamedPriorities,
    removed: HashMap<McpttId, Option<Belonging>>,
    /// The end of each loan, and the entry that it is of.
    loans: Vec<(Timestamp, McpttId)>,
}

/// The directory as one actor sees it: only its agency's entries, and first those of its desk's profile.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    index: &'a Index,
    own: &'a [usize],
    scope: &'a Scope,
}

struct Row {
    entry: StoredEntry,
    /// The three [`Row::handles`] and then the [`Row::text`], in one allocation.
    searchable: Box<str>,
    /// Where each handle ends in `searchable`.
    handle_ends: [u32; 3],
}

/// Best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Exact,
    Start,
    StartsOfWords,
    Anywhere,
}

struct Query {
    /// Each with the space that marks the start of a word.
    words: Vec<String>,
    joined: String,
}

impl Index {
    pub(super) fn new(contents: Contents) -> Self {
        let Contents { mut entries, groups, profiles, priorities, removed, .. } = contents;
        let shared = entries.iter().filter_map(|it| Some((&it.belonging.as_ref()?.loans, &it.id)));
        let loans =
            shared.flat_map(|(loans, id)| loans.iter().map(|it| (it.until, id.clone()))).collect();
        // The second sort is stable, so equal names stay in the order of their IDs.
        entries.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        entries.sort_by_cached_key(|entry| natural_order(entry.name()));
        let mut by_id: Vec<_> = (0..entries.len()).collect();
        by_id.sort_unstable_by_key(|place| &entries[*place].id);
        let rows = entries.into_iter().map(Row::new).collect();
        let mut index = Self {
            rows,
            by_id,
            groups,
            profiles: HashMap::new(),
            private_calls: HashMap::new(),
            priorities,
            removed,
            loans,
        };
        for (id, profile) in profiles {
            let listed = profile.contacts.iter().chain(&profile.groups);
            let mut places: Vec<_> = listed.filter_map(|id| index.place_of(id)).collect();
            places.sort_unstable();
            places.dedup();
            index.private_calls.insert(id.clone(), (profile.waived, profile.kms_uris));
            index.profiles.insert(id, places);
        }
        index
    }

    pub(crate) fn get(&self, id: &McpttId) -> Option<&StoredEntry> {
        self.place_of(id).map(|place| &self.rows[place].entry)
    }

    /// In the order of their names.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &StoredEntry> + Clone {
        self.rows.iter().map(|row| &row.entry)
    }

    pub(crate) fn is_preconfigured_only(&self, group: &McpttId) -> bool {
        self.groups.get(group).is_some_and(|group| group.preconfigured_only)
    }

    /// Lists the groups that are for preconfigured use only, in the order of their IDs.
    pub(crate) fn preconfigured_groups(&self) -> BTreeSet<&McpttId> {
        self.groups.iter().filter(|(_, group)| group.preconfigured_only).map(|(id, _)| id).collect()
    }

    /// Looks an enhanced status up in its group's document.
    pub(crate) fn status(&self, group: &McpttId, id: u32) -> Option<String> {
        self.groups.get(group)?.statuses.get(&id).cloned()
    }

    pub(crate) fn is_chat(&self, group: &McpttId) -> bool {
        self.groups.get(group).is_some_and(|group| group.is_chat)
    }

    /// The protection that a group's calls do without, or a user's private calls.
    pub(crate) fn waived_by(&self, id: &McpttId) -> Safeguards {
        let of_group = self.groups.get(id).map(|group| &group.waived);
        of_group
            .or(self.private_calls.get(id).map(|(waived, _)| waived))
            .cloned()
            .unwrap_or_default()
    }

    /// The KMS that a user's profile names for a contact.
    pub(crate) fn kms_of(&self, user: &McpttId, contact: &McpttId) -> Option<&str> {
        self.private_calls.get(user)?.1.get(contact).map(String::as_str)
    }

    pub(crate) fn priorities(&self) -> &NamedPriorities {
        &self.priorities
    }

    /// `None` unless a group document has listed them.
    pub(crate) fn members(&self, group: &McpttId) -> Option<&[McpttId]> {
        self.groups.get(group)?.members.as_deref()
    }

    /// Lists the entries that have a loan which has run out.
    pub(crate) fn loans_due(&self, now: Timestamp) -> impl Iterator<Item = &McpttId> {
        self.loans.iter().filter(move |(until, _)| *until <= now).map(|(_, id)| id)
    }

    /// Lists whom to ask for a position: a user, or a group's members but for the asker's desk and
    /// other agencies' radios. An error says what is wrong with the subject.
    pub(crate) fn radios_of(
        &self,
        subject: &McpttId,
        asker: &Actor,
    ) -> Result<Vec<McpttId>, String> {
        let is_group = self.get(subject).is_some_and(|entry| entry.kind == EntryKind::Group);
        let users = match self.members(subject) {
            None if is_group => return Err("has no document that lists its members".to_owned()),
            members => members.unwrap_or(std::slice::from_ref(subject)),
        };
        let is_wanted = |user: &&McpttId| {
            Some(*user) != asker.desk.mcptt_id.as_ref() && asker.scope.has_party(user)
        };
        let users = Vec::from_iter(users.iter().filter(is_wanted).cloned());
        match users.len() {
            0 => Err("names no radio".to_owned()),
            1..=MAX_LOCATED => Ok(users),
            count => {
                Err(format!("has {count} members, and at most {MAX_LOCATED} can be asked at once"))
            }
        }
    }

    pub(crate) fn seen_by<'a>(&'a self, actor: &'a Actor) -> View<'a> {
        self.view(actor.desk.mcptt_id.as_ref(), &actor.scope)
    }

    pub(crate) fn in_order_of_names(&self, users: &[McpttId]) -> Vec<McpttId> {
        self.view(None, &Scope::default())
            .search_among(users, "")
            .into_iter()
            .map(|it| it.id)
            .collect()
    }

    fn view<'a>(&'a self, user: Option<&McpttId>, scope: &'a Scope) -> View<'a> {
        let own = user.and_then(|user| self.profiles.get(user));
        View { index: self, own: own.map_or(&[], Vec::as_slice), scope }
    }

    fn place_of(&self, id: &McpttId) -> Option<usize> {
        let found = self.by_id.binary_search_by_key(&id, |place| &self.rows[*place].entry.id);
        found.ok().map(|at| self.by_id[at])
    }
}

impl Belongings for Index {
    fn belonging(&self, id: &McpttId) -> Option<&Belonging> {
        match self.get(id) {
            Some(entry) => entry.belonging.as_deref(),
            None => self.removed.get(id)?.as_ref(),
        }
    }
}

impl<'a> View<'a> {
    pub(crate) fn get(self, id: &McpttId) -> Option<&'a StoredEntry> {
        self.index.get(id).filter(|entry| self.scope.has_entry(entry))
    }

    pub(crate) fn search(self, kind: EntryKind, text: &str) -> Vec<&'a StoredEntry> {
        let rows = self.index.rows.iter().enumerate();
        self.rank(rows.filter(|(_, row)| row.entry.kind == kind), text)
    }

    /// Among the contacts and groups of the user's own profile.
    pub(crate) fn search_own(self, text: &str) -> Vec<&'a StoredEntry> {
        self.rank(self.own.iter().map(|at| (*at, &self.index.rows[*at])), text)
    }

    /// Among these users. One who has been removed from the directory is still among them, last.
    pub(crate) fn search_among(self, users: &[McpttId], text: &str) -> Vec<StoredEntry> {
        let (index, rows) = (self.index, &self.index.rows);
        let listed = users.iter().filter_map(|id| index.place_of(id)).map(|at| (at, &rows[at]));
        let unlisted =
            users.iter().filter(|id| index.place_of(id).is_none() && self.scope.has_party(id));
        let unlisted: Vec<_> = unlisted.map(|id| Row::new(unnamed(EntryKind::User, id))).collect();
        self.rank(listed.chain((rows.len()..).zip(&unlisted)), text).into_iter().cloned().collect()
    }

    pub(crate) fn listing(self, entry: &StoredEntry) -> Listing {
        Listing {
            entry: entry.to_entry(),
            in_profile: self.index.place_of(&entry.id).is_some_and(|at| self.is_own(at)),
            preconfigured_only: self.index.is_preconfigured_only(&entry.id),
            member_count: self.index.members(&entry.id).map(<[_]>::len),
        }
    }

    fn rank<'r>(
        self,
        rows: impl Iterator<Item = (usize, &'r Row)>,
        text: &str,
    ) -> Vec<&'r StoredEntry> {
        let words: Vec<_> = fold(text).split_whitespace().map(|word| format!(" {word}")).collect();
        let query = Query { joined: squeeze(text), words };
        let ranked = rows.filter_map(|(at, row)| {
            let quality = row.rank(&query).filter(|_| self.scope.has_entry(&row.entry))?;
            // Whoever types a whole call sign and presses Enter must get that radio.
            Some(((quality != Match::Exact, !self.is_own(at), quality, at), &row.entry))
        });
        let mut found: Vec<_> = ranked.collect();
        found.sort_by(|(one, _), (other, _)| one.cmp(other));
        found.into_iter().map(|(_, entry)| entry).collect()
    }

    fn is_own(self, place: usize) -> bool {
        self.own.binary_search(&place).is_ok()
    }
}

impl Row {
    fn new(entry: StoredEntry) -> Self {
        let (name, call_sign) = (entry.name(), entry.call_sign().unwrap_or_default());
        let user = entry.id.short().split('@').next().unwrap_or_default();
        let mut searchable = String::new();
        let handle_ends = [name, call_sign, user].map(|handle| {
            searchable.push_str(&squeeze(handle));
            searchable.len() as u32
        });
        for part in [name, call_sign, user, entry.id.as_str()].into_iter().chain(entry.tags()) {
            searchable.extend([" ", &fold(part)]);
        }
        Self { searchable: searchable.as_str().into(), handle_ends, entry }
    }

    /// The name, the call sign and the ID's user part, each folded and without spaces.
    fn handles(&self) -> [&str; 3] {
        let [name, call_sign, user] = self.handle_ends.map(|end| end as usize);
        [0..name, name..call_sign, call_sign..user].map(|range| &self.searchable[range])
    }

    /// All that can be searched, folded, with a space before each part.
    fn text(&self) -> &str {
        &self.searchable[self.handle_ends[2] as usize..]
    }

    fn rank(&self, Query { words, joined }: &Query) -> Option<Match> {
        let (handles, text) = (self.handles(), self.text());
        if words.is_empty() || handles.contains(&joined.as_str()) {
            Some(Match::Exact)
        } else if handles.iter().any(|handle| handle.starts_with(joined)) {
            Some(Match::Start)
        } else if !words.iter().all(|word| text.contains(word.trim_start())) {
            None
        } else if words.iter().all(|word| text.contains(word)) {
            Some(Match::StartsOfWords)
        } else {
            Some(Match::Anywhere)
        }
    }
}

fn squeeze(text: &str) -> String {
    fold(text).split_whitespace().collect()
}

/// Puts each number's length before it, so that plain comparison orders numbers by value.
fn natural_order(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    for run in fold(name).as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.extend([b'0', u8::try_from(run.len()).unwrap_or(u8::MAX)]);
        }
        key.extend(run);
    }
    key
}

#[cfg(test)]
mod tests {
    use shared::Entry;

    use super::*;
    use crate::store::{NameRank, StoredProfile};

    fn id(user: &str) -> McpttId {
        format!("sip:{user}@mcx.example").parse().unwrap()
    }

    fn names(query: &str) -> Vec<String> {
        names_for(&[], query)
    }

    fn names_for(contacts: &[&str], query: &str) -> Vec<String> {
        let entries = [
            ("e10", "Engine 10", "E10"),
            ("x", "Spare Engine 1", "SE"),
            ("e2", "Engine 2", "E2"),
            ("e1", "Engine 1", "E1"),
            ("munoz", "José Muñoz", "SO1"),
        ];
        let entries = entries.map(|(user, name, call_sign)| Entry {
            agency: None,
            shared_with: Vec::new(),
            kind: EntryKind::User,
            id: id(user),
            name: name.into(),
            call_sign: Some(call_sign.into()),
            tags: Vec::new(),
            psi: None,
        });
        let entries = entries.map(|entry| StoredEntry::new(entry, NameRank::Operator));
        let contacts = contacts.iter().copied().map(id).collect();
        let profile = StoredProfile {
            waived: [].into(),
            kms_uris: [].into(),
            rights: None,
            contacts,
            groups: Vec::new(),
        };
        let profiles = [(id("desk"), profile)].into();
        let index =
            Index::new(Contents { entries: entries.into(), profiles, ..Contents::default() });
        let scope = Scope::default();
        let found = index.view(Some(&id("desk")), &scope).search(EntryKind::User, query);
        found.into_iter().map(|entry| entry.name().to_owned()).collect()
    }

    #[test]
    fn only_an_exact_match_comes_before_the_users_own_contacts() {
        assert_eq!(names_for(&["x"], "")[..2], ["Spare Engine 1", "Engine 1"]);
        assert_eq!(names_for(&["x"], "engine 1"), ["Engine 1", "Spare Engine 1", "Engine 10"]);
    }

    #[test]
    fn numbers_sort_by_value_and_the_exact_match_comes_first() {
        assert_eq!(names("")[..3], ["Engine 1", "Engine 2", "Engine 10"]);
        assert_eq!(names("engine 1"), ["Engine 1", "Engine 10", "Spare Engine 1"]);
        assert_eq!(names("se")[0], "Spare Engine 1");
    }

    #[test]
    fn case_accents_and_word_order_make_no_difference() {
        for query in ["MUNOZ jose", "josé", "so1", "sip:munoz@mcx.example"] {
            assert_eq!(names(query), ["José Muñoz"], "{query}");
        }
    }
}
