//! Incidents and their timelines.

use gloo_net::http::Method;
use shared::{Incident, IncidentChange, IncidentId, NewIncident, NewNote, Timeline};

use super::{HttpRequest, Result, get};

pub(crate) async fn open_incident(new: &NewIncident) -> Result<Incident> {
    HttpRequest::new(Method::POST, "/incidents").json(new).read().await
}

pub(crate) async fn change_incident(id: IncidentId, change: IncidentChange) -> Result<()> {
    HttpRequest::new(Method::PATCH, &format!("/incidents/{id}")).json(&change).finish().await
}

pub(crate) async fn add_note(id: IncidentId, text: String) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/incidents/{id}/notes"))
        .json(&NewNote { text })
        .finish()
        .await
}

pub(crate) async fn incident_timeline(id: IncidentId) -> Result<Timeline> {
    get(&format!("/incidents/{id}/timeline")).await
}
