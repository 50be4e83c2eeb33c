//! `/affiliations`: reading, changing and following which users are on which groups.

mod live;

use std::time::Duration;

use anyhow::Context;
use axum::{Json, http::StatusCode};
use serde::Deserialize;
use shared::{
    Affiliation, AffiliationChange, AffiliationRecord, Interest, InvalidField, Knowledge, McpttId,
};
use tokio::time::{Instant, timeout_at};

use super::{
    Result, Routes, State,
    caller::{Caller, Live},
    extract::{Body, Query},
    problem::ApiError,
    route::{get, post},
};
use crate::{
    access::policy,
    features::affiliation::{ChangeError, Viewer},
};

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
    Live(Caller { actor, .. }): Live,
    Query(Subject { user, group }): Query<Subject>,
) -> Result<Json<Affiliation>> {
    if user.is_some() == group.is_some() {
        return Err(InvalidField::new("user", "give either user or group").into());
    }
    user.iter().chain(&group).try_for_each(|subject| policy::view_affiliation(&actor, subject))?;
    let interest = Interest { users: Vec::from_iter(user), groups: Vec::from_iter(group) };
    let (mut viewer, deadline) = (Viewer::default(), Instant::now() + PATIENCE);
    let mut view = viewer.update(&app.affiliations, &actor, &interest).pop().context("no view")?;
    while view.knowledge == Knowledge::Pending
        && timeout_at(deadline, viewer.changed()).await.is_ok()
    {
        view = viewer.update(&app.affiliations, &actor, &interest).pop().unwrap_or(view);
    }
    Ok(Json(view))
}

async fn change(
    app: State,
    caller: Caller,
    Body(change): Body<AffiliationChange>,
) -> Result<Json<AffiliationRecord>> {
    // The change runs in its own task, so its result is recorded even if the client disconnects.
    let task = tokio::spawn(app.affiliations.clone().change(caller.actor.clone(), change));
    let result = task.await.context("an affiliation change")?;
    result.map(Json).map_err(|error| ApiError::from(error).for_actor(&caller.actor))
}

impl From<ChangeError> for ApiError {
    fn from(error: ChangeError) -> Self {
        match error {
            ChangeError::Invalid(invalid) => invalid.into(),
            ChangeError::Denied(denied) => denied.into(),
            ChangeError::NoNetwork => Self::unavailable("no_network", error),
            ChangeError::Failed(cause) => {
                Self::new(StatusCode::CONFLICT, cause.code.as_str(), cause.message)
            }
            ChangeError::Store(error) => error.into(),
        }
    }
}
