//! The list of accounts, with each one's registration.

use leptos::prelude::*;
use shared::{Account, Registration, SignOnState};

use super::{account_form, polling};
use crate::{
    api,
    errand::{Errand, Work},
    remote::Remote,
    session::Session,
    widgets::{
        block, button, errand_button, live, nothing, panel, status, table, text, titled,
        when_loaded,
    },
    wording::{self, Tone},
};

/// What the side panel shows.
#[derive(Clone)]
enum Open {
    Nothing,
    New,
    /// As it was when it was opened, so that a refresh leaves what is being typed alone.
    Account(Box<Account>),
}

pub(crate) fn screen() -> AnyView {
    let version = expect_context::<Session>().versions.accounts;
    let accounts = Remote::new(|| (), polling(version), |()| api::accounts());
    let open = RwSignal::new(Open::Nothing);
    let reconnecting = Errand::default();

    // The list is never empty: it holds the admin who is reading it.
    let list = when_loaded(accounts, move |page| {
        let rows = page.items.into_iter().map(|account| row(account, open, reconnecting));
        table(&["Account", "Role", "Identity", "Registration", "Actions"], rows.collect())
    });
    let close = Callback::new(move |()| {
        open.set(Open::Nothing);
        version.raise();
    });
    let side = live(move || match open.get() {
        Open::Nothing => nothing(),
        Open::New => account_form::adding(close),
        Open::Account(account) => account_form::editing(*account, close),
    });
    let add = button("Add account", "", Box::new(move || open.set(Open::New)));
    let list = panel("Accounts and registrations", vec![add], vec![reconnecting.alert(), list]);
    block("screen admin", vec![list, side])
}

fn row(account: Account, open: RwSignal<Open>, reconnecting: Errand) -> Vec<AnyView> {
    let name = account.name.to_string();
    let rights = account.rights.iter().map(|right| text("tag", wording::right(*right)));
    let mcptt_id = account.mcptt_id.iter().map(|id| text("", format!("MCPTT {id}")));
    let sip_uri = account.sip_uri.iter().map(|uri| text("", format!("SIP {uri}")));
    let mut actions = Vec::new();
    if account.network.registration == Registration::Failed {
        let account = account.name.clone();
        let reconnect = move || -> Work {
            let account = account.clone();
            Box::pin(async move { Ok(api::reconnect(&account).await?) })
        };
        actions.push(errand_button("Try again", &name, reconnecting, Box::new(reconnect)));
    }
    let mut cells = vec![
        titled(account.display_name.clone(), name.clone()),
        block(
            "stack",
            vec![text("", wording::role(account.role)), block("tags", rights.collect())],
        ),
        block("stack id", mcptt_id.chain(sip_uri).collect()),
        registration(&account),
    ];
    let edit = move || open.set(Open::Account(Box::new(account.clone())));
    actions.push(button("Edit", &name, Box::new(edit)));
    cells.push(block("actions", actions));
    cells
}

fn registration(account: &Account) -> AnyView {
    let network = &account.network;
    let state = if account.disabled {
        ("Disabled", Tone::Neutral)
    } else {
        wording::registration(network.registration)
    };
    let remarks = [
        network.registration_error.as_deref(),
        (account.sign_on == SignOnState::Overdue).then_some("Its sign-on token is overdue"),
        (account.sign_on == SignOnState::Needed).then_some("Must sign on again"),
        network.simulated.then_some("Simulated network"),
    ];
    let remarks = remarks.into_iter().flatten().map(|remark| text("id", remark));
    block("stack", [status(state)].into_iter().chain(remarks).collect())
}
