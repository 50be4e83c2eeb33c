//! The frame around every screen: header, warnings, and the screen that the URL names.

mod account_menu;
mod header;
mod key_help;
mod notices;
mod screen;

use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
};
use shared::{Me, Registration, Role, SignOnState};

use self::{header::Header, screen::Screen};
use crate::{
    admin,
    app::Access,
    audit, board,
    browser::{self, time},
    calls,
    dispatch::{Desk, DispatchScreen},
    history::{HistoryScreen, UnmatchedScreen},
    overview, profile, reviews, roll_call,
    session::{Link, Session},
    training,
    voice::{self, Voice},
    webhooks,
    widgets::{Alert, live},
    wording::{self, Tone},
};

#[component]
pub(crate) fn Shell(access: RwSignal<Access>, me: Me) -> impl IntoView {
    let session = Session::start(access, me);
    provide_context(session);
    // Made here, so that calls, and a request on its way, outlive a change of screen.
    let voice = Voice::start(session);
    provide_context(voice);
    provide_context(Desk::new(session, voice));

    let (path, query) = (use_location().pathname, use_location().search);
    let screen = Memo::new(move |_| Screen::at(&path.read(), session.role()));
    let navigate = use_navigate();
    Effect::new(move || {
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
    let content = live(move || match screen.get() {
        Screen::Dispatch => view! { <DispatchScreen /> }.into_any(),
        Screen::History => view! { <HistoryScreen /> }.into_any(),
        Screen::Unmatched => view! { <UnmatchedScreen /> }.into_any(),
        Screen::Calls => calls::screen(),
        Screen::Training => training::screen(),
        Screen::RollCall => roll_call::screen(),
        Screen::Overview => overview::screen(),
        Screen::Reviews => reviews::screen(),
        Screen::Audit => audit::screen(),
        Screen::Webhooks => webhooks::screen(),
        Screen::Accounts => admin::accounts::screen(),
        Screen::Directory => admin::directory::screen(),
        Screen::Network => admin::network::screen(),
        Screen::Profile => profile::screen(),
    });

    view! {
        <div class="shell" class:stale=move || session.is_lost()>
            <Header screen />
            <main>
                <h1 class="visually-hidden">{move || screen.get().title()}</h1>
                {(session.role() != Role::Admin).then(board::emergency_banner)}
                <Trouble />
                {content}
                <div class="visually-hidden" role="log" aria-live="polite" aria-label="Outcomes">
                    <For each=move || session.announcements.get() key=|(number, _)| *number let((_, text))>
                        <p>{text}</p>
                    </For>
                </div>
                {notices::notices()}
            </main>
            {(session.role() == Role::Dispatcher).then(voice::call_bar)}
        </div>
    }
    .into_any()
}

/// A banner for as long as the gateway or the network is out of reach.
#[component]
fn Trouble() -> impl IntoView {
    let session: Session = expect_context();
    let trouble = Memo::new(move |_| {
        if let Link::Lost { since } = session.link.get() {
            let since = time::time_of_day(since);
            let text = format!(
                "Connection to the gateway lost at {since}. What you see may be out of date. \
                 Reconnecting…"
            );
            return Some((Tone::Doubt, text));
        }
        let Me { network, sign_on, .. } = session.me.get();
        if sign_on == SignOnState::Needed && session.role() == Role::Dispatcher {
            let text =
                "Your sign-on has expired. Sign out and sign on again to stay on the network.";
            return Some((Tone::Doubt, text.into()));
        }
        let advice = match network.registration {
            _ if session.role() != Role::Dispatcher => return None,
            Registration::Retrying => "This desk is off the network, and is trying again.",
            Registration::Failed => "This desk cannot register. An admin must check its settings.",
            Registration::None => "This account has no SIP identity. An admin can give it one.",
            _ => return None,
        };
        let cause = network.registration_error.unwrap_or_default();
        Some((wording::registration(network.registration).1, format!("{advice} {cause}")))
    });
    move || trouble.get().map(|(tone, text)| view! { <Alert tone text /> })
}
