//! MCPTT as a dispatcher's client speaks it (TS 24.379), without sockets, clocks or storage.
//!
//! Every body is written and read as an [`Envelope`]. We write exactly what the schemas describe,
//! and read generously. [`xml`] and [`multipart`] lie underneath, and know nothing of MCPTT.
//!
//! Each procedure is a state machine that takes events and the time through `handle_*`, and yields
//! what is to be done through `poll_*`: [`procedure`] for requests, [`affiliation`], [`call`],
//! [`alerts`], [`timers`], [`patches`] and [`texts`].

pub mod affiliation;
pub mod alerts;
pub mod alias;
mod authorisation;
pub mod call;
pub mod conference;
pub mod documents;
mod envelope;
pub mod group_keys;
mod incoming;
mod info;
mod location;
pub mod mcdata;
mod media_type;
mod moment;
pub mod multipart;
mod notice;
mod outgoing;
pub mod patches;
mod pidf;
pub mod procedure;
mod protection;
pub mod referral;
pub mod regroup;
mod rejection;
mod remote_call;
mod report_filter;
pub mod texts;
pub mod timers;
mod warning;
pub mod xml;

pub use authorisation::{ClientSettings, Proof, registration_body, service_settings};
pub use envelope::Envelope;
pub use incoming::{ReadError, Received, read_message};
pub use location::{
    Coordinates, LocationQuery, LocationReport, OwedReport, Reporter, location_request,
};
pub use media_type::MediaType;
pub use moment::Moment;
pub use notice::{AlertNews, ConditionNews, EmergencyNotice, group_emergency_cancel};
pub use outgoing::{Body, CONTACT_FEATURE_TAGS, EXPIRES_NEVER, Outgoing, Refusal, Sender};
pub use protection::Signalling;
pub use rejection::{locating_rejected, rejection_cause};
pub use remote_call::{
    Asked, ElementNames, Outcome, Verdict, commencement_of_mode, remote_call_request, response,
};
pub use report_filter::ReportFilter;
pub use warning::warning_number;
