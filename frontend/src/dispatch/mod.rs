//! The Dispatch screen: choose a radio, choose whom it calls, send, and watch.

mod affiliation;
mod choices;
mod desk;
mod directory;
mod draft;
mod form;
mod kinds;
mod live;
mod next_step;
mod options;
mod party;
mod picker;
mod sight;
mod watch;

use leptos::prelude::*;

pub(crate) use self::{
    desk::Desk,
    kinds::{call_me, plain_request},
};
use self::{directory::Directory, form::RequestForm, live::Live, watch::Watch};
use crate::{
    board,
    browser::{self, keyboard},
    keys::Command,
};

const SEARCH_ID: &str = "search";
const NOTE_ID: &str = "note";
const SUMMARY_ID: &str = "summary";

#[component]
pub(crate) fn DispatchScreen() -> impl IntoView {
    let desk: Desk = expect_context();
    provide_context(Watch::start(desk));
    Effect::new(|| browser::focus(SEARCH_ID));
    keyboard::on_command(move |command, event| {
        match command {
            Command::Send => desk.send_draft(),
            Command::CallMe => desk.send_call_me(),
            Command::RepeatLatest => desk.repeat_latest(),
            Command::Search => browser::focus(SEARCH_ID),
            Command::Clear if desk.search.read_untracked().is_empty() => desk.clear(),
            Command::Clear => desk.search.set(String::new()),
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
            <div class="incoming">{board::call_back_queue()}<Live /></div>
        </div>
    }
    .into_any()
}
