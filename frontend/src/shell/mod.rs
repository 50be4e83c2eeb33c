//! The frame around every screen: header, emergency strip, warnings, notices and call bar.

mod account_menu;
mod board_marks;
mod call_bar;
mod call_controls;
mod distrust;
mod emergency_strip;
mod floor;
mod handover_note;
mod header;
mod key_help;
mod notices;
mod player;
mod roles;
mod roll_call;
mod screen;
mod warnings;

use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
};
use shared::{AccountName, Role};

use self::header::Header;
pub(crate) use self::{
    board_marks::{group_mark, position, unit_status},
    call_controls::{
        condition_controls, mute_button, participants, ringing_controls, volume_slider,
    },
    floor::floor_words,
    roles::give_up_button,
    screen::Screen,
};
use crate::{
    browser::{self, effect, memo},
    state::{requests::Requests, session::Session},
    ui::{Rows, dynamic},
};

/// Who was last signed in on this page, and at which desk.
#[derive(Clone, Copy, Default)]
pub(crate) struct LastUser(StoredValue<Option<(AccountName, AccountName)>>);

/// Draws the frame, around what `content` draws for the screen that the URL names.
pub(crate) fn view(content: fn(Screen) -> AnyView) -> AnyView {
    let (session, requests): (Session, Requests) = (expect_context(), expect_context());
    let (path, query) = (use_location().pathname, use_location().search);
    // A dispatcher who has yet to take a desk has nothing to dispatch from.
    let needs_desk = session.me.with_untracked(|me| me.desk.is_none() && !me.desks.is_empty());
    let screen = memo(move || match Screen::at(&path.read(), session.role()) {
        Screen::Dispatch if needs_desk => Screen::Desks,
        screen => screen,
    });
    let navigate = use_navigate();
    start_each_user_afresh(session);
    effect(move || {
        let screen = screen.get();
        browser::set_title(screen.title());
        let tells_of_old_failure = query.read_untracked().contains("sign_on_error=");
        if path.get() != screen.path() || tells_of_old_failure {
            browser::replace_address(screen.path());
            navigate(screen.path(), NavigateOptions { replace: true, ..Default::default() });
        } else if window().location().pathname().is_ok_and(|shown| shown != screen.path()) {
            // On a change of path the router leaves the address bar to `<Routes>`, which the
            // console does not use.
            let query = query.get_untracked();
            let separator = if query.is_empty() { "" } else { "?" };
            navigate(&format!("{}{separator}{query}", screen.path()), NavigateOptions::default());
        }
    });
    view! {
        <div class="shell" class:stale=move || session.is_lost()>
            <Header screen />
            <main>
                <h1 class="visually-hidden">{move || screen.get().title()}</h1>
                {(session.role() != Role::Admin).then(emergency_strip::view)}
                {dynamic(move || content(screen.get()))}
                // Whatever else comes and goes stands below the screen, so that it moves no tile.
                {(session.role() != Role::Admin).then(player::view)}
                {(session.role() == Role::Dispatcher).then(roll_call::view)}
                {(session.role() == Role::Dispatcher).then(handover_note::view)}
                {distrust::view()}
                {warnings::view()}
                <div class="visually-hidden" role="log" aria-live="polite" aria-label="Outcomes">
                    <Rows each=move || requests.announcements.get() key=|(number, _)| *number let((_, text))>
                        <p>{text}</p>
                    </Rows>
                </div>
                {notices::notices()}
            </main>
            {(session.role() == Role::Dispatcher).then(|| call_bar::view(screen))}
        </div>
    }
    .into_any()
}

/// Leads another person, or the same one at another desk, to their first screen.
fn start_each_user_afresh(session: Session) {
    let (LastUser(last), navigate) = (expect_context(), use_navigate());
    let user = memo(move || (session.me.read().account.clone(), session.workplace()));
    effect(move || {
        let user = user.get();
        if last.write_value().replace(user.clone()).is_some_and(|last| last != user) {
            let first = Screen::of(session.role())[0];
            navigate(first.path(), NavigateOptions { replace: true, ..Default::default() });
        }
    });
}
