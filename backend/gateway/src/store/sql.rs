//! One way to run a statement on either database, so that each is written once.
//!
//! sqlx's own `Any` driver would do this, but it copies every row, cannot read SQLite's booleans,
//! and builds statements that PostgreSQL cannot read.

mod connection;
mod query;
mod row;
mod value;

pub(super) use self::{
    connection::{Executor, Pool, Session},
    query::{Query, query},
    row::Row,
    value::{Value, to_json, values},
};
