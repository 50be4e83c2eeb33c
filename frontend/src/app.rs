//! The root of the console: who is signed in decides what is shown.

use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};
use leptos_router::components::Router;
use shared::Me;

use crate::{
    browser::{audio, foot_switch, memo, preferences::Preferences},
    client::api::{self, RETRY_MS},
    screens::{self, Desk, SignInScreen},
    shell,
    state::{self, session::Access},
    ui::Brand,
};

#[component]
pub(crate) fn App() -> impl IntoView {
    provide_context(Preferences::load());
    provide_context(audio::devices());
    provide_context(foot_switch::watch());
    provide_context(shell::LastUser::default());
    let access = RwSignal::new(Access::Asking);
    spawn_local(ask_who_is_signed_in(access));

    let current = memo(move || access.get());
    let screen = move || match current.get() {
        Access::Asking => view! { <Waiting text="Starting…" /> }.into_any(),
        Access::Unreachable => {
            view! { <Waiting text="The gateway does not answer. Trying again…" /> }.into_any()
        }
        Access::SignedOut => view! { <SignInScreen access has_ended=false /> }.into_any(),
        Access::Ended => view! { <SignInScreen access has_ended=true /> }.into_any(),
        Access::SignedIn(me) => view! { <Console access me /> }.into_any(),
    };
    view! { <Router>{screen}</Router> }
}

/// Draws the console of a signed-in user. Its state is made here, so that calls, the draft and a
/// request on its way outlive a change of screen.
#[component]
fn Console(access: RwSignal<Access>, me: Me) -> impl IntoView {
    state::start(access, me);
    provide_context(Desk::new());
    shell::view(screens::view)
}

#[component]
fn Waiting(text: &'static str) -> impl IntoView {
    view! {
        <main class="entrance">
            <h1><Brand /></h1>
            <p class="muted" role="status">{text}</p>
        </main>
    }
}

async fn ask_who_is_signed_in(access: RwSignal<Access>) {
    loop {
        match api::me().await {
            Ok(me) => return access.set(Access::SignedIn(me)),
            Err(error) if error.is_signed_out() => return access.set(Access::SignedOut),
            Err(_) => access.set(Access::Unreachable),
        }
        TimeoutFuture::new(RETRY_MS).await;
    }
}
