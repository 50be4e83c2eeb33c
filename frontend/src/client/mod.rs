//! The way to the gateway: its REST API, its sockets, and fetched data that is kept current.

pub(crate) mod api;
pub(crate) mod live;
pub(crate) mod remote;
pub(crate) mod socket;
pub(crate) mod staleness;
mod watchdog;
