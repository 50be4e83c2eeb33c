//! A SIP user agent: transports, digest authentication, registration, publication and
//! subscription.
//!
//! An [`Endpoint`] owns the sockets and one flow to the outbound proxy. Any number of
//! [`UserAgent`]s share it, each registering one identity. Bodies are opaque bytes.
//!
//! Beyond the retransmissions and challenges of RFC 3261, no request given to
//! [`UserAgent::send`] is sent twice, and [`SendError::NotSent`] is reported only when certain.

mod client;
mod config;
mod dialog;
mod digest;
mod endpoint;
mod identity;
pub mod limits;
mod message;
mod proxy;
mod publication;
mod registration;
mod schedule;
mod subscription;
mod transport;
mod user_agent;

pub use config::{Config, Timers};
pub use endpoint::{BindError, Endpoint};
pub use identity::Identity;
pub use message::{Body, Incoming, Method, Reply, Request, Response};
pub use proxy::{Proxy, ProxyError};
pub use publication::{Publication, Publish, Published};
pub use registration::Registration;
pub use subscription::{FetchError, Subscribe, Subscribed, Subscription};
pub use transport::SendError;
pub use user_agent::UserAgent;
