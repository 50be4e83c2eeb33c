//! Who is signed in, the theme, and the way out.

use leptos::{prelude::*, task::spawn_local};

use super::Screen;
use crate::{
    browser::{
        self,
        preferences::{Preferences, Theme},
    },
    state::session::Session,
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
    let failure = RwSignal::new(None);
    let sign_out = move |_| {
        spawn_local(async move {
            if let Err(error) = session.sign_out().await {
                failure.try_set(Some(format!("You are still signed in. {error}")));
            }
        });
    };
    let option = move |label, value: Theme| {
        let is_chosen = move || theme.get() == value;
        view! { <Segment name="theme" label is_chosen on_choose=move || theme.set(value) /> }
    };

    view! {
        <button type="button" class="button quiet account" popovertarget="account-menu">
            <span>{name}</span>
            <Icon glyph=Glyph::Chevron />
        </button>
        <div id="account-menu" class="menu" popover="auto">
            <div class="stack">
                <strong>{name}</strong>
                <span class="muted">
                    {wording::role(session.role())}" · "{move || session.me.read().account.to_string()}
                </span>
                <span class="id">{move || session.me.get().mcptt_id.map(|id| id.to_string())}</span>
            </div>
            <Segments legend="Theme">
                {option("System", Theme::System)}
                {option("Light", Theme::Light)}
                {option("Dark", Theme::Dark)}
            </Segments>
            {move || failure.get().map(|text| view! { <Banner tone=Tone::Bad text /> })}
            <a class="button" href=Screen::Profile.path() on:click=|_| browser::hide_popover("account-menu")>"Password and tokens"</a>
            <button type="button" class="button" on:click=sign_out>"Sign out"</button>
        </div>
    }
    .into_any()
}
