//! Incidents: one record of all that concerned some groups and radios for a span of time.
//!
//! - `POST /incidents` takes a [`NewIncident`], and `PATCH /incidents/{id}` an [`IncidentChange`].
//! - `POST /incidents/{id}/notes` takes a [`NewNote`](crate::NewNote).
//! - `GET /incidents/{id}/timeline` gives the [`Timeline`], and `evidence.zip` the signed export.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Agency, Alert, McpttId, Named, RequestId, Sighting, Timestamp, Transmission,
    words::{identifier, vocabulary},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Incident {
    pub id: IncidentId,
    /// Rises with every change. Of two copies, the higher one is the truth.
    pub revision: u32,
    /// Its number in the CAD system.
    pub number: Option<String>,
    pub title: Option<String>,
    pub groups: Vec<Named>,
    pub radios: Vec<Named>,
    /// The desks that share it.
    pub desks: Vec<AccountName>,
    pub agency: Option<Agency>,
    pub opened_by: AccountName,
    pub created_at: Timestamp,
    pub from: Timestamp,
    /// `None` while it is open.
    pub to: Option<Timestamp>,
}

identifier!(IncidentId);

/// It needs a `number` or a `title`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "number": "F26-0412", "groups": ["sip:fire-ops@mcx.example"], "radios": ["sip:engine7@mcx.example"],
}))))]
#[serde(default, deny_unknown_fields)]
pub struct NewIncident {
    pub number: Option<String>,
    pub title: Option<String>,
    pub groups: Vec<McpttId>,
    pub radios: Vec<McpttId>,
    /// The desks that share it, besides the caller's own.
    pub desks: Vec<AccountName>,
    /// Absent: now.
    pub from: Option<Timestamp>,
    /// With this it is made afterwards, and is closed.
    pub to: Option<Timestamp>,
}

/// What is absent stays as it is, so that two desks can change an incident at once.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct IncidentChange {
    /// The empty text removes it.
    pub number: Option<String>,
    /// The empty text removes it.
    pub title: Option<String>,
    pub add_groups: Vec<McpttId>,
    pub add_radios: Vec<McpttId>,
    pub add_desks: Vec<AccountName>,
    /// Groups and radios.
    pub remove: Vec<McpttId>,
    pub remove_desks: Vec<AccountName>,
    pub from: Option<Timestamp>,
    /// `false` closes it now, and `true` opens it again.
    pub open: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct IncidentFilter {
    pub open: Option<bool>,
    /// Its number or its title contains this, whatever the case and the accents.
    pub q: Option<String>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

/// The `data` of `incident.updated`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct IncidentUpdate {
    pub incident: Incident,
    pub by: AccountName,
    /// What was changed, in words, or the text of a note.
    pub message: String,
    pub is_note: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Timeline {
    pub incident: Incident,
    /// Oldest first.
    pub entries: Vec<TimelineEntry>,
    /// `false` if there is too much of some type, of which only the latest is listed.
    pub complete: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TimelineEntry {
    pub at: Timestamp,
    #[serde(rename = "type")]
    pub kind: Happening,
    pub desk: Option<AccountName>,
    /// The person or the program that did it.
    pub operator: Option<AccountName>,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<RequestId>,
    /// The alert as it was then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alert: Option<Box<Alert>>,
    /// Absent if the caller may not hear it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transmission: Option<Box<Transmission>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sighting: Option<Sighting>,
}

vocabulary! {
    Happening (open) {
        Request = "request",
        Call = "call",
        Transmission = "transmission",
        Alert = "alert",
        Position = "position",
        RollCall = "roll-call",
        Timer = "timer",
        Patch = "patch",
        Text = "text",
        /// A dispatcher's use of authority, such as an evacuation tone.
        Act = "act",
        Note = "note",
        /// A change to the incident itself.
        Incident = "incident",
    }
}

impl Incident {
    /// Gives its number and its title.
    pub fn label(&self) -> String {
        Vec::from_iter(self.number.as_deref().into_iter().chain(self.title.as_deref())).join(" ")
    }

    /// Lists its groups and then its radios.
    pub fn parties(&self) -> impl Iterator<Item = &Named> {
        self.groups.iter().chain(&self.radios)
    }
}
