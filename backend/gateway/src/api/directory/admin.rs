//! Loading, editing and exporting the directory, for admins.

use std::time::Duration;

use anyhow::Context;
use axum::{
    Json,
    body::Bytes,
    extract::rejection::BytesRejection,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use shared::{
    DocumentsStatus, ImportQuery, ImportReport, InvalidField, Listing, MAX_IMPORT_BYTES, McpttId,
    NewEntry, Sharing,
};
use tokio::task::block_in_place;

use crate::{
    access::policy::{Actor, Admins, Auditors, SystemAdmins},
    api::{
        App, Result, Routes, State,
        caller::Caller,
        extract::{Body, Id, Query},
        problem::{ApiError, sentence},
        route::{delete, get, post, put},
    },
    events::audit,
    features::directory::{Editor, Error, FileError, Import, csv},
    store::StoredEntry,
};

const MAX_FILE_NAME_LENGTH: usize = 255;
const REFRESH_PATIENCE: Duration = Duration::from_secs(30);

pub(super) fn routes() -> Routes {
    vec![
        put("/directory/entries/{id}", save, "Add or replace a user or a group")
            .answers(200)
            .answers(201)
            .problem(409, "`directory_full`."),
        delete("/directory/entries/{id}", remove, "Remove a user or a group"),
        put(
            "/directory/entries/{id}/sharing",
            share,
            "Share a user or a group with another agency for a time",
        ),
        post("/directory/imports", import, "Import a CSV file or an XML document")
            .body_limit(MAX_IMPORT_BYTES)
            .problem(409, "`directory_full`.")
            .problem(422, "`invalid_file`: `detail` has the line and the cause."),
        get("/directory/documents", documents, "Read how fetching documents over XCAP went"),
        post("/directory/documents/refresh", refresh, "Fetch every document now")
            .problem(409, "`xcap_not_configured`."),
        get("/exports/directory.csv", export, "Export the directory").file("text/csv"),
    ]
}

async fn save(
    app: State,
    admin: Caller<Admins>,
    Id(id): Id<String>,
    Body(new): Body<NewEntry>,
) -> Result<(StatusCode, Json<Listing>)> {
    let id = McpttId::parse_lenient(&id).map_err(|fault| InvalidField::new("id", fault))?;
    let has_agency = new.agency.is_some();
    let import = Import::of_entry(new.validate(id.clone())?, has_agency);
    let import = import.confined_to(admin.actor.scope.agency());
    let import = import.or(Err(InvalidField::new("agency", "must be the admin's own")))?;
    let report = on_behalf_of(&app, &admin.actor).import(&import).await?;
    let status = if report.counts.added > 0 { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, listing(&app, &admin.actor, id).await?))
}

async fn remove(app: State, admin: Caller<Admins>, Id(id): Id<McpttId>) -> Result<StatusCode> {
    editor_of(&app, &admin.actor, &id)?.remove(&id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn share(
    app: State,
    caller: Caller<Auditors>,
    Id(id): Id<McpttId>,
    Body(sharing): Body<Sharing>,
) -> Result<Json<Listing>> {
    editor_of(&app, &caller.actor, &id)?.share(&id, sharing).await?;
    listing(&app, &caller.actor, id).await
}

/// Reads an entry that has just been changed. Waiting for its index puts the change into force.
async fn listing(app: &App, actor: &Actor, id: McpttId) -> Result<Json<Listing>> {
    let index = app.directory.current().await?;
    Ok(Json(index.seen_by(actor).listing(index.get(&id).ok_or(Error::NotFound(id))?)))
}

async fn import(
    app: State,
    admin: Caller<Admins>,
    Query(query): Query<ImportQuery>,
    body: Result<Bytes, BytesRejection>,
) -> Result<Json<ImportReport>> {
    let (name, bytes) = uploaded(&query, body)?;
    let _turn = app.directory.turn_to_import().await?;
    let import = block_in_place(move || Import::default().with_file(name, &bytes))?;
    let import = import.confined_to(admin.actor.scope.agency()).map_err(invalid_file)?;
    let editor = on_behalf_of(&app, &admin.actor);
    let report = match query.dry_run {
        true => editor.preview(&import).await?,
        false => editor.import(&import).await?,
    };
    drop(import);
    // Who has which radio is read from the index, and must be in force with the answer.
    if !app.agencies.of_accounts().is_empty() {
        app.directory.current().await?;
    }
    Ok(Json(report))
}

/// Takes the body of an import, and gives it with the file's name.
pub(in crate::api) fn uploaded(
    query: &ImportQuery,
    body: Result<Bytes, BytesRejection>,
) -> Result<(&str, Bytes)> {
    let bytes = body.map_err(|rejection| match rejection.status() {
        status @ StatusCode::PAYLOAD_TOO_LARGE => {
            let detail = format!("The file is larger than {} MiB.", MAX_IMPORT_BYTES >> 20);
            ApiError::new(status, "too_large", detail)
        }
        _ => invalid_file("The file was cut short."),
    })?;
    let name = query.name.as_deref().unwrap_or("The file");
    if name.chars().count() > MAX_FILE_NAME_LENGTH || name.contains(char::is_control) {
        let reason = format!("must be one line of at most {MAX_FILE_NAME_LENGTH} characters");
        return Err(InvalidField::new("name", reason).into());
    }
    Ok((name, bytes))
}

async fn export(app: State, admin: Caller<Admins>) -> Result<Response> {
    audit::exporting(&app.store, Some(admin.actor.name()), "directory.csv", "").await?;
    let index = app.directory.current().await?;
    let entries =
        index.entries().filter(|it| admin.actor.scope.has_entry(it)).map(StoredEntry::to_entry);
    let file = block_in_place(|| csv::export(entries)).context("cannot write CSV")?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"directory.csv\""),
    ];
    Ok((headers, file).into_response())
}

async fn documents(app: State, _: Caller<SystemAdmins>) -> Json<DocumentsStatus> {
    Json(app.documents.status())
}

async fn refresh(app: State, _: Caller<SystemAdmins>) -> Result<Json<DocumentsStatus>> {
    if app.config.xcap.root.is_none() {
        let detail = "The settings name no XCAP server: set xcap.root.";
        return Err(ApiError::new(StatusCode::CONFLICT, "xcap_not_configured", detail));
    }
    tokio::select! {
        _ = tokio::time::timeout(REFRESH_PATIENCE, app.documents.refresh()) => {}
        () = app.stopping.cancelled() => {}
    }
    Ok(Json(app.documents.status()))
}

fn on_behalf_of<'a>(app: &'a App, actor: &'a Actor) -> Editor<'a> {
    Editor { store: &app.store, by: Some(&actor.account) }
}

/// Gives the editor for one entry. To an actor of another agency, that does not exist.
fn editor_of<'a>(app: &'a App, actor: &'a Actor, id: &McpttId) -> Result<Editor<'a>, Error> {
    actor.scope.has_party(id).then(|| on_behalf_of(app, actor)).ok_or(Error::NotFound(id.clone()))
}

fn invalid_file(detail: impl std::fmt::Display) -> ApiError {
    ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid_file", detail)
}

impl From<FileError> for ApiError {
    fn from(error: FileError) -> Self {
        invalid_file(format_args!("{error}."))
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Full(_) => Self::new(StatusCode::CONFLICT, "directory_full", sentence(error)),
            Error::NotFound(_) => Self::not_found(sentence(error)),
            Error::NotOwn(_) => Self::new(StatusCode::FORBIDDEN, "not_allowed", sentence(error)),
            Error::Invalid(invalid) => invalid.into(),
            Error::Store(error) => error.into(),
        }
    }
}
