//! The user agent against a scripted peer, over real sockets on loopback.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod addresses;
mod answering;
mod calling;
mod challenges;
mod failover;
mod liveness;
mod load;
mod oversized;
mod probe;
mod publication;
mod registration;
mod session;
mod sipp;
mod subscription;
mod support;
mod syntax;
mod tap;
mod tls;
mod transport;
