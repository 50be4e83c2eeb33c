//! `/audit`, for supervisors and admins.

use axum::Json;
use shared::{AuditEntry, AuditFilter, EventType, Page, Verification, VerificationQuery};

use super::{
    Result, Routes, State, caller::Caller, extract::Query, paging::Paging, problem::ApiError,
    route::get,
};
use crate::{
    access::policy::{self, Auditors},
    events::audit,
};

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
    let mut kinds = EventType::ALL.to_vec();
    // The hashes of recordings would bury every other entry, so they are listed only when asked for.
    kinds.retain(|kind| {
        filter.kind.map_or(*kind != EventType::RecordingStored, |wanted| *kind == wanted)
    });
    kinds.retain(|kind| policy::audits(&caller.account, *kind));
    app.writer.catch_up().await;
    let rows =
        app.store.audit_entries(&kinds, &filter, paging.after, paging.rows_to_read()).await?;
    let entries = rows.into_iter().map(|(logged, hash)| audit::entry(logged, &hash));
    Ok(Json(paging.page(entries.map(|entry| (entry.seq, entry)))))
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
