//! `/accounts`, for admins.

mod tokens;

use axum::{Json, http::StatusCode};
use shared::{Account, AccountChange, AccountName, NewAccount, Page, Timestamp};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Id},
    problem::ApiError,
    route::{get, patch, post},
    session::queue_for_hashing,
};
use crate::{
    access::{
        accounts::{Accounts, Error},
        policy::Admins,
    },
    api::App,
    store::StoredAccount,
};

pub(super) fn routes() -> Routes {
    let own = vec![
        get("/accounts", list, "List the accounts"),
        post("/accounts", create, "Add an account").answers(201).problem(409, "`account_exists`."),
        get("/accounts/{name}", show, "Read an account"),
        patch("/accounts/{name}", change, "Change an account").problem(409, "`last_admin`."),
        post("/accounts/{name}/reconnect", reconnect, "Make a failed desk try again")
            .answers(202)
            .problem(409, "`no_desk`."),
    ];
    [own, tokens::routes()].concat()
}

async fn list(app: State, _: Caller<Admins>) -> Result<Json<Page<Account>>> {
    let accounts = app.store.accounts().await?;
    Ok(Json(Page::whole(accounts.into_iter().map(|account| describe(&app, account)).collect())))
}

async fn show(app: State, _: Caller<Admins>, Id(name): Id<AccountName>) -> Result<Json<Account>> {
    let account = app.store.account(&name).await?.ok_or(Error::NotFound(name))?;
    Ok(Json(describe(&app, account)))
}

async fn create(
    app: State,
    admin: Caller<Admins>,
    Body(new): Body<NewAccount>,
) -> Result<(StatusCode, Json<Account>)> {
    let _place = queue_for_hashing(&app)?;
    let account = on_behalf_of(&app, &admin).create(new).await?;
    Ok((StatusCode::CREATED, Json(describe(&app, account))))
}

async fn change(
    app: State,
    admin: Caller<Admins>,
    Id(name): Id<AccountName>,
    Body(change): Body<AccountChange>,
) -> Result<Json<Account>> {
    let _place = change.password.as_ref().map(|_| queue_for_hashing(&app)).transpose()?;
    let account = on_behalf_of(&app, &admin).change(&name, change).await?;
    Ok(Json(describe(&app, account)))
}

async fn reconnect(
    app: State,
    admin: Caller<Admins>,
    Id(name): Id<AccountName>,
) -> Result<StatusCode> {
    let account = app.store.account(&name).await?.ok_or(Error::NotFound(name))?;
    if account.disabled || account.sip_uri.is_none() {
        let detail = "The account has no desk: it is disabled, or has no SIP identity.";
        return Err(ApiError::new(StatusCode::CONFLICT, "no_desk", detail));
    }
    on_behalf_of(&app, &admin).reconnect(&account.name).await?;
    Ok(StatusCode::ACCEPTED)
}

fn on_behalf_of<'a>(app: &'a App, admin: &'a Caller<Admins>) -> Accounts<'a> {
    Accounts { store: &app.store, vault: &app.vault, by: Some(&admin.account.name) }
}

fn describe(app: &App, account: StoredAccount) -> Account {
    Account {
        network: app.desks.status(&account),
        sign_on: account.sign_on_state(Timestamp::now()),
        name: account.name,
        display_name: account.display_name,
        role: account.role,
        rights: account.rights,
        disabled: account.disabled,
        mcptt_id: account.mcptt_id,
        sip_uri: account.sip_uri,
        sip_user: account.sip_user,
        client_id: account.client_id,
        has_password: account.password_hash.is_some(),
        has_sip_password: account.sip_password.is_some(),
        has_access_token: account.access_token.is_some(),
        created_at: account.created_at,
    }
}
