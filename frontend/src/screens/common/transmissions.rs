//! Transmissions that can be played: one as a line, and all that a request's call carried.

use leptos::prelude::*;
use shared::{EventType, Page, RequestId, Role, Transmission};

use crate::{
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    state::{player::Player, session::Session},
    ui::{Glyph, KeyedRow, block, button, heading, icon_button, text, time, transmission},
};

/// Makes a row that is drawn again only when something that it shows has changed.
pub(crate) fn keyed_row(it: Transmission, draw: fn(&Transmission) -> AnyView) -> KeyedRow {
    let key = format!("{} {} {} {}", it.id, it.live, it.recorded, it.calls.len());
    KeyedRow::new(key, move || draw(&it))
}

pub(crate) fn line(it: &Transmission) -> AnyView {
    let details = block(
        "actions",
        vec![time(it.started_at), transmission::length(it), transmission::marks(it)],
    );
    let about = block("stack", vec![transmission::parties(it), details]);
    view! { <li class="transmission">{about}{play_button(it)}</li> }.into_any()
}

/// Draws the button that plays a transmission. A desk may yet be able to replay one that has no recording.
pub(crate) fn play_button(it: &Transmission) -> AnyView {
    let (session, player): (Session, Player) = (expect_context(), expect_context());
    if !it.recorded && session.role() != Role::Dispatcher {
        return text("muted", "Not recorded");
    }
    let (label, it) = (format!("Play {} to {}", it.talker_label(), it.target_label()), it.clone());
    icon_button(Glyph::Play, label, Box::new(move || player.play(vec![it.clone()])))
}

/// Draws what the desk heard and said in the calls that a request started.
pub(crate) fn of_request(id: RequestId) -> AnyView {
    let player: Player = expect_context();
    let fetch = |id| async move {
        supervision::page(&format!("/transmissions?request={id}&limit=200")).await
    };
    let heard = when_loaded(
        Remote::new(move || id, &[EventType::CallUpdated], fetch),
        move |page: Page<Transmission>| {
            let mut items = page.items;
            items.reverse();
            if items.is_empty() {
                return text("muted", "The desk has heard nothing of it.");
            }
            let lines =
                view! { <ol class="transmissions">{items.iter().map(line).collect_view()}</ol> };
            items.retain(|it| it.recorded);
            let play_all = (items.len() > 1)
                .then(|| button("Play all", "", Box::new(move || player.play(items.clone()))));
            (lines, play_all).into_any()
        },
    );
    block("section", vec![heading("What was heard"), heard])
}
