//! Which users and groups the directory offers, and in what order.

use shared::{EntryKind, McpttId};

use super::draft::Party;

/// Everything that decides which choices the directory offers.
#[derive(Default)]
pub(super) struct ChoiceSources<'a> {
    /// The search text that `found` answers.
    pub(super) text: &'a str,
    pub(super) found: &'a [Party],
    /// What may be chosen, the likelier kind first.
    pub(super) kinds: &'a [EntryKind],
    pub(super) favourites: &'a [Party],
    pub(super) recents: &'a [Party],
    /// The radio, which cannot call itself.
    pub(super) excluded: Option<&'a McpttId>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Choice {
    pub(super) section: &'static str,
    pub(super) party: Party,
}

const RECENTS_SHOWN: usize = 4;

impl ChoiceSources<'_> {
    pub(super) fn choices(&self) -> Vec<Choice> {
        let mut choices = Vec::new();
        if self.text.is_empty() {
            self.add(&mut choices, "Favourites", self.favourites, usize::MAX);
            self.add(&mut choices, "Recent", self.recents, RECENTS_SHOWN);
        } else if let Ok(id) = McpttId::parse_lenient(self.text) {
            // A whole ID comes first, lest Enter choose another that merely contains it.
            // A known one comes before a typed one that differs from it only in case.
            let is_like =
                |party: &&Party| shared::fold(party.id.as_str()) == shared::fold(id.as_str());
            let typed: Vec<Party> = match self.found.iter().find(|party| party.id == id) {
                Some(listed) => vec![listed.clone()],
                None => {
                    let unlisted = self.kinds.iter().map(|kind| Party::typed(*kind, id.clone()));
                    self.found.iter().filter(is_like).cloned().chain(unlisted).collect()
                }
            };
            self.add(&mut choices, "Typed ID", &typed, usize::MAX);
        }
        for kind in self.kinds {
            let section = match kind {
                EntryKind::User => "Users",
                EntryKind::Group => "Groups",
            };
            let found: Vec<_> = self.found.iter().filter(|p| p.kind == *kind).cloned().collect();
            self.add(&mut choices, section, &found, usize::MAX);
        }
        choices
    }

    fn add(
        &self,
        choices: &mut Vec<Choice>,
        section: &'static str,
        parties: &[Party],
        most: usize,
    ) {
        let start = choices.len();
        for party in parties {
            let is_allowed = self.kinds.contains(&party.kind) && self.excluded != Some(&party.id);
            let is_new = !choices.iter().any(|choice| choice.party.is(party));
            if is_allowed && is_new && choices.len() - start < most {
                // The directory's name is newer than a remembered one.
                let party = self.found.iter().find(|found| found.is(party)).unwrap_or(party);
                choices.push(Choice { section, party: party.clone() });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use EntryKind::{Group, User};

    use super::*;
    use crate::ui::samples::{entry, id};

    fn users<const N: usize>(names: [&str; N]) -> [Party; N] {
        names.map(|name| entry(User, name).into())
    }

    fn listed(sources: ChoiceSources) -> Vec<String> {
        let line = |choice: &Choice| format!("{}: {}", choice.section, choice.party.label());
        sources.choices().iter().map(line).collect()
    }

    #[test]
    fn favourites_and_recents_come_first_and_nobody_twice() {
        let found = users(["A", "B", "C"]);
        let favourites = [Party { name: Some("Old name".into()), ..found[2].clone() }];
        let recents = users(["C", "B", "B"]);
        let sources = ChoiceSources { found: &found, kinds: &[User], ..ChoiceSources::default() };
        assert_eq!(
            listed(ChoiceSources { favourites: &favourites, recents: &recents, ..sources }),
            ["Favourites: C", "Recent: B", "Users: A"]
        );
    }

    #[test]
    fn a_target_is_never_the_radio_itself() {
        let [a, b] = users(["A", "B"]);
        let found = [a, b, entry(Group, "G").into()];
        let sources =
            ChoiceSources { found: &found, kinds: &[Group, User], ..ChoiceSources::default() };
        assert_eq!(
            listed(ChoiceSources { excluded: Some(&id("a")), ..sources }),
            ["Groups: G", "Users: B"]
        );
    }

    #[test]
    fn a_typed_id_comes_before_those_that_contain_it() {
        let sources = |found| ChoiceSources {
            text: "a1@mcx.example",
            found,
            kinds: &[User],
            ..ChoiceSources::default()
        };
        let (unlisted, with_it) = (users(["BA1"]), users(["BA1", "A1"]));
        assert_eq!(listed(sources(&unlisted)), ["Typed ID: a1@mcx.example", "Users: BA1"]);
        assert_eq!(listed(sources(&with_it)), ["Typed ID: A1", "Users: BA1"]);
        let capitalised = ChoiceSources { text: "A1@mcx.example", ..sources(&with_it) };
        assert_eq!(listed(capitalised), ["Typed ID: A1", "Typed ID: A1@mcx.example", "Users: BA1"]);
    }
}
