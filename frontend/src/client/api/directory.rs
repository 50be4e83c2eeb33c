//! The directory: its entries, favourites, imports and the network's documents.

use futures_util::future::try_join;
use gloo_net::http::Method;
use shared::{
    ALIAS_TAG, DirectoryQuery, DocumentsStatus, EntryKind, Favourite, ImportQuery, ImportReport,
    Listing, McpttId, Named, NamedPriorities, NewEntry, NewFavourite, Page, Sharing,
};
use wasm_bindgen::JsValue;

use super::{HttpRequest, Result, get, with_query};

/// The first users and the first groups that match.
#[derive(Clone, PartialEq)]
pub(crate) struct Matches {
    pub(crate) users: Vec<Listing>,
    pub(crate) groups: Vec<Listing>,
    pub(crate) has_more: bool,
}

pub(crate) async fn search(text: String, limit: Option<u32>) -> Result<Matches> {
    let page = |kind| directory_page(kind, &text, limit);
    let (users, groups) = try_join(page(EntryKind::User), page(EntryKind::Group)).await?;
    let has_more = users.next_cursor.is_some() || groups.next_cursor.is_some();
    Ok(Matches { users: users.items, groups: groups.items, has_more })
}

pub(crate) async fn directory(kind: EntryKind, text: &str) -> Result<Page<Listing>> {
    directory_page(kind, text, None).await
}

/// Fetches the functional aliases that the directory lists.
pub(crate) async fn roles() -> Result<Vec<Named>> {
    let found = directory_page(EntryKind::User, ALIAS_TAG, Some(shared::MAX_PAGE_SIZE)).await?;
    let roles = found.items.into_iter().map(|it| it.entry).filter(|it| it.is_alias());
    Ok(roles.map(|it| Named { id: it.id, name: Some(it.name) }).collect())
}

async fn directory_page(kind: EntryKind, text: &str, limit: Option<u32>) -> Result<Page<Listing>> {
    let path = match kind {
        EntryKind::User => "/directory/users",
        EntryKind::Group => "/directory/groups",
    };
    let q = (!text.is_empty()).then(|| text.to_owned());
    get(&with_query(path, &DirectoryQuery { q, limit, ..DirectoryQuery::default() })).await
}

pub(crate) async fn entry(id: &McpttId) -> Result<Listing> {
    get(&path_of("entries", id)).await
}

pub(crate) async fn save_entry(id: &McpttId, entry: &NewEntry) -> Result<()> {
    HttpRequest::new(Method::PUT, &path_of("entries", id)).json(entry).finish().await
}

pub(crate) async fn share_entry(id: &McpttId, sharing: &Sharing) -> Result<()> {
    let path = format!("{}/sharing", path_of("entries", id));
    HttpRequest::new(Method::PUT, &path).json(sharing).finish().await
}

pub(crate) async fn remove_entry(id: &McpttId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &path_of("entries", id)).finish().await
}

pub(crate) async fn favourites() -> Result<Page<Favourite>> {
    get("/directory/favourites").await
}

pub(crate) async fn add_favourite(id: &McpttId, kind: EntryKind) -> Result<()> {
    HttpRequest::new(Method::PUT, &path_of("favourites", id))
        .json(&NewFavourite { kind })
        .finish()
        .await
}

pub(crate) async fn remove_favourite(id: &McpttId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &path_of("favourites", id)).finish().await
}

pub(crate) async fn priorities() -> Result<NamedPriorities> {
    get("/priorities").await
}

pub(crate) async fn import(path: &str, query: &ImportQuery, body: JsValue) -> Result<ImportReport> {
    let request = HttpRequest::new(Method::POST, &with_query(path, query));
    HttpRequest { body, ..request }.patient().read().await
}

pub(crate) async fn documents() -> Result<DocumentsStatus> {
    get("/directory/documents").await
}

pub(crate) async fn refresh_documents() -> Result<()> {
    HttpRequest::new(Method::POST, "/directory/documents/refresh").patient().finish().await
}

fn path_of(list: &str, id: &McpttId) -> String {
    format!("/directory/{list}/{}", String::from(js_sys::encode_uri_component(id.as_str())))
}
