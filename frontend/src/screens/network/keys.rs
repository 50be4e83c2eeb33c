//! Each desk's keys, by ID and expiry.

use leptos::prelude::*;
use shared::{DeskKeys, EventType, KeyKind, KeyListing, Page};

use crate::{
    client::{api, remote::Remote},
    screens::common::when_loaded,
    state::session::Session,
    ui::{block, nothing, panel, status, table, text, time, titled, wording::Tone},
};

pub(super) fn view() -> AnyView {
    let session: Session = expect_context();
    if session.me.read_untracked().network.protection.is_none() {
        return nothing();
    }
    let keys = Remote::new(|| (), &[EventType::AccountUpdated], |()| api::keys()).polled();
    panel("Keys", Vec::new(), vec![when_loaded(keys, desks)])
}

/// Lists the desks that are in trouble first.
fn desks(Page { mut items, .. }: Page<DeskKeys>) -> AnyView {
    items.sort_by_key(|desk| (desk.covered_until.is_some(), desk.error.is_none()));
    table(&["Desk", "Key", "State", "Expires"], items.into_iter().flat_map(rows).collect())
}

fn rows(desk: DeskKeys) -> Vec<Vec<AnyView>> {
    let state = match (desk.covered_until, &desk.error) {
        (Some(_), None) => ("Supplied", Tone::Good),
        (Some(_), Some(_)) => ("The KMS fails", Tone::Doubt),
        (None, None) => ("Fetching", Tone::Busy),
        (None, Some(_)) => ("No key set", Tone::Bad),
    };
    let error = desk.error.map_or_else(nothing, |error| text("explanation", error));
    let head = vec![
        text("name", desk.account.as_str()),
        error,
        status(state),
        desk.covered_until.map_or_else(nothing, time),
    ];
    [head].into_iter().chain(desk.keys.into_iter().map(key)).collect()
}

fn key(key: KeyListing) -> Vec<AnyView> {
    let name = match (key.kind, &key.group) {
        (KeyKind::KeySet, _) => "Key set".to_owned(),
        (KeyKind::Csk, _) => "CSK".to_owned(),
        (KeyKind::Gmk, group) => {
            format!("GMK of {}", group.as_ref().map_or("a group", |it| it.short()))
        }
    };
    let usage = if key.in_use { "In use" } else { "Held" };
    vec![
        block("", Vec::new()),
        titled(name, key.id),
        text("", usage),
        key.expires_at.map_or_else(|| text("id", "No set time"), time),
    ]
}
