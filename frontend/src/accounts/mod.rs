//! The admin's list of accounts, with each one's registration.

use leptos::prelude::*;
use shared::Account;

use crate::{
    api,
    remote::Remote,
    session::Session,
    widgets::{Status, table_head, when_loaded},
    wording::{self, Tone},
};

/// Registrations change without an event, so the list is fetched again this often.
const REFRESH_MS: i64 = 2000;

#[component]
pub(crate) fn AccountsScreen() -> impl IntoView {
    let session: Session = expect_context();
    let period = Memo::new(move |_| (session.now.get().0 / REFRESH_MS).unsigned_abs());
    let version = move || session.versions.accounts.get() + period.get();
    let accounts = Remote::new(|| (), version, |()| api::accounts());

    // The list is never empty: it holds the admin who is reading it.
    let table = when_loaded(accounts, |page| {
        let head = table_head(&["Account", "Role", "Rights", "Identity", "Registration"]);
        let rows = page.items.into_iter().map(row).collect_view();
        view! { <table>{head}<tbody>{rows}</tbody></table> }.into_any()
    });
    view! {
        <div class="screen">
            <section class="panel perishable" aria-labelledby="accounts-title">
                <div class="panel-head"><h2 id="accounts-title">"Accounts and registrations"</h2></div>
                <div class="panel-body" tabindex="0">{table}</div>
            </section>
        </div>
    }
    .into_any()
}

fn row(account: Account) -> AnyView {
    let (word, tone) = if account.disabled {
        ("Disabled", Tone::Neutral)
    } else {
        wording::registration(account.network.registration)
    };
    let right = |right| view! { <span class="tag">{wording::right(right)}</span> };
    view! {
        <tr>
            <td><div class="stack">
                <strong>{account.display_name}</strong>
                <span class="id">{account.name.to_string()}</span>
            </div></td>
            <td>{wording::role(account.role)}</td>
            <td><div class="tags">{account.rights.into_iter().map(right).collect_view()}</div></td>
            <td><div class="stack id">
                <span>{account.mcptt_id.map(|id| format!("MCPTT {id}"))}</span>
                <span>{account.sip_uri.map(|uri| format!("SIP {uri}"))}</span>
            </div></td>
            <td><div class="stack">
                <Status word tone />
                <span class="muted">{account.network.registration_error}</span>
                <span class="muted">{account.network.simulated.then_some("Simulated network")}</span>
            </div></td>
        </tr>
    }
    .into_any()
}
