//! The user agent against a scripted peer, over real sockets on loopback.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod challenges;
mod liveness;
mod load;
mod publication;
mod registration;
mod subscription;
mod support;
mod syntax;
mod transport;
