//! The API's types, identifiers and validation, for the gateway and the console alike.
//!
//! Text from outside becomes a checked type here ([`McpttId`], [`Priority`], [`Order`]), so
//! nothing further in has to doubt it. The crate builds for wasm and native targets.

mod account;
mod act;
mod affiliation;
mod agency;
mod alias;
mod audit;
pub mod batch;
mod board;
mod call;
mod cause;
mod check;
mod desk;
mod directory;
mod event;
mod incident;
mod ladder;
mod layout;
pub mod live;
mod overview;
mod page;
mod patch;
mod position;
mod priority;
mod problem;
mod protection;
mod request;
mod review;
#[cfg(feature = "openapi")]
mod schema;
mod text;
mod timer;
mod timestamp;
pub mod training;
mod transmission;
mod uri;
pub mod voice;
pub mod webhook;
mod words;

pub use account::*;
pub use act::*;
pub use affiliation::*;
pub use agency::*;
pub use alias::*;
pub use audit::*;
pub use board::*;
pub use call::*;
pub use cause::*;
pub use check::*;
pub use desk::*;
pub use directory::*;
pub use event::*;
pub use incident::*;
pub use ladder::*;
pub use layout::*;
pub use overview::*;
pub use page::*;
pub use patch::*;
pub use position::*;
pub use priority::*;
pub use problem::*;
pub use protection::*;
pub use request::*;
pub use review::*;
pub use text::*;
pub use timer::*;
pub use timestamp::*;
pub use transmission::*;
pub use uri::*;
pub use words::{UnknownWord, fold, is_blank};
