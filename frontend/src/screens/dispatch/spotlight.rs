//! The small map of the radio that the dispatcher has last located, as from an alert.

use leptos::prelude::*;

use crate::{
    browser::memo,
    screens::common::map::Map,
    shell::Screen,
    state::whereabouts::Whereabouts,
    ui::{Glyph, dynamic, icon_button, link, nothing},
};

pub(super) fn view() -> AnyView {
    let Whereabouts { spotlight, .. } = expect_context();
    let user = memo(move || spotlight.get());
    dynamic(move || {
        let Some(user) = user.get() else { return nothing() };
        let (map, name) = (Map::new(), user.label().to_owned());
        let label = format!("Where {name} is");
        view! {
            <section class="panel spotlight" aria-label=label>
                <div class="panel-head">
                    <h2>{name}</h2>
                    <div class="actions">
                        {link("link", "Large map", Screen::Map.path().to_owned())}
                        {icon_button(Glyph::Close, "Close the map".to_owned(), Box::new(move || spotlight.set(None)))}
                    </div>
                </div>
                <div class="panel-body">{map.view()}{map.details(&user, 3)}</div>
            </section>
        }
        .into_any()
    })
}
