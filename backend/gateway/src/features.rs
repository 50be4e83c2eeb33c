//! What the product does. Each feature is built from the parts that it needs.

pub(crate) mod affiliation;
pub(crate) mod alerts;
pub(crate) mod board;
pub(crate) mod call_backs;
pub(crate) mod calls;
pub(crate) mod check;
pub(crate) mod conditions;
pub(crate) mod desk_boards;
pub(crate) mod directory;
pub(crate) mod follows;
pub(crate) mod history;
pub(crate) mod listening;
pub(crate) mod locations;
pub(crate) mod map;
pub(crate) mod maydays;
pub(crate) mod metrics;
pub(crate) mod remote_requests;
pub(crate) mod requests;
pub(crate) mod retention;
pub(crate) mod roll_calls;
pub(crate) mod signs_of_life;
pub(crate) mod timers;
pub(crate) mod training;
pub(crate) mod transmissions;
pub(crate) mod webhooks;
