//! The board of groups: a fixed tile for each group that the desk monitors, and its saved sets.

mod menu;
pub(super) mod patch;
mod sets;
mod tile;

use leptos::prelude::*;

use super::Desk;
use crate::{
    browser::memo,
    ui::{Empty, Glyph, Loading, Rows, Status, dynamic, nothing, wording::Tone},
};

/// Beyond this many tiles, a small screen may have to be scrolled, so the heading counts them.
const ALWAYS_IN_VIEW: usize = 8;

pub(super) fn panel() -> AnyView {
    let desk @ Desk { board, joining, .. } = expect_context();
    let groups = move || board.layout.get().tiles.into_iter().map(|tile| tile.group).collect();
    let is_empty = memo(move || board.layout.read().tiles.is_empty() && joining.read().is_empty());
    let remark = dynamic(move || match (board.is_known.get(), is_empty.get()) {
        (false, _) => Loading().into_any(),
        (true, true) => {
            let hint =
                "Find a group in the directory and choose it, to hear it and talk to it here.";
            view! { <Empty glyph=Glyph::Group title="No groups on the board" hint /> }.into_any()
        }
        (true, false) => nothing(),
    });
    let coming = move || {
        joining
            .get()
            .into_iter()
            .filter(move |it| board.layout.read().tile(&it.id).is_none())
            .collect::<Vec<_>>()
    };

    view! {
        <section class="panel groups perishable" aria-labelledby="groups-title">
            <div class="panel-head">
                <h2 id="groups-title">"Groups"</h2>
                <span class="id count">{move || Some(board.layout.read().tiles.len()).filter(|count| *count > ALWAYS_IN_VIEW)}</span>
                {patch::button(desk)}
                {sets::view(desk)}
            </div>
            <div class="panel-body">
                {remark}
                <div class="group-tiles">
                    <Rows each=groups key=|group| (group.id.clone(), group.name.clone()) let:group>{tile::view(desk, group)}</Rows>
                    <Rows each=coming key=|group| group.id.clone() let:group>
                        <div class="group-tile coming"><strong>{group.label().to_owned()}</strong><Status word="Joining" tone=Tone::Busy /></div>
                    </Rows>
                </div>
            </div>
        </section>
    }
    .into_any()
}
