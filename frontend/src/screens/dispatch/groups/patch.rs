//! Patches: the button that makes one, its mark on a tile, and the list that keeps or removes each.

use leptos::prelude::*;
use shared::{MAX_PATCHED_GROUPS, Named, Patch, PatchId, PatchState, Right};

use super::super::Desk;
use crate::{
    browser::memo,
    client::api,
    ui::{
        self, Control, Glyph, Icon, KeyedRow, ago, block, careful_button, dynamic, keyed, nothing,
        status,
        task::{Task, Work},
        text,
        wording::Tone,
    },
};

/// Draws the Patch button while several tiles are selected that are not one patch already.
pub(super) fn button(Desk { session, calls, board, .. }: Desk) -> AnyView {
    let selected = memo(move || calls.selection.read().groups().to_vec());
    let is_offered = memo(move || {
        let selected = selected.read();
        let has_all = |patch: &Patch| selected.iter().all(|it| patch.groups.contains(&it.id));
        selected.len() > 1 && session.may(Right::Patch) && !board.patches.read().iter().any(has_all)
    });
    let is_busy = RwSignal::new(false);
    let obstacle = Signal::derive(move || {
        let selected = selected.read();
        match selected.iter().find(|it| board.patch_of(&it.id).is_some()) {
            Some(group) => Some(format!("{} is in a patch already.", group.label())),
            None if is_busy.get() => Some("Waiting for the network.".to_owned()),
            None => (selected.len() > MAX_PATCHED_GROUPS)
                .then(|| format!("A patch takes up to {MAX_PATCHED_GROUPS} groups.")),
        }
    });
    let make = move || {
        let groups = selected.get_untracked().into_iter().map(|it| it.id).collect();
        is_busy.set(true);
        let make = async move {
            let made = api::make_patch(groups).await;
            is_busy.try_set(false);
            made
        };
        session.attempt("The patch", "made", Box::pin(make));
    };
    dynamic(move || match is_offered.get() {
        true => Control::new("Patch", "the selected groups")
            .glyph(Glyph::Link)
            .obstacle(obstacle)
            .view(Box::new(make)),
        false => nothing(),
    })
}

/// Draws, on a group's tile, which groups it is patched with.
pub(super) fn mark(patch: &Patch, group: &Named) -> AnyView {
    let others =
        Vec::from_iter(patch.name.split(" + ").filter(|it| *it != group.label())).join(", ");
    let doubt = if patch.state == PatchState::Unconfirmed { "Unconfirmed: " } else { "" };
    let title = format!("Patch {}. {}", patch.name, maker(patch));
    view! {
        <span class="patch-mark" class:unconfirmed=!doubt.is_empty() title=title>
            <Icon glyph=Glyph::Link />{text("visually-hidden", "Patched with ")}{text("", format!("{doubt}{others}"))}
        </span>
    }
    .into_any()
}

/// Draws the patches that this desk has made or has a tile of. It draws nothing while there are none.
pub(in crate::screens::dispatch) fn panel(desk: Desk) -> AnyView {
    let ids = memo(move || {
        let (layout, patches) = (desk.board.layout.read(), desk.board.patches.read());
        let concerns =
            |it: &&Patch| is_own(desk, it) || it.groups.iter().any(|it| layout.tile(it).is_some());
        Vec::from_iter(patches.iter().filter(concerns).map(|it| it.id))
    });
    let is_empty = memo(move || ids.read().is_empty());
    let rows = move || {
        ids.get()
            .into_iter()
            .map(|id| KeyedRow::new(id.to_string(), move || row(desk, id)))
            .collect()
    };
    dynamic(move || match is_empty.get() {
        true => nothing(),
        false => ui::panel("Patches", Vec::new(), vec![keyed(Box::new(rows))]),
    })
}

/// Draws a group's patch, for the menu of its tile.
pub(super) fn of_group(desk: Desk, group: &Named) -> AnyView {
    let group = group.id.clone();
    let id = memo(move || Some(desk.board.patch_of(&group)?.id));
    dynamic(move || id.get().map_or_else(nothing, |id| row(desk, id)))
}

fn row(desk @ Desk { session, board, .. }: Desk, id: PatchId) -> AnyView {
    let patch = memo(move || board.patches.read().iter().find(|it| it.id == id).cloned());
    let (task, has_failed) = (Task::default(), RwSignal::new(false));
    let remove = move |force| -> Work {
        Box::pin(async move {
            let removed = api::remove_patch(id, force).await;
            has_failed.try_set(removed.is_err());
            Ok(removed?)
        })
    };
    let keep = move || session.attempt("The patch", "kept", Box::pin(api::keep_patch(id)));
    let line = dynamic(move || {
        let Some(patch) = patch.get() else { return nothing() };
        let (name, at, is_own) = (&patch.name, patch.created_at, is_own(desk, &patch));
        let mut about = vec![
            text("name", name),
            block("actions", vec![text("id", maker(&patch)), ago(Box::new(move || at))]),
        ];
        about.extend(
            (patch.state == PatchState::Unconfirmed).then(|| status(("Unconfirmed", Tone::Doubt))),
        );
        let mut actions = Vec::new();
        if patch.idle && is_own {
            about.push(text("trouble", "Nobody has talked on it for a while. Is it still needed?"));
            actions.push(Control::new("Keep", name).view(Box::new(keep)));
        }
        if is_own || session.may(Right::Patch) {
            actions.push(careful_button("Unpatch", name, task, Box::new(move || remove(false))));
        }
        block("call-back", vec![block("stack", about), block("actions", actions)])
    });
    let last_resort = dynamic(move || match has_failed.get() {
        true => block(
            "stack",
            vec![
                text(
                    "id",
                    "It can be taken off every board all the same. The radios may then stay patched.",
                ),
                careful_button("Take it off the boards", "", task, Box::new(move || remove(true))),
            ],
        ),
        false => nothing(),
    });
    block("patch", vec![line, task.failure_banner(), last_resort])
}

fn is_own(desk: Desk, patch: &Patch) -> bool {
    patch.dispatcher == Some(desk.session.workplace())
}

fn maker(patch: &Patch) -> String {
    let desk = patch.dispatcher.as_ref().map(|it| it.as_str());
    let maker = patch.made_by.as_ref().map(Named::label).or(desk);
    maker.map_or("Made on the network".to_owned(), |name| format!("Made by {name}"))
}
