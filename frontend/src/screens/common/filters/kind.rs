//! What the text in a filter's field stands for, and what is suggested for it.

use futures_util::future::LocalBoxFuture;
use shared::{AccountName, Entry, EntryKind, McpttId};

use crate::{
    browser::text::is_same,
    client::api::{self, supervision},
    ui::wording::in_words,
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FilterKind {
    Words,
    /// The text is an account's name, or what a desk is called.
    Account,
    /// The text is a cause's code, or the words that the overview has for it.
    Cause,
    /// The text is an ID, or a name that the directory knows.
    Party(&'static [EntryKind]),
}

/// The values that are suggested, each with its label.
type Suggestions = Vec<(String, String)>;

impl FilterKind {
    pub(super) fn placeholder(self) -> &'static str {
        match self {
            Self::Words => "Search",
            Self::Account => "Name or account",
            Self::Cause => "Any",
            Self::Party(_) => "Name or ID",
        }
    }

    /// Only the directory's suggestions depend on what has been typed.
    pub(super) fn question(self, typed: String) -> String {
        if matches!(self, Self::Party(_)) { typed } else { String::new() }
    }

    pub(super) fn suggest(
        self,
        text: Option<String>,
    ) -> LocalBoxFuture<'static, api::Result<Suggestions>> {
        Box::pin(async move {
            Ok(match (self, text) {
                (Self::Party(kinds), Some(text)) => {
                    let entries = search(kinds, text).await?.into_iter();
                    entries.map(|entry| (entry.id.to_string(), entry.name)).collect()
                }
                (Self::Account, Some(_)) => {
                    let desks = api::desks().await?.items.into_iter();
                    desks.map(|desk| (desk.name.to_string(), desk.display_name)).collect()
                }
                (Self::Cause, Some(_)) => {
                    let causes = supervision::overview(String::new()).await?.causes.into_iter();
                    causes.map(|bar| (in_words(&bar.cause), bar.cause)).collect()
                }
                _ => Vec::new(),
            })
        })
    }

    /// Gives the text that stands for a value of the URL.
    pub(super) fn show(self, value: String) -> String {
        if self == Self::Cause { in_words(&value) } else { value }
    }

    /// Gives the value for the URL, or says why the text has none.
    pub(super) async fn read(self, text: String) -> Result<String, String> {
        match self {
            _ if text.is_empty() => Ok(text),
            Self::Words => Ok(text),
            Self::Cause => Ok(text.to_lowercase().replace(' ', "_")),
            Self::Account => account(text).await.map(|name| name.to_string()),
            Self::Party(kinds) => identify(kinds, text).await.map(|id| id.to_string()),
        }
    }
}

async fn account(text: String) -> Result<AccountName, String> {
    let desks = api::desks().await.map_err(|error| error.to_string())?.items;
    let by_name = desks.iter().find(|desk| is_same(desk.name.as_str(), &text));
    match by_name.or(desks.iter().find(|desk| is_same(&desk.display_name, &text))) {
        Some(desk) => Ok(desk.name.clone()),
        None => text
            .parse()
            .map_err(|_| format!("No desk is called “{text}”, and that is no account’s name.")),
    }
}

async fn search(kinds: &[EntryKind], text: String) -> api::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for kind in kinds {
        let page = api::directory(*kind, &text).await?;
        entries.extend(page.items.into_iter().map(|listing| listing.entry));
    }
    Ok(entries)
}

/// Finds the user or the group that a name or an ID stands for.
pub(crate) async fn identify(kinds: &[EntryKind], text: String) -> Result<McpttId, String> {
    if let Ok(id) = McpttId::parse_lenient(&text) {
        return Ok(id);
    }
    let found = search(kinds, text.clone()).await.map_err(|error| error.to_string())?;
    the_one_meant(&text, &found, is_same)
}

fn the_one_meant(
    text: &str,
    found: &[Entry],
    is_same: fn(&str, &str) -> bool,
) -> Result<McpttId, String> {
    let named: Vec<_> = found.iter().filter(|entry| is_same(&entry.name, text)).collect();
    match (named.as_slice(), found) {
        (&[entry], _) | (_, [entry]) => Ok(entry.id.clone()),
        (_, []) => Err(format!("Nobody in the directory matches “{text}”.")),
        _ => Err(format!("“{text}” matches several entries. Write more of its name.")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::samples::{entry, id};

    #[test]
    fn a_name_filters_only_where_one_entry_can_be_meant() {
        let found = ["Engine 12", "Engine 1"].map(|name| entry(EntryKind::User, name));
        let meant = |text, found| the_one_meant(text, found, str::eq_ignore_ascii_case);
        assert_eq!(meant("ENGINE 1", &found), Ok(id("engine1")));
        assert_eq!(meant("12", &found[..1]), Ok(id("engine12")));
        assert!(meant("engine", &found).unwrap_err().contains("several"));
        assert!(meant("pump", &[]).unwrap_err().contains("Nobody"));
    }
}
