//! The gateway: a SIP user agent toward an MCPTT server, with a REST API and the console.
//!
//! `docs/architecture.md` has the map and the invariants. Programs should use the HTTP API or the
//! command line: this library exists for the binary and its tests.

mod access;
mod api;
pub mod cli;
mod config;
mod events;
mod features;
mod network;
mod node;
mod store;
mod util;
