//! The API's types, identifiers and validation, for the gateway and the console alike.
//!
//! Text from outside becomes a checked type here ([`McpttId`], [`Priority`], [`Order`]), so
//! nothing further in has to doubt it. The crate builds for wasm and native targets.

mod account;
mod affiliation;
mod check;
mod directory;
mod event;
mod page;
mod priority;
mod problem;
mod request;
mod text;
mod timestamp;
mod uri;

pub use account::*;
pub use affiliation::*;
pub use check::*;
pub use directory::*;
pub use event::*;
pub use page::*;
pub use priority::*;
pub use problem::*;
pub use request::*;
pub use text::{UnknownWord, fold};
pub use timestamp::*;
pub use uri::*;
