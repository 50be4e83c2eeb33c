//! Who is signed in, the theme, and the way out.

use leptos::{prelude::*, task::spawn_local};

use shared::{Role, batch::BatchState};

use super::{Screen, roles};
use crate::{
    browser::{
        self,
        preferences::{Preferences, Theme},
    },
    client::api,
    state::{board::LiveBoard, calls::Calls, session::Session},
    ui::{
        Banner, Glyph, Icon, Segment, Segments,
        wording::{self, Tone},
    },
};

#[component]
pub(super) fn AccountMenu() -> impl IntoView {
    let session: Session = expect_context();
    let Preferences { theme, .. } = expect_context();
    let name = move || session.me.get().display_name;
    // A desk that is the account's own goes by the same name.
    let taken = move || {
        session.me.with(|me| me.desk_name.clone().filter(|_| *me.workplace() != me.account))
    };
    let failure = RwSignal::new(None);
    let (calls, board): (Calls, LiveBoard) = (expect_context(), expect_context());
    let warning = RwSignal::new(None);
    let sign_out = move |event: web_sys::MouseEvent| {
        if event.detail() > 1 {
            return;
        }
        spawn_local(async move {
            if warning.get_untracked().is_none()
                && let Some(words) = what_is_left(session, calls, board).await
            {
                warning.try_set(Some(words));
            } else if let Err(error) = session.sign_out().await {
                failure.try_set(Some(format!("You are still signed in. {error}")));
            } else {
                browser::replace_address("/");
            }
        });
    };
    let option = move |label, value: Theme| {
        let is_chosen = move || theme.get() == value;
        view! { <Segment name="theme" label is_chosen on_choose=move || theme.set(value) /> }
    };

    view! {
        <button type="button" class="button quiet account" popovertarget="account-menu">
            <span class="stack">
                <span>{move || taken().map(|desk| format!("{desk} · "))}{name}</span>
                {roles::brief()}
            </span>
            <Icon glyph=Glyph::Chevron />
        </button>
        <div id="account-menu" class="menu" popover="auto" on:toggle=move |_| warning.set(None)>
            <div class="stack">
                <strong>{name}</strong>
                <span class="muted">
                    {wording::role(session.role())}" · "{move || session.me.read().account.to_string()}
                </span>
                <span class="id">{move || session.me.get().mcptt_id.map(|id| id.to_string())}</span>
            </div>
            {roles::list()}
            <Segments legend="Theme">
                {option("System", Theme::System)}
                {option("Light", Theme::Light)}
                {option("Dark", Theme::Dark)}
            </Segments>
            {move || failure.get().map(|text| view! { <Banner tone=Tone::Bad text /> })}
            <a class="button" href=Screen::Desks.path() hidden=session.role() != Role::Dispatcher on:click=|_| browser::hide_popover("account-menu")>"Desks and handover"</a>
            <a class="button" href=Screen::Profile.path() on:click=|_| browser::hide_popover("account-menu")>"Password and tokens"</a>
            {move || warning.get().map(|text| view! { <Banner tone=Tone::Doubt text /> })}
            <button type="button" class="button" on:click=sign_out>
                {move || if warning.read().is_some() { "Sign out anyway" } else { "Sign out" }}
            </button>
        </div>
    }
    .into_any()
}

/// Says what a dispatcher would leave behind by signing out, if anything.
async fn what_is_left(session: Session, calls: Calls, board: LiveBoard) -> Option<String> {
    if session.role() != Role::Dispatcher {
        return None;
    }
    let live = calls.view.get_untracked().map_or(0, |view| view.calls.len());
    let counts = [
        (board.alerts.read_untracked().len(), ["emergency", "emergencies"]),
        (live, ["live call", "live calls"]),
    ];
    let mut left: Vec<_> = counts
        .into_iter()
        .filter(|it| it.0 > 0)
        .map(|(count, nouns)| wording::counted(count as _, nouns))
        .collect();
    if session.has_storage.get_untracked() && !untrack(|| session.is_lost()) {
        let latest = api::supervision::latest_roll_calls((1, String::new()))
            .await
            .into_iter()
            .flat_map(|page| page.items);
        left.extend(
            latest
                .filter(|it| it.state == BatchState::Running)
                .map(|_| "a roll call under way".to_owned()),
        );
    }
    (!left.is_empty()).then(|| {
        format!(
            "This desk has {}. If no other console is open, nobody will be here for that.",
            left.join(" and ")
        )
    })
}
