//! Ranked search over the directory, ignoring case and accents.

use std::collections::HashMap;

use shared::{Entry, EntryKind, Listing, McpttId, fold};

use super::plan::unnamed;
use crate::store::{Contents, StoredGroup};

pub(crate) struct Index {
    /// In the order of their names, with "Engine 2" before "Engine 10".
    rows: Vec<Row>,
    by_id: HashMap<McpttId, usize>,
    groups: HashMap<McpttId, StoredGroup>,
    /// For each profile, the sorted places in `rows` of its contacts and groups.
    profiles: HashMap<McpttId, Vec<usize>>,
}

/// The directory as one user sees it: what their profile lists comes first.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    index: &'a Index,
    own: &'a [usize],
}

struct Row {
    entry: Entry,
    /// Folded and without spaces: the name, the call sign, and the ID's user part.
    handles: [String; 3],
    /// Folded: all that can be searched, each part after a space.
    text: String,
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
        let mut entries: Vec<_> = contents.entries.into_values().map(|it| it.entry).collect();
        entries.sort_by_cached_key(|entry| (natural_order(&entry.name), entry.id.clone()));
        let by_id: HashMap<_, _> =
            entries.iter().enumerate().map(|(at, entry)| (entry.id.clone(), at)).collect();
        let profiles = contents.profiles.into_iter().map(|(id, profile)| {
            let listed = profile.contacts.iter().chain(&profile.groups);
            let mut places: Vec<_> = listed.filter_map(|id| by_id.get(id).copied()).collect();
            places.sort_unstable();
            places.dedup();
            (id, places)
        });
        Self {
            rows: entries.into_iter().map(Row::new).collect(),
            groups: contents.groups,
            profiles: profiles.collect(),
            by_id,
        }
    }

    pub(crate) fn get(&self, id: &McpttId) -> Option<&Entry> {
        self.by_id.get(id).map(|at| &self.rows[*at].entry)
    }

    /// In the order of their names.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.rows.iter().map(|row| &row.entry)
    }

    pub(crate) fn is_preconfigured_only(&self, group: &McpttId) -> bool {
        self.groups.get(group).is_some_and(|group| group.preconfigured_only)
    }

    /// `None` unless a group document has listed them.
    pub(crate) fn members(&self, group: &McpttId) -> Option<&[McpttId]> {
        self.groups.get(group)?.members.as_deref()
    }

    pub(crate) fn seen_by(&self, user: Option<&McpttId>) -> View<'_> {
        let own = user.and_then(|user| self.profiles.get(user));
        View { index: self, own: own.map_or(&[], Vec::as_slice) }
    }
}

impl<'a> View<'a> {
    pub(crate) fn search(self, kind: EntryKind, text: &str) -> Vec<&'a Entry> {
        let rows = self.index.rows.iter().enumerate();
        self.rank(rows.filter(|(_, row)| row.entry.kind == kind), text)
    }

    /// Among the contacts and groups of the user's own profile.
    pub(crate) fn search_own(self, text: &str) -> Vec<&'a Entry> {
        self.rank(self.own.iter().map(|at| (*at, &self.index.rows[*at])), text)
    }

    /// Among these users. One who has been removed from the directory is still among them, last.
    pub(crate) fn search_among(self, users: &[McpttId], text: &str) -> Vec<Entry> {
        let Index { rows, by_id, .. } = self.index;
        let listed = users.iter().filter_map(|id| by_id.get(id)).map(|at| (*at, &rows[*at]));
        let unlisted = users.iter().filter(|id| !by_id.contains_key(id));
        let unlisted: Vec<_> = unlisted.map(|id| Row::new(unnamed(EntryKind::User, id))).collect();
        self.rank(listed.chain((rows.len()..).zip(&unlisted)), text).into_iter().cloned().collect()
    }

    pub(crate) fn listing(self, entry: &Entry) -> Listing {
        Listing {
            entry: entry.clone(),
            in_profile: self.index.by_id.get(&entry.id).is_some_and(|at| self.is_own(*at)),
            preconfigured_only: self.index.is_preconfigured_only(&entry.id),
            member_count: self.index.members(&entry.id).map(<[_]>::len),
        }
    }

    fn rank<'r>(self, rows: impl Iterator<Item = (usize, &'r Row)>, text: &str) -> Vec<&'r Entry> {
        let words: Vec<_> = fold(text).split_whitespace().map(|word| format!(" {word}")).collect();
        let query = Query { joined: squeeze(text), words };
        let ranked = rows.filter_map(|(at, row)| {
            let quality = row.rank(&query)?;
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
    fn new(entry: Entry) -> Self {
        let call_sign = entry.call_sign.as_deref().unwrap_or_default();
        let user = entry.id.short().split('@').next().unwrap_or_default();
        let handles = [&entry.name, call_sign, user].map(squeeze);
        let text =
            format!(" {} {call_sign} {user} {} {}", entry.name, entry.id, entry.tags.join(" "));
        Self { handles, text: fold(&text), entry }
    }

    fn rank(&self, Query { words, joined }: &Query) -> Option<Match> {
        if words.is_empty() || self.handles.contains(joined) {
            Some(Match::Exact)
        } else if self.handles.iter().any(|handle| handle.starts_with(joined)) {
            Some(Match::Start)
        } else if !words.iter().all(|word| self.text.contains(word.trim_start())) {
            None
        } else if words.iter().all(|word| self.text.contains(word)) {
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
    use super::*;
    use crate::store::{NameRank, StoredEntry, StoredProfile};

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
            kind: EntryKind::User,
            id: id(user),
            name: name.into(),
            call_sign: Some(call_sign.into()),
            tags: Vec::new(),
            psi: None,
        });
        let entries = entries
            .map(|entry| (entry.id.clone(), StoredEntry { entry, name_rank: NameRank::Operator }));
        let contacts = contacts.iter().copied().map(id).collect();
        let profile = StoredProfile { rights: [].into(), contacts, groups: Vec::new() };
        let profiles = [(id("desk"), profile)].into();
        let index =
            Index::new(Contents { entries: entries.into(), profiles, ..Contents::default() });
        let found = index.seen_by(Some(&id("desk"))).search(EntryKind::User, query);
        found.into_iter().map(|entry| entry.name.clone()).collect()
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
