//! `/accounts/{name}/tokens`, for admins and for the account itself.

use axum::{
    Json,
    extract::{Path, rejection::PathRejection},
    http::StatusCode,
};
use shared::{AccountName, CreatedToken, NewToken, Page, Token};
use uuid::Uuid;

use crate::{
    access::{auth::credential, policy},
    api::{
        App, Result, Routes, State,
        caller::Caller,
        extract::{Body, Id},
        problem::ApiError,
        route::{delete, get, post},
    },
};

const WHOSE: &str = "For admins, and for the account itself.";

#[derive(serde::Deserialize, utoipa::ToSchema)]
struct TokenId(Uuid);

pub(super) fn routes() -> Routes {
    vec![
        get("/accounts/{name}/tokens", list, "List an account's tokens").note(WHOSE),
        post("/accounts/{name}/tokens", create, "Make a token")
            .note(WHOSE)
            .answers(201)
            .problem(403, "`session_required`: a token cannot make tokens."),
        delete("/accounts/{name}/tokens/{id}", revoke, "Revoke a token").note(WHOSE),
    ]
}

async fn list(app: State, caller: Caller, Id(name): Id<AccountName>) -> Result<Json<Page<Token>>> {
    admit(&app, &caller, &name).await?;
    Ok(Json(Page::whole(app.store.tokens(&name).await?)))
}

async fn create(
    app: State,
    caller: Caller,
    Id(name): Id<AccountName>,
    Body(new): Body<NewToken>,
) -> Result<(StatusCode, Json<CreatedToken>)> {
    admit(&app, &caller, &name).await?;
    if !policy::makes_tokens(caller.credential.kind, caller.is_relieved) {
        let detail =
            "Only a session of one's own can make tokens. Sign in, or use the command line.";
        return Err(ApiError::new(StatusCode::FORBIDDEN, "session_required", detail));
    }
    let created = credential::issue_token(&app.store, &name, new, Some(caller.actor.name()));
    Ok((StatusCode::CREATED, Json(created.await?)))
}

async fn revoke(
    app: State,
    caller: Caller,
    path: Result<Path<(AccountName, TokenId)>, PathRejection>,
) -> Result<StatusCode> {
    let no_such_token = || ApiError::not_found("The account has no such token.");
    let Path((name, TokenId(id))) = path.map_err(|_| no_such_token())?;
    admit(&app, &caller, &name).await?;
    let existed = credential::revoke_token(&app.store, &name, id, Some(caller.actor.name()));
    existed.await?.then_some(StatusCode::NO_CONTENT).ok_or_else(no_such_token)
}

async fn admit(app: &App, caller: &Caller, owner: &AccountName) -> Result<()> {
    policy::manage_tokens(&caller.actor, owner)?;
    if owner != caller.actor.name() {
        super::find(app, &caller.actor, owner).await?;
    }
    Ok(())
}
