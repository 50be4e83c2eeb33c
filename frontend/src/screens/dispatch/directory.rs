//! The directory panel: a combobox that chooses the radio, then whom it calls, or a group for the board.

use leptos::{ev::MouseEvent, prelude::*};
use shared::{EntryKind, Right};

use super::{
    Desk, SEARCH_ID, affiliation,
    draft::{Party, Slot},
    party::identity,
    picker::Picker,
};
use crate::{
    browser::{self, effect, memo},
    screens::common::LoadFailure,
    ui::{Empty, Glyph, Icon, Loading, block, button, dynamic, nothing, text},
};

const LIST_ID: &str = "choices";

#[component]
pub(super) fn Directory() -> impl IntoView {
    let desk: Desk = expect_context();
    let picker = Picker::new(desk);
    let purpose = move || match desk.slot.get() {
        _ if desk.is_gathering.get() => "Add to the call",
        Slot::Radio => "Choose the radio",
        Slot::Target => "Choose the target",
    };
    effect(move || {
        picker.choices.track();
        browser::reveal(&option_id(picker.highlighted.get().unwrap_or(0)));
    });
    let may_view = memo(move || desk.session.may(Right::ViewAffiliation));
    let is_busy = memo(move || picker.results.get().is_none());
    let has_choices = move || !picker.choices.read().is_empty();

    view! {
        <section class="panel directory" aria-labelledby="directory-title">
            <div class="panel-head">
                <h2 id="directory-title">"Directory"</h2>
                <label class="purpose" for=SEARCH_ID>{purpose}</label>
            </div>
            <div class="search">
                <Icon glyph=Glyph::Search />
                <input
                    id=SEARCH_ID
                    role="combobox"
                    placeholder="Name, call sign or ID"
                    autocomplete="off"
                    autocapitalize="none"
                    spellcheck="false"
                    maxlength=shared::MAX_URI_LENGTH
                    aria-autocomplete="list"
                    aria-controls=LIST_ID
                    aria-expanded=move || has_choices().to_string()
                    aria-activedescendant=move || picker.highlighted.get().map(option_id)
                    data-resting=move || !desk.is_searching.get()
                    prop:value=desk.search
                    on:pointerdown=move |_| desk.is_searching.set(true)
                    on:blur=move |_| _ = desk.is_searching.try_set(false)
                    on:input=move |event| picker.handle_input(event_target_value(&event))
                    on:keydown=move |event| picker.handle_key(&event)
                />
                <kbd aria-hidden="true">"/"</kbd>
            </div>
            {desk.starring.failure_banner()}
            {favourites_failure(desk)}
            {move || remark(picker)}
            <div id=LIST_ID class="panel-body" role="listbox" aria-label="Directory" aria-busy=move || is_busy.get().to_string() tabindex="-1" hidden=move || !has_choices()>
                {move || sections(desk, picker, may_view.get())}
            </div>
        </section>
    }
    .into_any()
}

fn favourites_failure(desk: Desk) -> AnyView {
    dynamic(move || match desk.favourites_load.get() {
        Some(Err(error)) if error.is_storage_unavailable() => {
            block("source actions", vec![text("id", "Favourites are waiting for the database.")])
        }
        Some(Err(_)) => {
            let retry =
                button("Load favourites", "", Box::new(move || desk.favourites_load.retry()));
            block("source actions", vec![text("id", "Favourites may be out of date."), retry])
        }
        _ => nothing(),
    })
}

/// Draws what there is to say about the results, other than the results.
fn remark(picker: Picker) -> Option<AnyView> {
    Some(match picker.results.latest() {
        None => Loading().into_any(),
        Some((_, Err(error))) => {
            view! { <LoadFailure error retry=move || picker.results.retry() /> }.into_any()
        }
        Some((text, Ok(_))) if picker.choices.read().is_empty() => {
            let title = if text.is_empty() { "The directory is empty" } else { "No match" };
            let hint = "You can type a whole ID, such as engine7@mcx.example.";
            view! { <Empty glyph=Glyph::Search title hint /> }.into_any()
        }
        Some((_, Ok(found))) if found.has_more => {
            view! { <p class="panel-foot more">"There are more. Type to narrow the list."</p> }
                .into_any()
        }
        Some(_) => return None,
    })
}

fn sections(desk: Desk, picker: Picker, may_view: bool) -> Vec<AnyView> {
    let choices: Vec<_> = picker.choices.get().into_iter().enumerate().collect();
    let sections = choices.chunk_by(|(_, one), (_, next)| one.section == next.section);
    sections
        .map(|section| {
            let title = section[0].1.section;
            let options = section
                .iter()
                .map(|(index, choice)| option(desk, picker, *index, &choice.party, may_view));
            view! {
                <div role="group" aria-label=title>
                    <div class="section-title" aria-hidden="true">{title}</div>
                    {options.collect_view()}
                </div>
            }
            .into_any()
        })
        .collect()
}

fn option(desk: Desk, picker: Picker, index: usize, party: &Party, may_view: bool) -> AnyView {
    let is_favourite = desk.is_favourite(party);
    let star = is_favourite.then(|| view! { <Icon glyph=Glyph::Star /> });
    let is_followed = is_favourite && party.kind == EntryKind::User && !party.is_role() && may_view;
    let is_for_board =
        party.kind == EntryKind::Group && desk.slot.get() == Slot::Radio && !party.is_preconfigured;
    let id = party.id.clone();
    let has_tile = memo(move || desk.board.layout.read().tile(&id).is_some());
    let deed = move || if has_tile.get() { "Talk to it" } else { "Add it to the board" };
    let is_highlighted = memo(move || picker.highlighted.get() == Some(index));
    let deed = is_for_board.then(|| view! { <span class="id">{deed}</span> }.into_any());
    let is_gathered = desk.gathered.read().iter().any(|it| it.id == party.id);
    let groups = is_gathered
        .then(|| text("purpose", "Added"))
        .or_else(|| is_followed.then(|| affiliation::groups_in_brief(&party.id)))
        .or(deed);
    let chosen = party.clone();
    let choose = move |event: MouseEvent| {
        // The second half of a double click would land on the list for the next slot.
        if event.detail() <= 1 {
            desk.choose(chosen.clone());
        }
    };
    view! {
        <div
            id=option_id(index)
            class="choice"
            role="option"
            aria-disabled=party.is_preconfigured.then_some("true")
            aria-selected=move || is_highlighted.get().to_string()
            on:mousedown=|event| event.prevent_default()
            on:click=choose
        >
            {identity(party, groups)}
            {star}
        </div>
    }
    .into_any()
}

fn option_id(index: usize) -> String {
    format!("choice-{index}")
}
