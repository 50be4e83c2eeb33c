//! A SIP user agent: transports, digest authentication, registration, publication,
//! subscription and INVITE sessions.
//!
//! An [`Endpoint`] owns the sockets and one flow to an outbound proxy. Any number of
//! [`UserAgent`]s share it, each registering one identity. Bodies are opaque bytes.
//!
//! Beyond the retransmissions and challenges of RFC 3261, no request given to
//! [`UserAgent::send`] is sent twice, and [`SendError::NotSent`] is reported only when certain.
//!
//! A proxy that restarts between two keep-alives goes unnoticed over UDP. If it forgot its
//! bindings, they return with the next refresh or [`UserAgent::register_again`].

mod address;
mod client;
mod config;
mod dialog;
mod digest;
mod endpoint;
mod identity;
pub mod limits;
mod message;
mod probe;
mod proxy;
mod publication;
mod registration;
mod resolve;
mod schedule;
mod session;
mod subscription;
mod tap;
mod tls;
mod transport;
mod user_agent;

pub use address::{AddressError, PublicAddress, TrustedPeer};
pub use config::{Config, Timers};
pub use endpoint::{BindError, Endpoint};
pub use identity::Identity;
pub use message::{Body, BodySource, Incoming, Method, Occasion, Reply, Request, Response};
pub use probe::{Finding, Probe, Step};
pub use proxy::{Proxy, ProxyError};
pub use publication::{Publication, Publish, Published};
pub use registration::Registration;
pub use session::{
    Cancelled, Ending, Goodbye, Invitation, Offer, Outbound, OutboundEvent, Session, SessionEvent,
};
pub use subscription::{Screen, Subscribe, Subscribed, Subscription};
pub use tap::{Direction, Packet, Tap};
pub use tls::{ClientCertificate, Tls};
pub use transport::SendError;
pub use user_agent::UserAgent;
