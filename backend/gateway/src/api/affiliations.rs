//! `/affiliations`.

mod live;

use std::time::Duration;

use anyhow::Context;
use axum::{Json, http::StatusCode};
use serde::Deserialize;
use shared::{
    Affiliation, AffiliationChange, AffiliationRecord, Interest, InvalidField, Knowledge, McpttId,
    Right,
};
use tokio::time::{Instant, timeout_at};

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::{Body, Query},
    problem::ApiError,
    route::{get, post},
};
use crate::features::affiliation::{self, ChangeError, Viewer};

/// How long a reading waits for the network before it answers `pending`.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
struct Subject {
    user: Option<McpttId>,
    group: Option<McpttId>,
}

pub(super) fn routes() -> Routes {
    vec![
        get("/affiliations", show, "Read a user's groups, or a group's affiliated members")
            .note("Give either `user` or `group`. It needs the right `view-affiliation`."),
        post("/affiliations", change, "Affiliate a user to a group, or end that")
            .note("It needs the right `change-affiliation`, except for the desk itself.")
            .problem(409, "The network did not confirm it. The code is the cause.")
            .problem(503, "`no_network`."),
        get("/affiliations/live", live::connect, "Follow affiliations")
            .note("Send an `Interest`, and another whenever it changes.")
            .receives::<Interest>()
            .sends::<Affiliation>(),
    ]
}

async fn show(
    app: State,
    Caller { account, .. }: Caller,
    Query(Subject { user, group }): Query<Subject>,
) -> Result<Json<Affiliation>> {
    if user.is_some() == group.is_some() {
        return Err(InvalidField::new("user", "give either user or group").into());
    }
    let is_own = user.is_some() && user == account.mcptt_id;
    if !is_own && !account.rights.contains(&Right::ViewAffiliation) {
        let detail = "This account may not view affiliation (right: view-affiliation).";
        return Err(ApiError::forbidden(detail));
    }
    let interest = Interest { users: Vec::from_iter(user), groups: Vec::from_iter(group) };
    let (mut viewer, deadline) = (Viewer::default(), Instant::now() + PATIENCE);
    let mut view = viewer.update(&app, &account, &interest).await?.pop().context("no view")?;
    while view.knowledge == Knowledge::Pending
        && timeout_at(deadline, viewer.changed()).await.is_ok()
    {
        view = viewer.update(&app, &account, &interest).await?.pop().unwrap_or(view);
    }
    Ok(Json(view))
}

async fn change(
    app: State,
    caller: Caller,
    Body(change): Body<AffiliationChange>,
) -> Result<Json<AffiliationRecord>> {
    // On a task of its own, so that it ends on the record even if the caller hangs up.
    let task = tokio::spawn(affiliation::change(app.0, caller.account, change));
    Ok(Json(task.await.context("an affiliation change")??))
}

impl From<ChangeError> for ApiError {
    fn from(error: ChangeError) -> Self {
        match error {
            ChangeError::Invalid(invalid) => invalid.into(),
            ChangeError::NotAllowed => Self::forbidden(error),
            ChangeError::NoNetwork => Self::unavailable("no_network", error),
            ChangeError::Failed(cause) => {
                Self::new(StatusCode::CONFLICT, cause.code.as_str(), cause.message)
            }
            ChangeError::Store(error) => error.into(),
        }
    }
}
