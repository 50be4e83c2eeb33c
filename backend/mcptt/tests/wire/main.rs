//! The bodies that we send and read, seen through the crate's public API.

// Tells clippy that the helpers are test code too, which may unwrap.
#![cfg(test)]

mod documents;
mod incoming;
mod location;
mod mcdata;
mod multipart;
mod outgoing;
mod presence;
mod properties;
mod protection;
mod rejection;
mod samples;
mod xml;
