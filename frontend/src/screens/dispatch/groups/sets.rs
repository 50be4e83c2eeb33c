//! The sets of groups that one press of a button gives the talk key to.

use leptos::{ev::SubmitEvent, prelude::*};
use shared::{GroupSet, MAX_SET_NAME, McpttId, Named, voice::MAX_CALLS};

use super::super::Desk;
use crate::{
    browser,
    browser::memo,
    client::api,
    state::calls::Selection,
    ui::{Glyph, block, button, dynamic, menu, task::Task, text},
};

const MENU_ID: &str = "sets-menu";

pub(super) fn view(desk: Desk) -> AnyView {
    let Desk { board, calls, .. } = desk;
    let sets = memo(move || {
        let layout = board.layout.read();
        let named = |id: &McpttId| {
            layout.tile(id).map_or(Named { id: id.clone(), name: None }, |tile| tile.group.clone())
        };
        let saved = layout
            .sets
            .iter()
            .map(|set| (set.name.clone(), set.groups.iter().map(named).collect()));
        let all: Vec<_> = layout.tiles.iter().map(|tile| tile.group.clone()).collect();
        let all = (2..=MAX_CALLS).contains(&all.len()).then(|| ("All".to_owned(), all));
        saved.chain(all).collect::<Vec<(String, Vec<Named>)>>()
    });
    let chip = move |(name, groups): (String, Vec<Named>)| {
        let title = groups.iter().map(Named::label).collect::<Vec<_>>().join(", ");
        let groups = StoredValue::new(groups);
        let is_selected = move || {
            let (selection, groups) = (calls.selection.read(), groups.read_value());
            selection.groups().len() == groups.len()
                && groups.iter().all(|it| selection.has_group(&it.id))
        };
        view! {
            <button type="button" class="button small" title=title aria-pressed=move || is_selected().to_string() on:click=move |_| calls.choose(Selection::Groups(groups.get_value()))>
                {name}
            </button>
        }
        .into_any()
    };
    let chips = dynamic(move || block("group-sets", sets.get().into_iter().map(chip).collect()));
    block(
        "actions",
        vec![
            chips,
            menu(
                MENU_ID.to_owned(),
                Glyph::Plus,
                "Sets of groups".to_owned(),
                Box::new(move || editor(desk)),
            ),
        ],
    )
}

fn editor(Desk { board, calls, .. }: Desk) -> AnyView {
    let (name, task) = (RwSignal::new(String::new()), Task::default());
    let selected = memo(move || calls.selection.read().groups().to_vec());
    let save = move |event: SubmitEvent| {
        event.prevent_default();
        let set = GroupSet {
            name: name.get_untracked(),
            groups: selected.get_untracked().into_iter().map(|it| it.id).collect(),
        };
        task.run(Box::pin(async move {
            api::save_set(set).await?;
            browser::hide_popover(MENU_ID);
            Ok(())
        }));
    };
    let hint = move || match selected.read().iter().map(Named::label).collect::<Vec<_>>() {
        names if names.len() < 2 => {
            "Tick two groups or more on the board, to save them as a set.".to_owned()
        }
        names => format!("The set will have {}.", names.join(", ")),
    };
    let saved = dynamic(move || {
        let row = |GroupSet { name, .. }: GroupSet| {
            let empty = GroupSet { name: name.clone(), groups: Vec::new() };
            let remove = move || {
                let empty = empty.clone();
                task.run(Box::pin(async move { Ok(api::save_set(empty).await?) }));
            };
            block(
                "actions",
                vec![text("name names", name.clone()), button("Remove", &name, Box::new(remove))],
            )
        };
        block("stack", board.layout.get().sets.into_iter().map(row).collect())
    });
    view! {
        <form class="field" on:submit=save>
            <label for="field-name">"Name of a new set"</label>
            <div class="actions">
                <input id="field-name" required maxlength=MAX_SET_NAME autocomplete="off" bind:value=name />
                <button class="button primary" disabled=move || selected.read().len() < 2>"Save"</button>
            </div>
            <p class="hint">{hint}</p>
        </form>
        {task.failure_banner()}
        {saved}
    }
    .into_any()
}
