//! The Map screen: every radio that has reported, drawn and as a list.

mod list;

use leptos::prelude::*;
use leptos_router::hooks::use_navigate;
use shared::Role;

use crate::{
    browser::memo,
    screens::common::{conversation, map::Map, responder, several},
    shell::Screen,
    state::session::Session,
    ui::{
        Empty, Glyph, block, button, dynamic, icon_button, menu, nothing, text,
        wording::{RADIOS, counted},
    },
};

const CREW_MENU: &str = "menu-crew";

pub(super) fn screen() -> AnyView {
    let (map, is_desk) = (Map::new(), expect_context::<Session>().role() == Role::Dispatcher);
    let spotlight = memo(move || map.whereabouts.spotlight.get());
    let chosen = dynamic(move || {
        let Some(user) = spotlight.get() else {
            let hint = "Choose a radio on the map or in the list, to see who is nearest to it.";
            return view! { <Empty glyph=Glyph::Pin title="No radio is chosen" hint /> }.into_any();
        };
        let close = icon_button(
            Glyph::Close,
            "Choose no radio".to_owned(),
            Box::new(move || map.whereabouts.spotlight.set(None)),
        );
        view! {
            <div class="panel-head"><h2>{user.label().to_owned()}</h2>{close}</div>
            <div class="panel-body" tabindex="0">{map.details(&user, 10)}</div>
        }
        .into_any()
    });
    let zoom = |glyph, label: &str, steps: i8| {
        icon_button(glyph, label.to_owned(), Box::new(move || map.canvas.tell("zoomBy", &steps)))
    };
    let tools = vec![
        zoom(Glyph::Plus, "Zoom in", 1),
        zoom(Glyph::Minus, "Zoom out", -1),
        button("Show all", "radios", Box::new(move || map.canvas.tell("showAll", &()))),
        if is_desk { picking(map) } else { nothing() },
    ];
    view! {
        <div class="screen map-screen">
            {list::view(map, is_desk)}
            <section class="panel streets" aria-label="Streets">{block("panel-head actions", tools)}{map.view()}</section>
            <div class="map-side">
                <section class="panel chosen" aria-label="Chosen radio">{chosen}</section>
                {conversation::view()}
                {responder::watch_list()}
            </div>
        </div>
    }
    .into_any()
}

/// Draws the switch for drawing an area, and what can be done with the selected radios.
fn picking(map: Map) -> AnyView {
    let (Map { picked, is_picking, whereabouts, .. }, navigate) =
        (map, StoredValue::new_local(use_navigate()));
    let roll_call = move || {
        whereabouts.for_roll_call.set(picked.get_untracked());
        navigate.with_value(|navigate| navigate(Screen::RollCall.path(), Default::default()));
    };
    let count = memo(move || picked.read().len());
    let uses = dynamic(move || {
        if count.get() == 0 {
            return nothing();
        }
        let timer = move || {
            responder::timer_form(
                picked.get().into_iter().map(|it| it.id).collect(),
                CREW_MENU.to_owned(),
            )
        };
        let parts = vec![
            text("name", format!("{} selected", counted(count.get() as u64, RADIOS))),
            button("Roll call", "of the selected radios", Box::new(roll_call)),
            several::buttons(picked, Callback::new(|()| {})),
            menu(
                CREW_MENU.to_owned(),
                Glyph::Clock,
                "A timer for the selected radios".to_owned(),
                Box::new(timer),
            ),
            icon_button(
                Glyph::Close,
                "Select none".to_owned(),
                Box::new(move || picked.set(Vec::new())),
            ),
        ];
        block("actions picked", parts)
    });
    view! {
        <button type="button" class="button small" aria-pressed=move || is_picking.get().to_string() on:click=move |_| is_picking.update(|it| *it = !*it)>
            "Draw an area"
        </button>
        {uses}
    }
    .into_any()
}
