//! The gateway: a SIP user agent toward an MCPTT server, with a REST API and the console.
//!
//! `docs/architecture.md` has the map and the invariants. Programs should use the HTTP API or the
//! command line: this library exists for the binary and its tests.

mod accounts;
mod affiliation;
mod app;
mod audit;
mod auth;
mod batches;
mod board;
mod calls;
mod check;
pub mod cli;
mod clock;
mod config;
mod desks;
mod directory;
mod feed;
mod files;
mod history;
mod http;
mod inbox;
mod metrics;
mod node;
mod recorder;
mod requests;
mod retention;
mod store;
mod sync;
mod traces;
mod training;
mod vault;
mod web_client;
mod webhooks;
mod wire;
