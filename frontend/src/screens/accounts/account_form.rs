//! The side panel that adds an account, or changes one.

use leptos::prelude::*;
use shared::{Account, AccountName, McpttId, Role, SipUri};

use super::{account_fields, rights};
use crate::{
    client::api,
    screens::common::tokens,
    ui::{
        Input, block, checkbox, fields::Fields, fieldset, form, select, side_panel, task::Work,
        wording,
    },
};

pub(super) fn adding(close: Callback<()>) -> AnyView {
    let submit = move |fields: Fields| -> Work {
        Box::pin(async move {
            api::add_account(&account_fields::new_account(&fields)?).await?;
            close.try_run(());
            Ok(())
        })
    };
    let body = vec![form("Add", fields(None), Box::new(submit))];
    side_panel("New account".into(), body, Box::new(move || close.run(())))
}

pub(super) fn editing(account: Account, close: Callback<()>) -> AnyView {
    let (title, fields) = (format!("Account {}", account.name), fields(Some(&account)));
    let tokens = tokens::tokens(account.name.clone());
    let submit = move |fields: Fields| -> Work {
        let (name, change) = (account.name.clone(), account_fields::change(&account, &fields));
        Box::pin(async move {
            api::change_account(&name, &change?).await?;
            close.try_run(());
            Ok(())
        })
    };
    let body = vec![form("Save", fields, Box::new(submit)), fieldset("API tokens", vec![tokens])];
    side_panel(title, body, Box::new(move || close.run(())))
}

fn fields(account: Option<&Account>) -> Vec<AnyView> {
    let has = |flag: fn(&Account) -> bool| account.is_some_and(flag);
    let roles = Role::ALL.iter().map(|role| (role.as_str(), wording::role(*role))).collect();
    let role = account.map_or(Role::Dispatcher, |account| account.role);

    let mut fields = Vec::new();
    if account.is_none() {
        fields.push(
            Input::text("name", "Account name").hint("What it signs in with.").required().view(),
        );
    }
    let display_name = Input::text("display_name", "Display name");
    let display_name = display_name.value(account.map(|it| it.display_name.as_str())).view();
    fields.push(block("pair", vec![display_name, select("role", "Role", roles, role.as_str())]));
    let password = Input::secret("password", "Password")
        .hint("Leave it empty for single sign-on, or for a program that uses tokens.");
    fields.push(secret(
        password,
        has(|it| it.has_password),
        ("remove_password", "Remove it: single sign-on only"),
    ));
    fields.extend(
        account.map(|it| {
            checkbox("disabled", "Disabled: signed out, and off the network", it.disabled)
        }),
    );
    let desks =
        account.map(|it| Vec::from_iter(it.desks.iter().map(AccountName::as_str)).join(", "));
    let desks = Input::text("desks", "Desks").value(desks.as_deref()).placeholder("None");
    let agency = Input::text("agency", "Agency")
        .value(account.and_then(|it| Some(it.agency.as_ref()?.as_str())));
    let (desks, agency) = (
        desks.hint("Those that it may take or act for, separated by commas."),
        agency.hint("With none, it sees all."),
    );
    fields.extend([block("pair", vec![desks.view(), agency.view()]), rights::view(account)]);

    let mcptt_id = account.and_then(|it| it.mcptt_id.as_ref()).map(McpttId::as_str);
    let sip_uri = account.and_then(|it| it.sip_uri.as_ref()).map(SipUri::as_str);
    let sip_user = account.and_then(|it| it.sip_user.as_deref());
    let client_id = account.map(|it| it.client_id.to_string());
    fields.push(fieldset(
        "Network identity",
        vec![
            Input::text("mcptt_id", "MCPTT ID")
                .value(mcptt_id)
                .hint("Such as sip:desk3@mcx.example.")
                .view(),
            Input::text("sip_uri", "SIP URI")
                .value(sip_uri)
                .hint("What it registers as, such as sip:desk3@ims.example.")
                .view(),
            Input::text("sip_user", "SIP user")
                .value(sip_user)
                .hint("For digest authentication, if it differs from the URI's.")
                .view(),
            Input::text("client_id", "Client ID")
                .value(client_id.as_deref())
                .hint("The gateway makes one. Enter the operator's if tokens are bound to it.")
                .view(),
            secret(
                Input::secret("sip_password", "SIP password"),
                has(|it| it.has_sip_password),
                ("remove_sip_password", "Remove the SIP password"),
            ),
            secret(
                Input::secret("access_token", "Access token"),
                has(|it| it.has_access_token),
                ("remove_access_token", "Remove the access token"),
            ),
        ],
    ));
    fields
}

/// Draws the field for a secret. A secret that is stored can be replaced or removed, and never
/// read.
fn secret(input: Input, is_stored: bool, (name, label): (&'static str, &'static str)) -> AnyView {
    if !is_stored {
        return input.view();
    }
    let input = input.hint("One is stored. Type to replace it.");
    block("stack", vec![input.view(), checkbox(name, label, false)])
}
