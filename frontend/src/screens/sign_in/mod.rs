//! The sign-in screen.

mod sign_on;

use leptos::{ev::SubmitEvent, html::Input, prelude::*, task::spawn_local};
use leptos_router::hooks::use_location;
use shared::{Secret, SignIn};

use crate::{
    browser::{self, effect},
    client::api,
    state::session::Access,
    ui::{Banner, Brand, wording::Tone},
};

#[component]
pub(crate) fn SignInScreen(access: RwSignal<Access>, has_ended: bool) -> impl IntoView {
    browser::set_title("Sign in");
    let (name, password) = (NodeRef::<Input>::new(), NodeRef::<Input>::new());
    let ended = (Tone::Neutral, "You have been signed out.".to_owned());
    let failure = sign_on::failure(&use_location().search.read_untracked());
    let failure = failure.map(|text| (Tone::Bad, text.to_owned()));
    let message = RwSignal::new(has_ended.then_some(ended).or(failure));
    let is_busy = RwSignal::new(false);
    effect(|| browser::focus("account"));

    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let (Some(name), Some(password)) = (name.get(), password.get()) else { return };
        if is_busy.get() {
            return;
        }
        is_busy.set(true);
        message.set(None);
        spawn_local(async move {
            let name = name.value().trim().to_owned();
            match api::sign_in(&SignIn { name, password: Secret::new(password.value()) }).await {
                Ok(me) => access.set(Access::SignedIn(me)),
                Err(error) => {
                    message.try_set(Some((Tone::Bad, error.to_string())));
                    is_busy.try_set(false);
                    _ = password.focus();
                    password.select();
                }
            }
        });
    };

    view! {
        <main class="entrance">
            <Brand />
            <form class="panel sign-in" on:submit=submit>
                <h1>"Sign in"</h1>
                {move || message.get().map(|(tone, text)| view! { <Banner tone text /> })}
                {sign_on::button()}
                <label class="field">
                    <span>"Account"</span>
                    <input id="account" node_ref=name required autocomplete="username" autocapitalize="none" spellcheck="false" />
                </label>
                <label class="field">
                    <span>"Password"</span>
                    <input type="password" node_ref=password required autocomplete="current-password" />
                </label>
                <button class="button primary" aria-disabled=move || is_busy.get().to_string()>
                    "Sign in"
                </button>
            </form>
            <p class="muted">"Every request is recorded with the account that made it."</p>
        </main>
    }
    .into_any()
}
