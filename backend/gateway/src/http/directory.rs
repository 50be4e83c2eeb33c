//! `/directory`.

use axum::{Json, routing::get};
use shared::{DirectoryQuery, Entry, EntryKind, InvalidField, MAX_URI_LENGTH, Page};

use super::{Result, Routes, State, caller::Caller, extract::Query, paging::Paging};
use crate::app::App;

pub(super) fn routes() -> Routes {
    Routes::new().route("/directory/users", get(users)).route("/directory/groups", get(groups))
}

async fn users(
    app: State,
    _: Caller,
    Query(query): Query<DirectoryQuery>,
) -> Result<Json<Page<Entry>>> {
    search(&app, EntryKind::User, query).await
}

async fn groups(
    app: State,
    _: Caller,
    Query(query): Query<DirectoryQuery>,
) -> Result<Json<Page<Entry>>> {
    search(&app, EntryKind::Group, query).await
}

async fn search(app: &App, kind: EntryKind, query: DirectoryQuery) -> Result<Json<Page<Entry>>> {
    let paging = Paging::<usize>::new(query.limit, query.cursor.as_deref())?;
    let text = query.q.unwrap_or_default();
    if text.chars().count() > MAX_URI_LENGTH {
        let reason = format!("must be at most {MAX_URI_LENGTH} characters long");
        return Err(InvalidField::new("q", reason).into());
    }
    let index = app.directory.current().await?;
    let found = (1..).zip(index.search(kind, &text)).skip(paging.after.unwrap_or(0));
    Ok(Json(paging.page(found.map(|(place, entry)| (place, entry.clone())))))
}
