//! The functional aliases that this desk holds.

use leptos::prelude::*;
use shared::{AliasChange, Named};

use crate::{
    client::api,
    state::board::LiveBoard,
    ui::{
        block, careful_button, dynamic, nothing,
        task::{Task, Work},
        text,
    },
};

/// Draws the alias that the desk presents, and counts its others.
pub(super) fn brief() -> AnyView {
    let LiveBoard { aliases, .. } = expect_context();
    dynamic(move || match aliases.read().as_slice() {
        [] => nothing(),
        [only] => text("id", only.label()),
        [first, others @ ..] => text("id", format!("{} +{}", first.label(), others.len())),
    })
}

pub(super) fn list() -> AnyView {
    let (LiveBoard { aliases, .. }, task) = (expect_context(), Task::default());
    let row = move |role: &Named| {
        block("actions", vec![text("names", role.label()), give_up_button(role, task)])
    };
    let rows = dynamic(move || Vec::from_iter(aliases.read().iter().map(row)).into_any());
    vec![rows, task.failure_banner()].into_any()
}

pub(crate) fn give_up_button(role: &Named, task: Task) -> AnyView {
    let alias = role.id.clone();
    let give_up = move || -> Work {
        let change = AliasChange { alias: alias.clone(), active: false, take_over: false };
        Box::pin(async move { Ok(api::change_alias(change).await?) })
    };
    careful_button("Give it up", role.label(), task, Box::new(give_up))
}
