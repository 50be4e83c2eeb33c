//! The bar across the top: where you are, whether the network is there, the time, who you are.

use leptos::prelude::*;
use shared::{Protection, RecordingState, Role};

use super::{account_menu::AccountMenu, key_help::KeyHelp, screen::Screen};
use crate::{
    browser::{memo, preferences::Preferences, time},
    state::{
        board::LiveBoard,
        live::Live,
        session::{Connection, Session},
    },
    ui::{
        Brand, Glyph, Icon, Status, protection,
        wording::{self, Tone},
    },
};

#[component]
pub(super) fn Header(screen: Memo<Screen>) -> impl IntoView {
    let session: Session = expect_context();
    let board: LiveBoard = expect_context();
    let link = |&each: &Screen| {
        let current = move || (screen.get() == each).then_some("page");
        let is_absent =
            move || each == Screen::Training && session.has_training.get() != Some(true);
        let waiting = move || {
            let count = board.call_backs.read().len() + board.missed_calls.read().len();
            (each == Screen::Calls && count > 0).then_some(count)
        };
        let unread = move || {
            let count: u32 = board.texting.read().as_ref()?.unread.iter().map(|it| it.count).sum();
            let is_away = each == Screen::Dispatch && screen.get() != each;
            (is_away && count > 0).then(|| wording::counted(count.into(), ["text", "texts"]))
        };
        view! {
            <a href=each.path() aria-current=current hidden=is_absent data-waiting=waiting data-unread=unread>{each.title()}</a>
        }
    };
    let screens = Screen::of(session.role()).iter().chain(&[Screen::Training]);
    let simulated = move || {
        session.me.read().network.simulated.then(|| {
            view! {
                <span class="simulated" title="No real radio is affected">
                    <Icon glyph=Glyph::Flask />
                    <span>"Simulated"<span class="where-wide">" network"</span></span>
                </span>
            }
        })
    };
    let Live { recording, .. } = expect_context();
    let signalling = memo(move || session.me.read().network.protection);
    let desk_tools = (session.role() == Role::Dispatcher).then(|| view! { <Mute /><KeyHelp /> });

    view! {
        <header class="top-bar">
            <Brand />
            <nav aria-label="Screens">{screens.map(link).collect_view()}</nav>
            {simulated}
            <span class="recording" title="Everything that is heard and said at a desk is recorded" hidden=move || recording.get() == RecordingState::Off>
                "Recording"
            </span>
            <span class="signalling" class:expected=move || signalling.read().is_none() title="The signalling between the gateway and the network">
                {move || protection(signalling.get().or(Some(Protection::Clear)))}
            </span>
            <NetworkState />
            <time class="clock" title=move || time::utc(session.now.get())>
                {move || time::time_of_day(session.now.get())}
            </time>
            <div class="tools">{desk_tools}<AccountMenu /></div>
        </header>
    }
    .into_any()
}

#[component]
fn NetworkState() -> impl IntoView {
    let session: Session = expect_context();
    let state = memo(move || match session.connection.get() {
        Connection::Opening => ("Connecting", Tone::Busy),
        Connection::Lost { .. } => ("Connection lost", Tone::Doubt),
        Connection::Open if session.role() != Role::Dispatcher => ("Connected", Tone::Good),
        Connection::Open => wording::registration(session.me.read().network.registration),
    });
    let status = move || {
        let (word, tone) = state.get();
        view! { <Status word tone /> }
    };
    view! { <span role="status" aria-label="Network">{status}</span> }.into_any()
}

#[component]
fn Mute() -> impl IntoView {
    let Preferences { is_muted, .. } = expect_context();
    view! {
        <button
            type="button"
            class="icon-button"
            aria-label="Mute outcome sounds"
            title="Mute outcome sounds"
            aria-pressed=move || is_muted.get().to_string()
            on:click=move |_| is_muted.update(|is_muted| *is_muted = !*is_muted)
        >
            <Icon glyph=move || if is_muted.get() { Glyph::SoundOff } else { Glyph::Sound } />
        </button>
    }
    .into_any()
}
