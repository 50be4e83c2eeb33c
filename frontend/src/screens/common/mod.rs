//! The parts that several screens share. Nothing here imports from a screen.

pub(super) mod call_backs;
mod call_options;
pub(super) mod conversation;
mod downloads;
pub(super) mod filters;
pub(super) mod import;
pub(super) mod list;
mod loading;
pub(super) mod map;
pub(super) mod map_surface;
pub(crate) mod missed_calls;
pub(super) mod request;
pub(super) mod responder;
pub(super) mod review;
pub(super) mod several;
pub(super) mod tokens;
pub(super) mod transmissions;

pub(super) use self::{
    call_options::{answer_mode_list, priority_list},
    downloads::{download, save_button},
    loading::{LoadFailure, when_loaded},
    request::Timeline,
};
