//! `/messages/unmatched`: what the network sent that settled nothing.

use axum::Json;
use shared::{EventType, Page, UnmatchedMessage};

use super::{Result, Routes, State, caller::Caller, extract::Query, paging::PageQuery, route::get};
use crate::access::policy;

pub(super) fn routes() -> Routes {
    vec![get("/messages/unmatched", unmatched, "List the network's messages that settled nothing")]
}

async fn unmatched(
    app: State,
    Caller { actor, .. }: Caller,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<UnmatchedMessage>>> {
    let paging = query.paging()?;
    let desks = policy::desks_seen(&actor);
    let rows = app
        .store
        .logged(EventType::MessageUnmatched, &desks, paging.after, paging.rows_to_read())
        .await?;
    Ok(Json(paging.page(rows)))
}
