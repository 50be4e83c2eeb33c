//! `/messages/unmatched`: what the network sent that settled nothing.

use axum::Json;
use serde::Deserialize;
use shared::{Page, Role, UnmatchedMessage};

use super::{Result, State, caller::Caller, extract::Query, paging::Paging};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameters {
    limit: Option<u32>,
    cursor: Option<String>,
}

pub(super) async fn unmatched(
    app: State,
    Caller { account, .. }: Caller,
    Query(Parameters { limit, cursor }): Query<Parameters>,
) -> Result<Json<Page<UnmatchedMessage>>> {
    let paging = Paging::new(limit, cursor.as_deref())?;
    let only = (account.role == Role::Dispatcher).then_some(&account.name);
    let rows = app.store.unmatched_messages(only, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(rows)))
}
