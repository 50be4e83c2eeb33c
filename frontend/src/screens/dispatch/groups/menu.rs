//! What is seldom done to a group: its emergency, locating its members, leaving its call, and its place on the board.

use leptos::prelude::*;
use shared::{CallKind, Named, TileChange};

use super::{
    super::{Desk, affiliation},
    patch,
};
use crate::{
    browser::memo,
    client::api,
    screens::common::{conversation, responder},
    shell::{condition_controls, participants},
    ui::{
        Control, Glyph, block, careful_button, dynamic, menu, nothing, protection, task::Task,
        text, wording,
    },
};

pub(super) fn view(desk: Desk, group: Named) -> AnyView {
    let (id, title) =
        (format!("menu-tile-{}", group.id), format!("More for the group {}", group.label()));
    let content = move || {
        vec![
            patch::of_group(desk, &group),
            call(desk, &group),
            block("actions", vec![conversation::button(&group)]),
            condition_controls(CallKind::Group, group.clone()),
            responder::locating(&group, false),
            arrangement(desk, &group),
        ]
        .into_any()
    };
    menu(id, Glyph::More, title, Box::new(content))
}

fn call(Desk { calls, .. }: Desk, group: &Named) -> AnyView {
    let id = group.id.clone();
    let call = memo(move || Some(calls.live(calls.call_with(&id)?)?.call));
    dynamic(move || {
        let Some(call) = call.get() else { return nothing() };
        let (id, subject) = (call.id, format!("with {}", call.label()));
        let leave = Control::new("Leave the call", &subject).view(Box::new(move || calls.end(id)));
        let about =
            vec![text("id", wording::call_details(&call)), protection(call.protection), leave];
        vec![block("actions wrapping", about), participants(id)].into_any()
    })
}

fn arrangement(Desk { session, calls, board, .. }: Desk, group: &Named) -> AnyView {
    let (name, id, task) = (group.label(), StoredValue::new(group.id.clone()), Task::default());
    let shift = |label, step: isize| {
        let place = memo(move || {
            let tiles = &board.layout.read().tiles;
            let place = tiles
                .iter()
                .position(|tile| tile.group.id == *id.read_value())?
                .checked_add_signed(step)?;
            u8::try_from(place).ok().filter(|_| place < tiles.len())
        });
        let obstacle = Signal::derive(move || {
            place.get().is_none().then(|| "It is at that end of the board.".to_owned())
        });
        let change = move || {
            calls.change_tile(TileChange {
                position: place.get_untracked(),
                ..TileChange::of(id.get_value())
            })
        };
        Control::new(label, name).obstacle(obstacle).view(Box::new(change))
    };
    // The network knows this as the desk's selected group (TS 24.379 10.1.4). It does not move the key.
    let home = dynamic(move || {
        let is_home =
            board.selected_group.read().as_ref().is_some_and(|it| it.id == *id.read_value());
        let select = move || {
            session.attempt(
                "The home group",
                "changed",
                Box::pin(api::select_group((!is_home).then(|| id.get_value()))),
            )
        };
        Control::new(if is_home { "Unset as home group" } else { "Set as home group" }, "")
            .view(Box::new(select))
    });
    let remove = session.me.get_untracked().mcptt_id.map(|own| {
        careful_button(
            "Remove from the board",
            name,
            task,
            affiliation::change(&own, &group.id, false),
        )
    });
    let buttons =
        [shift("Move earlier", -1), shift("Move later", 1), home].into_iter().chain(remove);
    vec![block("actions wrapping", buttons.collect()), task.failure_banner()].into_any()
}
