//! Ranked search over the directory, ignoring case and accents.

use std::collections::HashMap;

use shared::{Entry, EntryKind, McpttId, fold};

pub(crate) struct Index {
    /// In the order of their names, with "Engine 2" before "Engine 10".
    rows: Vec<Row>,
    by_id: HashMap<McpttId, usize>,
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
    pub(super) fn new(mut entries: Vec<Entry>) -> Self {
        entries.sort_by_cached_key(|entry| (natural_order(&entry.name), entry.id.clone()));
        let by_id = entries.iter().enumerate().map(|(at, entry)| (entry.id.clone(), at)).collect();
        Self { rows: entries.into_iter().map(Row::new).collect(), by_id }
    }

    pub(crate) fn get(&self, id: &McpttId) -> Option<&Entry> {
        self.by_id.get(id).map(|at| &self.rows[*at].entry)
    }

    pub(crate) fn search(&self, kind: EntryKind, text: &str) -> impl Iterator<Item = &Entry> {
        let words: Vec<_> = fold(text).split_whitespace().map(|word| format!(" {word}")).collect();
        let query = Query { joined: squeeze(text), words };
        let rows = self.rows.iter().filter(|row| row.entry.kind == kind);
        let mut found: Vec<_> = rows.filter_map(|row| Some((row.rank(&query)?, row))).collect();
        found.sort_by(|(one, _), (other, _)| one.cmp(other));
        found.into_iter().map(|(_, row)| &row.entry)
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

    fn names(query: &str) -> Vec<String> {
        let entries = [
            ("e10", "Engine 10", "E10"),
            ("x", "Spare Engine 1", "SE"),
            ("e2", "Engine 2", "E2"),
            ("e1", "Engine 1", "E1"),
            ("munoz", "José Muñoz", "SO1"),
        ];
        let entries = entries.map(|(user, name, call_sign)| Entry {
            kind: EntryKind::User,
            id: format!("sip:{user}@mcx.example").parse().unwrap(),
            name: name.into(),
            call_sign: Some(call_sign.into()),
            tags: Vec::new(),
            psi: None,
        });
        let index = Index::new(entries.into());
        index.search(EntryKind::User, query).map(|entry| entry.name.clone()).collect()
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
