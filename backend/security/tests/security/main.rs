//! The crate against published values, other vendors' data, programs that we did not write, and alteration.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helper may fail as the test may")]

mod alteration;
mod judges;
mod key_messages;
mod kms;
mod published;
mod srtp;
mod support;
mod vendors;
