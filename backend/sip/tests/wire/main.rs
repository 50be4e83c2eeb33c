//! The user agent against a scripted peer, over real sockets on loopback.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod addresses;
mod challenges;
mod failover;
mod liveness;
mod load;
mod probe;
mod publication;
mod registration;
mod subscription;
mod support;
mod syntax;
mod tls;
mod transport;
