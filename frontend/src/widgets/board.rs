//! What the board says of groups and places, drawn the same way on every screen.

use leptos::prelude::*;
use shared::{GroupCondition, McpttId, Position, Timestamp};

use super::{Glyph, Status, live, nothing, text};
use crate::{session::Session, wording};

pub(crate) fn condition(condition: Option<GroupCondition>) -> AnyView {
    let Some((word, tone)) = condition.map(wording::condition) else { return nothing() };
    view! { <span class="condition"><Status word tone glyph=Glyph::Warning /></span> }.into_any()
}

/// Goes beside a group's name, and shows while that group is in emergency or imminent peril.
pub(crate) fn group_mark(group: Option<&McpttId>) -> AnyView {
    let (Some(group), session) = (group.cloned(), expect_context::<Session>()) else {
        return nothing();
    };
    let current = Memo::new(move |_| {
        session.board.read().conditions.iter().find(|it| it.group == group).map(|it| it.condition)
    });
    live(move || condition(current.get()))
}

/// Coordinates, their age, and the link to the map if one is set up.
pub(crate) fn position(position: Position) -> AnyView {
    let session: Session = expect_context();
    let map = Memo::new(move |_| {
        let url = session.board.read().map_url.clone()?;
        let url = url.replace("{lat}", &wording::degrees(position.latitude));
        Some(url.replace("{lon}", &wording::degrees(position.longitude)))
    });
    view! {
        <span class="position">
            {wording::coordinates(position)}
            {ago(position.at)}
            <a class="link" href=map hidden=move || map.read().is_none() target="_blank" rel="noreferrer">"Map"</a>
        </span>
    }
    .into_any()
}

/// `3 min ago`, kept current.
pub(crate) fn ago(at: Timestamp) -> AnyView {
    let session: Session = expect_context();
    let age = Memo::new(move |_| wording::age(session.now.get().0 - at.0));
    live(move || text("id", age.get()))
}

/// `0:42`, counting up.
pub(crate) fn stopwatch(since: Timestamp) -> AnyView {
    let session: Session = expect_context();
    let elapsed = move || wording::elapsed(session.now.get().0 - since.0);
    view! { <span class="elapsed" role="timer">{elapsed}</span> }.into_any()
}
