//! The dispatcher's console: a Leptos application that uses the public API and nothing else.
//!
//! Each screen has a folder. Whatever can be decided without a browser (wording, merging, keys)
//! is in plain modules, whose tests run natively.

#![allow(unreachable_pub, reason = "`#[component]` declares public items")]

mod address;
mod admin;
mod api;
mod app;
mod audit;
mod board;
mod browser;
mod calls;
mod dispatch;
mod errand;
mod fields;
mod history;
mod keys;
mod overview;
mod preferences;
mod profile;
mod remote;
mod reviews;
mod roll_call;
#[cfg(test)]
mod samples;
mod session;
mod shell;
mod sign_in;
mod training;
mod voice;
mod webhooks;
mod widgets;
mod wording;

fn main() {
    console_error_panic_hook::set_once();
    leptos::mount::mount_to_body(app::App);
}
