//! The admin's screens: accounts, the directory, and the way to the network.

mod account_fields;
mod account_form;
pub(crate) mod accounts;
pub(crate) mod directory;
mod entry_form;
mod import;
pub(crate) mod network;

use leptos::prelude::*;

use crate::session::{Session, Version};

const REFRESH_MS: i64 = 2000;

/// A version that also rises every two seconds, for what changes without an event.
pub(crate) fn polling(version: Version) -> impl Fn() -> u64 {
    let session: Session = expect_context();
    let period = Memo::new(move |_| (session.now.get().0 / REFRESH_MS).unsigned_abs());
    move || version.get() + period.get()
}
