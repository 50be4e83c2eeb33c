//! MCPTT as a dispatcher's client speaks it (TS 24.379), without sockets, clocks or storage.
//!
//! [`remote_call_request`] and [`service_authorisation`] write what we send, and [`read_message`]
//! reads what arrives. We write exactly what the schemas describe, and read generously. [`xml`]
//! and [`multipart`] lie underneath, and know nothing of MCPTT.

pub mod affiliation;
mod alert;
mod authorisation;
pub mod call;
pub mod documents;
mod incoming;
mod info;
mod location;
mod media_type;
pub mod multipart;
mod outgoing;
pub mod procedure;
mod rejection;
mod remote_call;
mod warning;
pub mod xml;

pub use alert::{AlertNews, ConditionNews, EmergencyNotice};
pub use authorisation::{registration_body, service_authorisation};
pub use incoming::{ReadError, Received, read_message};
pub use location::Coordinates;
pub use media_type::MediaType;
pub use outgoing::{Body, CONTACT_FEATURE_TAGS, EXPIRES_NEVER, Outgoing, Sender};
pub use rejection::rejection_cause;
pub use remote_call::{
    Asked, ElementNames, Outcome, Verdict, commencement_of_mode, remote_call_request, response,
};
pub use warning::warning_number;
