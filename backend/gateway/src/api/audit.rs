//! `/audit`, for supervisors and admins.

use axum::Json;
use shared::{AuditEntry, AuditFilter, Page, Verification, VerificationQuery};

use super::{
    Result, Routes, State, caller::Caller, extract::Query, paging::Paging, problem::ApiError,
    route::get,
};
use crate::{access::policy::Auditors, features::history::records};

pub(super) fn routes() -> Routes {
    vec![
        get("/audit", list, "List the audit log's entries, newest first"),
        get("/audit/verification", verify, "Verify the audit log's hash chain"),
    ]
}

async fn list(
    app: State,
    caller: Caller<Auditors>,
    Query(filter): Query<AuditFilter>,
) -> Result<Json<Page<AuditEntry>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    app.writer.catch_up().await;
    let entries =
        records::audit(&app.store, &caller.actor, &filter, paging.after, paging.rows_to_read());
    Ok(Json(paging.page(entries.await?)))
}

async fn verify(
    app: State,
    _: Caller<Auditors>,
    Query(query): Query<VerificationQuery>,
) -> Result<Json<Verification>> {
    let busy = |_| ApiError::unavailable("overloaded", "The log is being verified already.");
    let _turn = app.audit.verifying.try_lock().map_err(busy)?;
    Ok(Json(app.store.verify(query.head).await?))
}
