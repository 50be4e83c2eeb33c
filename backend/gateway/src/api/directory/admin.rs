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
    NewEntry,
};
use tokio::task::block_in_place;

use crate::{
    access::policy::Admins,
    api::{
        App, Result, Routes, State,
        caller::Caller,
        extract::{Body, Id, Query},
        problem::{ApiError, sentence},
        route::{delete, get, post, put},
    },
    events::audit,
    features::directory::{Editor, Error, FileError, Import, csv},
    store::{NameRank, StoredEntry},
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
    let entry = new.validate(id)?;
    let report = on_behalf_of(&app, &admin).import(&Import::of_entries([entry.clone()])).await?;
    let status = if report.counts.added > 0 { StatusCode::CREATED } else { StatusCode::OK };
    let index = app.directory.current().await?;
    let entry = StoredEntry::new(entry, NameRank::Operator);
    Ok((status, Json(index.seen_by(admin.account.mcptt_id.as_ref()).listing(&entry))))
}

async fn remove(app: State, admin: Caller<Admins>, Id(id): Id<McpttId>) -> Result<StatusCode> {
    on_behalf_of(&app, &admin).remove(&id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn import(
    app: State,
    admin: Caller<Admins>,
    Query(query): Query<ImportQuery>,
    body: Result<Bytes, BytesRejection>,
) -> Result<Json<ImportReport>> {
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
    let _turn = app.directory.turn_to_import().await?;
    let import = block_in_place(move || Import::default().with_file(name, &bytes))?;
    let editor = on_behalf_of(&app, &admin);
    let report = match query.dry_run {
        true => editor.preview(&import).await?,
        false => editor.import(&import).await?,
    };
    Ok(Json(report))
}

async fn export(app: State, admin: Caller<Admins>) -> Result<Response> {
    audit::exporting(&app.store, Some(&admin.account.name), "directory.csv", "").await?;
    let index = app.directory.current().await?;
    let entries = index.entries().map(StoredEntry::to_entry);
    let file = block_in_place(|| csv::export(entries)).context("cannot write CSV")?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"directory.csv\""),
    ];
    Ok((headers, file).into_response())
}

async fn documents(app: State, _: Caller<Admins>) -> Json<DocumentsStatus> {
    Json(app.documents.status())
}

async fn refresh(app: State, _: Caller<Admins>) -> Result<Json<DocumentsStatus>> {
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

fn on_behalf_of<'a>(app: &'a App, admin: &'a Caller<Admins>) -> Editor<'a> {
    Editor { store: &app.store, by: Some(&admin.account.name) }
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
            Error::Store(error) => error.into(),
        }
    }
}
