//! What the board says of groups, units and positions, drawn the same way on every screen.

use leptos::prelude::*;
use shared::{McpttId, Position, Timestamp, UnitStatus};

use crate::{
    browser::memo,
    state::board::LiveBoard,
    ui::{
        Clock, ago, block, condition, dynamic, nothing, status, text,
        wording::{self, Tone},
    },
};

/// Draws the mark beside a group's name while that group is in emergency or imminent peril.
pub(crate) fn group_mark(group: Option<&McpttId>) -> AnyView {
    let (Some(group), board) = (group.cloned(), expect_context::<LiveBoard>()) else {
        return nothing();
    };
    let current = memo(move || board.condition_of(&group));
    dynamic(move || condition(current.get()))
}

/// Draws the status that a unit has last reported, with its age.
pub(crate) fn unit_status(user: &McpttId) -> AnyView {
    let (LiveBoard { statuses, .. }, user) = (expect_context(), user.clone());
    let current = memo(move || statuses.read().iter().find(|it| it.user == user).cloned());
    dynamic(move || {
        let Some(UnitStatus { status, at, .. }) = current.get() else { return nothing() };
        block("unit-status", vec![text("tag", status), ago(Box::new(move || at))])
    })
}

/// Draws coordinates, their age, and the link to the map if one is set up. A move changes only
/// their text, so the link stays under the pointer.
pub(crate) fn position(position: Memo<Option<Position>>) -> AnyView {
    let (board, Clock(now)): (LiveBoard, _) = (expect_context(), expect_context());
    let map = memo(move || {
        let (url, position) = (board.map_url.get()?, position.get()?);
        let url = url.replace("{lat}", &wording::degrees(position.latitude));
        Some(url.replace("{lon}", &wording::degrees(position.longitude)))
    });
    view! {
        <span class="position">
            {move || position.get().map(wording::coordinates).unwrap_or_default()}
            {ago(Box::new(move || position.get().map_or(Timestamp(0), |it| it.as_of())))}
            <span hidden=move || !position.get().is_some_and(|it| it.is_stale(now.get()))>{status(("Stale", Tone::Doubt))}</span>
            <a class="link" href=map hidden=move || map.read().is_none() target="_blank" rel="noreferrer">"Web map"</a>
        </span>
    }
    .into_any()
}
