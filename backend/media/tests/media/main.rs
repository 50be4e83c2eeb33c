//! The crate through its public API. Only `sessions` uses sockets and real time.

#![allow(clippy::unwrap_used, reason = "the support code is test code too")]

mod bursts;
mod floor;
mod hearing;
mod hostile;
mod outside;
mod rule;
mod sdp;
mod sessions;
mod speaking;
mod support;
