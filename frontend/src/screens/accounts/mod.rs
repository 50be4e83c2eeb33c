//! The list of accounts, with each one's registration.

mod account_fields;
mod account_form;
mod rights;

use leptos::prelude::*;
use shared::{Account, AccountName, EventType, Registration, Role, SignOnState};

use crate::{
    client::{api, remote::Remote},
    screens::common::{import, when_loaded},
    ui::{
        Empty, Glyph, block, button, dynamic, nothing, panel, search_box, status, table,
        task::{Task, Work},
        task_button, text, titled,
        wording::{self, Tone},
    },
};

const FORMATS: &str = "CSV with the columns name and role, and any of display_name, agency, desks, rights, mcptt_id, sip_uri and password.";

/// What the side panel shows.
#[derive(Clone)]
enum SidePanel {
    Nothing,
    New,
    Import,
    /// The account is kept as it was when it was opened, so that a refresh leaves what is being
    /// typed alone.
    Account(Box<Account>),
}

pub(super) fn screen() -> AnyView {
    let typed = RwSignal::new(String::new());
    let accounts =
        Remote::new(move || typed.get(), &[EventType::AccountUpdated], api::accounts).polled();
    let open = RwSignal::new(SidePanel::Nothing);
    let reconnecting = Task::default();

    let list = when_loaded(accounts, move |page| {
        if page.items.is_empty() {
            return view! { <Empty glyph=Glyph::Search title="No account matches" hint="Search for something else." /> }.into_any();
        }
        let rows = page.items.into_iter().map(|account| row(account, open, reconnecting));
        table(&["Account", "Role", "Identity", "Registration", "Actions"], rows.collect())
    });
    let close = Callback::new(move |()| {
        open.set(SidePanel::Nothing);
        accounts.reload();
    });
    let side = dynamic(move || match open.get() {
        SidePanel::Nothing => nothing(),
        SidePanel::New => account_form::adding(close),
        SidePanel::Import => import::panel("/imports/accounts", FORMATS, close),
        SidePanel::Account(account) => account_form::editing(*account, close),
    });
    let tools = vec![
        search_box("Search the accounts", "Name, role, agency or desk", typed),
        button("Add account", "", Box::new(move || open.set(SidePanel::New))),
        button("Import", "", Box::new(move || open.set(SidePanel::Import))),
    ];
    let list =
        panel("Accounts and registrations", tools, vec![reconnecting.failure_banner(), list]);
    block("screen admin", vec![list, side])
}

fn row(account: Account, open: RwSignal<SidePanel>, reconnecting: Task) -> Vec<AnyView> {
    let name = account.name.to_string();
    let works_a_desk = account.role == Role::Dispatcher || !account.desks.is_empty();
    let rights = rights::summary(&account.rights)
        .into_iter()
        .filter(|_| works_a_desk)
        .map(|words| text("tag", words));
    let mcptt_id = account.mcptt_id.iter().map(|id| text("", format!("MCPTT {id}")));
    let sip_uri = account.sip_uri.iter().map(|uri| text("", format!("SIP {uri}")));
    let desks = Vec::from_iter(account.desks.iter().map(AccountName::as_str)).join(", ");
    let desks = (!desks.is_empty()).then(|| text("", format!("Works at {desks}")));
    let role = wording::role(account.role);
    let role =
        account.agency.as_ref().map_or(role.to_owned(), |agency| format!("{role} · {agency}"));
    let mut actions = Vec::new();
    if account.network.registration == Registration::Failed {
        let account = account.name.clone();
        let reconnect = move || -> Work {
            let account = account.clone();
            Box::pin(async move { Ok(api::reconnect(&account).await?) })
        };
        actions.push(task_button("Try again", &name, reconnecting, Box::new(reconnect)));
    }
    let mut cells = vec![
        titled(account.display_name.clone(), name.clone()),
        block("stack", vec![text("", role), block("tags", rights.collect())]),
        block("stack id", mcptt_id.chain(sip_uri).chain(desks).collect()),
        registration(&account),
    ];
    let edit = move || open.set(SidePanel::Account(Box::new(account.clone())));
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
