//! The parts that several screens share. Nothing here imports from a screen.

pub(super) mod call_backs;
mod call_options;
pub(super) mod filters;
pub(super) mod list;
mod loading;
pub(super) mod map;
pub(crate) mod missed_calls;
pub(super) mod request;
pub(super) mod responder;
pub(super) mod review;
pub(super) mod tokens;
pub(super) mod transmissions;

use leptos::prelude::*;

pub(super) use self::{
    call_options::{answer_mode_list, priority_list},
    loading::{LoadFailure, when_loaded},
    request::Timeline,
};
use crate::client::api;

/// `path` is below the API's root. The browser streams the file to disk.
pub(crate) fn download(label: &'static str, path: &str) -> AnyView {
    let href = format!("{}{path}", api::ROOT);
    view! { <a class="button small" href=href download="">{label}</a> }.into_any()
}
