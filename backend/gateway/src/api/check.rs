//! `/check` and `/keys`, by which admins see how the desks stand with the network.

use axum::Json;
use shared::{CheckReport, CheckStep, DeskKeys, NewCheck, Page};
use tokio::sync::Semaphore;

use super::{
    Result, Routes, State,
    caller::Caller,
    extract::Body,
    problem::ApiError,
    route::{get, post},
};
use crate::{
    access::policy::{Admins, SystemAdmins},
    features::check::{Beside, Check, Findings},
};

/// The limit on checks that run at once, since each opens sockets of its own.
static RUNNING: Semaphore = Semaphore::const_new(2);

pub(super) fn routes() -> Routes {
    vec![
        post("/check", run, "Try each step of joining the network"),
        get("/keys", keys, "List each desk's keys by ID and expiry"),
    ]
}

async fn keys(app: State, caller: Caller<Admins>) -> Json<Page<DeskKeys>> {
    let mut keys: Vec<_> =
        app.desks.all().iter().filter_map(|desk| Some(desk.keys()?.describe())).collect();
    keys.retain(|it| caller.actor.scope.has_account(&it.account));
    keys.sort_by(|one, other| one.account.cmp(&other.account));
    Json(Page::whole(keys))
}

async fn run(
    app: State,
    _: Caller<SystemAdmins>,
    Body(new): Body<NewCheck>,
) -> Result<Json<CheckReport>> {
    let busy = |_| ApiError::unavailable("overloaded", "Other checks are running.");
    let _permit = RUNNING.try_acquire().map_err(busy)?;
    let mut findings = Findings::default();
    findings.pass(CheckStep::Config, "the gateway started with these settings");
    let beside = Beside::OwnGateway(&app.desks);
    let check = Check { config: &app.config, store: &app.store, vault: &app.vault, beside };
    let _ = check.run(new.account.as_ref(), &mut findings).await;
    Ok(Json(findings.into_report()))
}
