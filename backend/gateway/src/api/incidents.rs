//! `/incidents`: one record of an incident, and its evidence.

use axum::{
    Json,
    body::Body as Stream,
    http::{StatusCode, header},
    response::Response,
};
use shared::{
    Incident, IncidentChange, IncidentFilter, IncidentId, NewIncident, NewNote, Page, Timeline,
};
use tokio::sync::Semaphore;
use tokio_util::io::ReaderStream;

use super::{
    Result, Routes, State,
    caller::Caller,
    exports::download,
    extract::{Body, Id, Query},
    paging::Paging,
    problem::ApiError,
    route::{Location, get, patch, post},
};
use crate::{access::policy::ControlRoom, events::audit, features::incidents::Error};

const ZIP: &str = "application/zip";

/// The limit on exports that are written at once, since each may fill a temporary file of 700 MB.
static EXPORTING: Semaphore = Semaphore::const_new(2);

pub(super) fn routes() -> Routes {
    vec![
        post("/incidents", open, "Open an incident, or make one afterwards")
            .answers(201)
            .problem(409, "`incident_exists`: an open one has that number."),
        get("/incidents", list, "List incidents, newest first"),
        get("/incidents/{id}", show, "Read an incident"),
        patch("/incidents/{id}", change, "Change, share or close an incident")
            .problem(409, "`incident_exists`."),
        post("/incidents/{id}/notes", note, "Add a note to an incident"),
        get("/incidents/{id}/timeline", timeline, "Read all that happened in an incident"),
        get("/incidents/{id}/evidence.zip", evidence, "Export an incident's evidence")
            .note("`mcptt-dispatch evidence verify` checks it on any machine.")
            .problem(409, "`incident_too_large`.")
            .file(ZIP),
    ]
}

async fn open(
    app: State,
    caller: Caller<ControlRoom>,
    Body(new): Body<NewIncident>,
) -> Result<(StatusCode, Location, Json<Incident>)> {
    let incident = app.incidents.open(&caller.actor, new).await?;
    let location = [(header::LOCATION, format!("/api/v1/incidents/{}", incident.id))];
    Ok((StatusCode::CREATED, location, Json(incident)))
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<IncidentFilter>,
) -> Result<Json<Page<Incident>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    let found = app.incidents.list(&caller.actor, &filter, paging.after, paging.rows_to_read());
    Ok(Json(paging.page(found.await?)))
}

async fn show(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<IncidentId>,
) -> Result<Json<Incident>> {
    Ok(Json(app.incidents.find(&caller.actor, id).await?))
}

async fn change(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<IncidentId>,
    Body(change): Body<IncidentChange>,
) -> Result<Json<Incident>> {
    Ok(Json(app.incidents.change(&caller.actor, id, change).await?))
}

async fn note(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<IncidentId>,
    Body(note): Body<NewNote>,
) -> Result<StatusCode> {
    app.incidents.note(&caller.actor, id, &note).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn timeline(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<IncidentId>,
) -> Result<Json<Timeline>> {
    let incident = app.incidents.find(&caller.actor, id).await?;
    Ok(Json(app.incidents.timeline(&caller.actor, incident).await?))
}

async fn evidence(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<IncidentId>,
) -> Result<Response> {
    let incident = app.incidents.find(&caller.actor, id).await?;
    let busy = |_| ApiError::unavailable("overloaded", "Other evidence is being exported.");
    let _permit = EXPORTING.try_acquire().map_err(busy)?;
    let label = incident.number.clone().unwrap_or_else(|| id.to_string());
    let name = format!("incident-{}.zip", label.replace(|c: char| !c.is_ascii_alphanumeric(), "-"));
    let file = app.incidents.evidence(&caller.actor, incident).await?;
    audit::exporting(&app.store, Some(caller.actor.name()), &name, &format!("incident={id}"))
        .await?;
    Ok(download(&name, ZIP, Stream::from_stream(ReaderStream::new(tokio::fs::File::from(file)))))
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::NotFound => Self::not_found(error),
            Error::Exists(_) => Self::new(StatusCode::CONFLICT, "incident_exists", error),
            Error::TooLarge => Self::new(StatusCode::CONFLICT, "incident_too_large", error),
            Error::Store(error) => error.into(),
            Error::Internal(error) => error.into(),
        }
    }
}
