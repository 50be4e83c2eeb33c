//! `/directory` and `/priorities`, as everyone reads them.

pub(super) mod admin;
mod favourites;

use std::borrow::Borrow;

use axum::{Json, http::StatusCode};
use shared::{
    DirectoryQuery, EntryKind, InvalidField, Listing, MAX_URI_LENGTH, McpttId, NamedPriorities,
    Page,
};

use super::{
    Result, Routes, State,
    caller::{Caller, Live},
    extract::{Id, Query},
    paging::Paging,
    problem::ApiError,
    route::get,
};
use crate::{
    features::directory::{Error, View},
    store::StoredEntry,
};

type Listings = Json<Page<Listing>>;

/// A [`DirectoryQuery`], checked.
struct Search {
    text: String,
    paging: Paging<usize>,
}

pub(super) fn routes() -> Routes {
    let listing = |kind| move |app, caller, query| list(app, caller, query, kind);
    let own = vec![
        get("/directory/users", listing(EntryKind::User), "Search the users"),
        get("/directory/groups", listing(EntryKind::Group), "Search the groups"),
        get("/directory/groups/{id}/members", members, "Search a group's members")
            .problem(404, "`members_unknown`: no group document has listed them."),
        get("/directory/contacts", contacts, "Search the users and groups of the caller's profile"),
        get("/directory/entries/{id}", show, "Read a user or a group"),
        get("/priorities", priorities, "Read the priorities that the network names"),
    ];
    [own, admin::routes(), favourites::routes()].concat()
}

async fn list(
    app: State,
    Live(caller): Live,
    Query(query): Query<DirectoryQuery>,
    kind: EntryKind,
) -> Result<Listings> {
    let search = Search::new(query)?;
    let index = app.directory.current_or_last().await?;
    let view = index.seen_by(&caller.actor);
    Ok(search.page(view, view.search(kind, &search.text)))
}

async fn contacts(
    app: State,
    Live(caller): Live,
    Query(query): Query<DirectoryQuery>,
) -> Result<Listings> {
    let search = Search::new(query)?;
    let index = app.directory.current_or_last().await?;
    let view = index.seen_by(&caller.actor);
    Ok(search.page(view, view.search_own(&search.text)))
}

async fn members(
    app: State,
    Live(caller): Live,
    Id(group): Id<McpttId>,
    Query(query): Query<DirectoryQuery>,
) -> Result<Listings> {
    let search = Search::new(query)?;
    let index = app.directory.current_or_last().await?;
    let view = index.seen_by(&caller.actor);
    let members =
        index.members(&group).filter(|_| view.get(&group).is_some()).ok_or_else(|| {
            let detail = format!("No group document has listed the members of {group}.");
            ApiError::new(StatusCode::NOT_FOUND, "members_unknown", detail)
        })?;
    Ok(search.page(view, view.search_among(members, &search.text)))
}

async fn show(app: State, Live(caller): Live, Id(id): Id<McpttId>) -> Result<Json<Listing>> {
    let index = app.directory.current_or_last().await?;
    let view = index.seen_by(&caller.actor);
    Ok(Json(view.listing(view.get(&id).ok_or(Error::NotFound(id))?)))
}

/// Answers from the index, which calls use too, so that none is placed by older priorities than were shown.
async fn priorities(app: State, _: Caller) -> Result<Json<NamedPriorities>> {
    Ok(Json(app.directory.current().await?.priorities().clone()))
}

impl Search {
    fn new(query: DirectoryQuery) -> Result<Self, InvalidField> {
        let text = query.q.unwrap_or_default();
        if text.chars().count() > MAX_URI_LENGTH {
            let reason = format!("must be at most {MAX_URI_LENGTH} characters long");
            return Err(InvalidField::new("q", reason));
        }
        Ok(Self { text, paging: Paging::new(query.limit, query.cursor.as_deref())? })
    }

    fn page(&self, view: View, found: Vec<impl Borrow<StoredEntry>>) -> Listings {
        let rest = found.iter().zip(1..).skip(self.paging.after.unwrap_or(0));
        Json(self.paging.page(rest.map(|(entry, place)| (place, view.listing(entry.borrow())))))
    }
}
