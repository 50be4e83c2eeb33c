//! The simulated network as its peers see it: SIP in, SIP out.

// A helper of a test fails as the test itself does.
#![allow(clippy::unwrap_used, clippy::panic)]

mod affiliation;
mod aliases;
mod authorisation;
mod bad_input;
mod calls;
mod checks;
mod cores;
mod documents;
mod emergencies;
mod floor_authority;
mod habits;
mod kamailio;
mod list_calls;
mod participants;
mod patches;
mod registrar;
mod requests;
mod rerouting;
mod sipp;
mod sockets;
mod strictness;
mod subscriptions;
mod support;
mod texts;
mod urgent_calls;
mod voice;
