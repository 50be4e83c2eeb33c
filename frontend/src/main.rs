//! The dispatcher's console: a Leptos application that uses the public API and nothing else.
//!
//! A module imports only from the rows below its own:
//!
//! | Row | Job |
//! |---|---|
//! | `app` | Starts the state, and puts the screens into the shell |
//! | `screens` | A folder for each route |
//! | `shell` | What surrounds every screen: header, emergency strip and call bar |
//! | `state` | What the console knows: session, requests, calls and board |
//! | `client` | The gateway's REST API and sockets |
//! | `ui`, `browser` | Widgets and wording; wrappers around the browser's facilities |
//!
//! Whatever can be decided without a browser (wording, merging, keys) is in plain modules, whose
//! tests run natively.

#![allow(unreachable_pub, reason = "`#[component]` declares public items")]

mod app;
mod browser;
mod client;
mod screens;
mod shell;
mod state;
mod ui;

fn main() {
    console_error_panic_hook::set_once();
    leptos::mount::mount_to_body(app::App);
}
