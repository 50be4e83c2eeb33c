//! The bodies that we send and read, seen through the crate's public API.

mod incoming;
mod multipart;
mod outgoing;
mod properties;
mod rejection;
mod samples;
mod xml;
