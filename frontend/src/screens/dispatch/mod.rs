//! The Dispatch screen: the board of groups, and making a radio call.

mod activity;
mod affiliation;
mod affiliation_view;
mod affiliation_watch;
mod choices;
mod desk;
mod directory;
mod draft;
mod form;
mod gathering;
mod groups;
mod heard;
mod next_step;
mod options;
mod party;
mod picker;
mod role;
mod spotlight;

use leptos::prelude::*;

pub(crate) use self::desk::Desk;
use self::{
    activity::Activity, affiliation_watch::AffiliationWatch, directory::Directory,
    form::RequestForm,
};
use crate::{
    browser::{self, effect, keyboard, keys::Command},
    screens::common::{call_backs, conversation, missed_calls, responder},
    state::live::Live,
};

const SEARCH_ID: &str = "search";
const NOTE_ID: &str = "note";
const SUMMARY_ID: &str = "summary";

pub(super) fn screen() -> AnyView {
    let desk: Desk = expect_context();
    provide_context(AffiliationWatch::start(desk));
    let radio = move || desk.draft.read().radio.iter().map(|it| it.id.clone()).collect();
    let live: Live = expect_context();
    live.follow(Box::new(move |topics| topics.positions = radio()), |topics| {
        topics.positions.clear()
    });
    role::follow(desk);
    effect(|| browser::focus(SEARCH_ID));
    keyboard::on_command(move |command, event| {
        match command {
            Command::Send => desk.send_draft(),
            Command::CallMe => desk.send_call_me(),
            Command::RepeatLatest => desk.repeat_latest(),
            Command::Search => {
                desk.is_searching.set(true);
                browser::focus(SEARCH_ID);
            }
            // In a field, Esc only leaves it.
            Command::Clear if browser::has_focus(NOTE_ID) => browser::focus(SUMMARY_ID),
            Command::Clear if desk.search.read_untracked().is_empty() => desk.clear(),
            Command::Clear => desk.clear_search(),
            // The browser goes on to put the character where the focus now is.
            Command::TypeIntoSearch => return browser::focus(SEARCH_ID),
            _ => return,
        }
        event.prevent_default();
    });
    view! {
        <div class="screen dispatch">
            <Directory />
            <RequestForm />
            {gathering::panel(desk)}
            {groups::panel()}
            <div class="incoming">
                {spotlight::view()}{missed_calls::missed_calls()}{call_backs::call_back_queue()}{responder::watch_list()}
                {groups::patch::panel(desk)}{conversation::unread()}{conversation::view()}<Activity />
            </div>
        </div>
    }
    .into_any()
}
