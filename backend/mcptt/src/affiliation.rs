//! Reading and changing which groups a user is affiliated to (TS 24.379 9.2.1).
//!
//! A PUBLISH replaces a device's whole list, so one made from a stale list takes a responder off
//! their other groups. [`Coordinator`] is what prevents that.

mod coordinator;
mod presence;
#[cfg(test)]
mod tests;
mod unconfirmed;
mod wish;

pub use self::{
    coordinator::{Action, Coordinator, JobId, Ticket},
    presence::{Device, GroupList, MEDIA_TYPE, Presence, publication, subscription},
    wish::{Fulfilled, Goal, Obstacle, Wish},
};
