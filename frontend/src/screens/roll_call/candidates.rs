//! The search for the radios, the group or the tag that a roll call goes to.

use leptos::prelude::*;
use shared::{EntryKind, EventType, Listing};
use web_sys::KeyboardEvent;

use super::draft::{Choice, Draft, Whom};
use crate::{
    browser::{
        self, effect, memo,
        text::{contains, is_same},
    },
    client::{api, remote::Remote},
    screens::common::when_loaded,
    ui::{Glyph, Icon, block, button, dynamic, text, wording::counted},
};

#[derive(Clone, PartialEq)]
pub(super) struct Candidate {
    pub(super) choice: Choice,
    detail: String,
    can_be_called: bool,
    /// Whether it is a group that takes no calls.
    pub(super) is_preconfigured: bool,
}

pub(super) const SEARCH_ID: &str = "roll-call-search";

pub(super) fn picker(draft: RwSignal<Draft>, search: RwSignal<String>) -> AnyView {
    let whom = memo(move || draft.read().whom);
    let found =
        Remote::new(move || (whom.get(), search.get()), &[EventType::DirectoryUpdated], find);

    // Enter may come before the results of its text, and must not take those of another.
    let awaits_results = RwSignal::new(false);
    effect(move || {
        let Some(candidates) = found.get().filter(|_| awaits_results.get()) else { return };
        awaits_results.set(false);
        if let Some(first) = candidates.into_iter().flatten().next().filter(|it| it.can_be_called) {
            if !draft.read_untracked().has(&first.choice) {
                draft.write().toggle(first.choice);
            }
            search.set(String::new());
        }
    });
    let key = move |event: KeyboardEvent| {
        let is_plain_enter = event.key() == "Enter" && !event.ctrl_key() && !event.meta_key();
        if is_plain_enter && !event.is_composing() && !search.read_untracked().trim().is_empty() {
            awaits_results.set(true);
        }
    };
    let input = move |event| {
        awaits_results.set(false);
        search.set(event_target_value(&event));
    };
    let option = move |Candidate { choice, detail, can_be_called, .. }: Candidate| {
        let (name, pressed) = (choice.name.clone(), choice.clone());
        let toggle = move |_| {
            draft.write().toggle(pressed.clone());
            search.set(String::new());
        };
        view! {
            <label class="tick">
                <input type="checkbox" disabled=!can_be_called prop:checked=move || draft.read().has(&choice) on:change=toggle />
                {text("name", name)}{text("id", detail)}
            </label>
        }
        .into_any()
    };
    let results = when_loaded(found, move |candidates| {
        if candidates.is_empty() {
            return text("muted", "Nothing in the directory matches.");
        }
        block("stack", candidates.into_iter().map(option).collect())
    });
    let chosen = memo(move || draft.read().chosen.clone());
    let chip = move |choice: Choice| {
        let name = choice.name.clone();
        let remove = move || {
            draft.write().toggle(choice.clone());
            browser::focus(SEARCH_ID);
        };
        button(name, "is chosen: remove", Box::new(remove))
    };
    view! {
        <div class="search">
            <Icon glyph=Glyph::Search />
            <input
                id=SEARCH_ID
                role="searchbox"
                aria-label="Search the directory"
                placeholder="Search, then Enter for the first"
                autocomplete="off"
                prop:value=search
                on:input=input
                on:keydown=key
            />
        </div>
        <div class="candidates" role="group" aria-label="Results" tabindex="0">{results}</div>
        {dynamic(move || block("chips", chosen.get().into_iter().map(chip).collect()))}
    }
    .into_any()
}

pub(super) async fn find((whom, text): (Whom, String)) -> api::Result<Vec<Candidate>> {
    let kind = if matches!(whom, Whom::Group | Whom::Affiliated) {
        EntryKind::Group
    } else {
        EntryKind::User
    };
    let listings = api::directory(kind, text.trim()).await?.items.into_iter();
    if whom != Whom::Tag {
        // Who is affiliated is known without a document.
        let candidate = |it: Candidate| match whom {
            Whom::Affiliated => Candidate { detail: String::new(), can_be_called: true, ..it },
            _ => it,
        };
        return Ok(listings.map(Candidate::from).map(candidate).collect());
    }
    let (wanted, mut seen, mut tags) = (text.trim(), Vec::<String>::new(), Vec::new());
    for tag in listings.flat_map(|listing| listing.entry.tags) {
        if seen.iter().any(|earlier| is_same(earlier, &tag)) {
            continue;
        }
        seen.push(tag.clone());
        if contains(&tag, wanted) {
            let place = if is_same(&tag, wanted) { 0 } else { tags.len() };
            let choice = Choice { value: tag.clone(), name: tag };
            tags.insert(
                place,
                Candidate {
                    choice,
                    detail: String::new(),
                    can_be_called: true,
                    is_preconfigured: false,
                },
            );
        }
    }
    Ok(tags)
}

impl From<Listing> for Candidate {
    fn from(Listing { entry, member_count, preconfigured_only, .. }: Listing) -> Self {
        let (detail, can_be_called) = match (entry.kind, member_count) {
            (EntryKind::User, _) => (entry.call_sign.unwrap_or_default(), true),
            (_, Some(count)) => (counted(count as u64, ["member", "members"]), count > 0),
            (_, None) => ("Its members are not known".into(), false),
        };
        Self {
            choice: Choice { value: entry.id.to_string(), name: entry.name },
            detail,
            can_be_called,
            is_preconfigured: preconfigured_only,
        }
    }
}
