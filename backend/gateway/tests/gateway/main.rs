//! The real binary, driven as its users drive it: by command line, HTTP, WebSocket and SIP.
//!
//! `MCPTT_TEST_DATABASE=postgres` runs on PostgreSQL all that name no database of their own.

#![cfg(test)]

mod access;
mod accountability;
mod accounts;
mod affiliation;
mod agencies;
mod alerts;
mod aliases;
mod authority;
mod batches;
mod board;
mod calls;
mod check;
mod commands;
mod crashes;
mod desks;
mod directory;
mod documents;
mod events;
mod full_disk;
mod history;
mod idempotency;
mod incidents;
mod layers;
mod limits;
mod listening;
mod live;
mod locating;
mod manual;
mod map;
mod maydays;
mod metrics;
mod migrate;
mod nodes;
mod openapi;
mod other_servers;
mod outage;
mod outcomes;
mod patches;
mod protection;
mod recording;
mod requests;
mod restart;
mod rights;
mod several;
mod sign_on;
mod support;
mod talk_key;
mod texts;
mod tiles;
mod timers;
mod transfers;
mod transmissions;
mod upgrade;
mod webhooks;
