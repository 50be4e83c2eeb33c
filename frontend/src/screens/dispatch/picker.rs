//! The search behind the directory: its results, the highlighted one, and what the keys do.

use leptos::prelude::*;
use shared::{EntryKind, EventType, Kind};
use web_sys::KeyboardEvent;

use super::{
    Desk,
    choices::{Choice, ChoiceSources},
    draft::{Draft, Party, Slot},
};
use crate::{
    browser::{effect, memo},
    client::{api, remote::Remote},
    state::requests::kinds::right_for,
};

#[derive(Clone, Copy)]
pub(super) struct Picker {
    pub(super) results: Remote<String, Found>,
    /// The choices are made from the last results that came, so the list does not blink between
    /// keystrokes.
    pub(super) choices: Memo<Vec<Choice>>,
    pub(super) highlighted: Memo<Option<usize>>,
    desk: Desk,
    /// Where the arrow keys have put the highlight.
    moved_to: RwSignal<Option<Party>>,
    /// Enter came before the results of the text that it was meant for.
    is_enter_waiting: RwSignal<bool>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Found {
    parties: Vec<Party>,
    pub(super) has_more: bool,
}

/// A search shows about a screenful of each kind, since each keystroke draws them all anew.
const MATCHES_SHOWN: u32 = 20;

impl Picker {
    pub(super) fn new(desk: Desk) -> Self {
        let text = move || desk.search.read().trim().to_owned();
        let results = Remote::new(text, &[EventType::DirectoryUpdated], search);
        let choices = memo(move || {
            let Some((text, found)) = results.latest() else { return Vec::new() };
            choices(desk, &text, &found.unwrap_or_default().parties)
        });
        let moved_to = RwSignal::new(None::<Party>);
        let highlighted = memo(move || match moved_to.get() {
            Some(party) => choices.read().iter().position(|choice| choice.party.is(&party)),
            None => (!text().is_empty() && !choices.read().is_empty()).then_some(0),
        });
        let is_enter_waiting = RwSignal::new(false);
        let picker = Self { results, choices, highlighted, desk, moved_to, is_enter_waiting };

        effect(move || {
            desk.slot.track();
            picker.reset();
        });
        effect(move || {
            if is_enter_waiting.get() && results.get().is_some() {
                untrack(|| picker.choose_highlighted());
            }
        });
        picker
    }

    pub(super) fn handle_input(self, text: String) {
        self.reset();
        self.desk.search.set(text);
    }

    pub(super) fn handle_key(self, event: &KeyboardEvent) {
        if event.is_composing() || event.ctrl_key() || event.meta_key() || event.alt_key() {
            return;
        }
        let is_blank = self.desk.search.read().is_empty();
        match event.key().as_str() {
            "ArrowDown" => self.move_highlight(1),
            "ArrowUp" => self.move_highlight(-1),
            "Enter" if event.repeat() => {}
            "Enter" if self.results.get().is_none() => self.is_enter_waiting.set(true),
            "Enter" => self.choose_highlighted(),
            "Backspace" if is_blank && !event.repeat() => self.desk.choose_for(Slot::Radio),
            "Escape" => return self.reset(),
            _ => return,
        }
        event.prevent_default();
    }

    fn reset(self) {
        self.moved_to.set(None);
        self.is_enter_waiting.set(false);
    }

    fn move_highlight(self, step: isize) {
        let next = self.highlighted.get().map_or(0, |index| index.saturating_add_signed(step));
        if let Some(party) = self.party_at(next) {
            self.moved_to.set(Some(party));
        }
    }

    fn choose_highlighted(self) {
        let party = self.highlighted.get().and_then(|index| self.party_at(index));
        self.reset();
        if let Some(party) = party {
            self.desk.choose(party);
        }
    }

    fn party_at(self, index: usize) -> Option<Party> {
        self.choices.read().get(index).map(|choice| choice.party.clone())
    }
}

async fn search(text: String) -> api::Result<Found> {
    let limit = (!text.is_empty()).then_some(MATCHES_SHOWN);
    let api::Matches { users, groups, has_more } = api::search(text, limit).await?;
    Ok(Found { parties: users.into_iter().chain(groups).map(Party::from).collect(), has_more })
}

fn choices(desk: Desk, text: &str, found: &[Party]) -> Vec<Choice> {
    let (slot, draft) = (desk.slot.get(), desk.draft.read());
    let mut kinds = match slot {
        // A group cannot be the radio, so choosing one there puts it on the board.
        Slot::Radio => vec![EntryKind::User, EntryKind::Group],
        Slot::Target if draft.kind() == Kind::SelectedGroup => vec![EntryKind::Group],
        Slot::Target if draft.kind() == Kind::Private => vec![EntryKind::User, EntryKind::Group],
        Slot::Target => vec![EntryKind::Group, EntryKind::User],
    };
    kinds.retain(|kind| slot == Slot::Radio || desk.session.may(right_for(draft.kind_with(*kind))));
    let is_gathering = desk.is_gathering.get();
    if is_gathering {
        kinds = vec![EntryKind::User];
    }
    let recent = desk.requests.recent.read();
    let desk_id = desk.session.me.read().mcptt_id.clone();
    let earlier = recent.newest_first().iter().map(Draft::from);
    let recents: Vec<Party> = earlier
        .filter_map(|draft| draft.party(slot).cloned().map(Party::without_holder))
        .filter(|party| Some(&party.id) != desk_id.as_ref())
        .collect();
    let excluded = draft.radio.as_ref().filter(|_| slot == Slot::Target).map(|radio| &radio.id);
    let favourites = &desk.favourites.read();
    let mut choices =
        ChoiceSources { text, found, kinds: &kinds, favourites, recents: &recents, excluded }
            .choices();
    choices.retain(|it| !(is_gathering && it.party.is_role()));
    choices
}
