//! `/accounts`, for admins.

mod tokens;

use std::collections::HashMap;

use axum::{Json, body::Bytes, extract::rejection::BytesRejection, http::StatusCode};
use shared::{
    Account, AccountChange, AccountName, AccountQuery, ImportQuery, ImportReport, MAX_IMPORT_BYTES,
    McpttId, NewAccount, Page, Rights, Timestamp, fold,
};

use super::{
    Result, Routes, State,
    caller::Caller,
    directory::admin::uploaded,
    extract::{Body, Id, Query},
    problem::ApiError,
    route::{get, patch, post},
    session::queue_for_hashing,
};
use crate::{
    access::{
        accounts::{Accounts, Error, ImportError},
        policy::{Actor, Admins},
    },
    api::App,
    features::directory::FileError,
    store::StoredAccount,
};

pub(super) fn routes() -> Routes {
    let own = vec![
        get("/accounts", list, "List the accounts"),
        post("/accounts", create, "Add an account").answers(201).problem(409, "`account_exists`."),
        post("/imports/accounts", import, "Add and change accounts from a CSV file")
            .body_limit(MAX_IMPORT_BYTES)
            .problem(422, "`invalid_file`: `detail` has the line and the cause."),
        get("/accounts/{name}", show, "Read an account"),
        patch("/accounts/{name}", change, "Change an account").problem(409, "`last_admin`."),
        post("/accounts/{name}/reconnect", reconnect, "Make a failed desk try again")
            .answers(202)
            .problem(409, "`no_desk`."),
    ];
    [own, tokens::routes()].concat()
}

async fn list(
    app: State,
    admin: Caller<Admins>,
    Query(AccountQuery { q }): Query<AccountQuery>,
) -> Result<Json<Page<Account>>> {
    let (mut accounts, wanted) = (app.store.accounts().await?, fold(&q.unwrap_or_default()));
    accounts.retain(|it| admin.actor.scope.has_agency(it.agency.as_ref()) && matches(it, &wanted));
    let profiles = app.store.rights_of_profiles().await?;
    Ok(Json(Page::whole(accounts.into_iter().map(|it| describe(&app, it, &profiles)).collect())))
}

async fn show(
    app: State,
    admin: Caller<Admins>,
    Id(name): Id<AccountName>,
) -> Result<Json<Account>> {
    answer(&app, find(&app, &admin.actor, &name).await?).await
}

async fn import(
    app: State,
    admin: Caller<Admins>,
    Query(query): Query<ImportQuery>,
    body: Result<Bytes, BytesRejection>,
) -> Result<Json<ImportReport>> {
    let ((name, bytes), _place) = (uploaded(&query, body)?, queue_for_hashing(&app)?);
    match on_behalf_of(&app, &admin).import(name, &bytes, query.dry_run).await {
        Ok(report) => Ok(Json(report)),
        Err(ImportError::File(fault)) => Err(FileError::new(name, fault).into()),
        Err(ImportError::Other(error)) => Err(error.into()),
    }
}

async fn create(
    app: State,
    admin: Caller<Admins>,
    Body(new): Body<NewAccount>,
) -> Result<(StatusCode, Json<Account>)> {
    let _place = queue_for_hashing(&app)?;
    let account = on_behalf_of(&app, &admin).create(new).await?;
    Ok((StatusCode::CREATED, answer(&app, account).await?))
}

async fn change(
    app: State,
    admin: Caller<Admins>,
    Id(name): Id<AccountName>,
    Body(change): Body<AccountChange>,
) -> Result<Json<Account>> {
    let _place = change.password.as_ref().map(|_| queue_for_hashing(&app)).transpose()?;
    let account = on_behalf_of(&app, &admin).change(&name, change).await?;
    answer(&app, account).await
}

async fn reconnect(
    app: State,
    admin: Caller<Admins>,
    Id(name): Id<AccountName>,
) -> Result<StatusCode> {
    let account = find(&app, &admin.actor, &name).await?;
    if account.disabled || account.sip_uri.is_none() {
        let detail = "The account has no desk: it is disabled, or has no SIP identity.";
        return Err(ApiError::new(StatusCode::CONFLICT, "no_desk", detail));
    }
    on_behalf_of(&app, &admin).reconnect(&account.name).await?;
    Ok(StatusCode::ACCEPTED)
}

fn on_behalf_of<'a>(app: &'a App, admin: &'a Caller<Admins>) -> Accounts<'a> {
    Accounts { store: &app.store, vault: &app.vault, by: Some(&admin.actor.account) }
}

/// Reads an account. To an actor of another agency, it does not exist.
async fn find(app: &App, actor: &Actor, name: &AccountName) -> Result<StoredAccount> {
    let account = app.store.account(name).await?;
    let account = account.filter(|it| actor.scope.has_agency(it.agency.as_ref()));
    Ok(account.ok_or_else(|| Error::NotFound(name.clone()))?)
}

fn matches(account: &StoredAccount, wanted: &str) -> bool {
    let StoredAccount { name, display_name, role, agency, desks, mcptt_id, .. } = account;
    let mut texts = vec![name.as_str(), display_name, role.as_str()];
    texts.extend(agency.iter().map(|it| it.as_str()).chain(mcptt_id.iter().map(|it| it.as_str())));
    texts.extend(desks.iter().map(AccountName::as_str));
    let text = fold(&texts.join(" "));
    wanted.split_whitespace().all(|word| text.contains(word))
}

async fn answer(app: &App, account: StoredAccount) -> Result<Json<Account>> {
    Ok(Json(describe(app, account, &app.store.rights_of_profiles().await?)))
}

fn describe(app: &App, account: StoredAccount, profiles: &HashMap<McpttId, Rights>) -> Account {
    Account {
        network_rights: account.mcptt_id.as_ref().and_then(|id| profiles.get(id)).cloned(),
        network: app.desks.status(&account),
        sign_on: account.sign_on_state(Timestamp::now()),
        name: account.name,
        display_name: account.display_name,
        role: account.role,
        rights: account.rights,
        withheld: account.withheld,
        desks: account.desks,
        agency: account.agency,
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
