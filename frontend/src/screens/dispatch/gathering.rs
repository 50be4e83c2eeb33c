//! The radios that are being gathered for one call. They take the place of the request form.

use leptos::prelude::*;
use shared::Named;

use super::{Desk, SEARCH_ID};
use crate::{
    browser,
    screens::common::several,
    ui::{Control, Glyph, block, dynamic, icon_button, nothing, text},
};

pub(super) fn panel(desk: Desk) -> AnyView {
    let chip = move |user: Named| {
        let name = user.label().to_owned();
        let remove = move || {
            desk.gathered.write().retain(|it| it.id != user.id);
            browser::focus(SEARCH_ID);
        };
        let button = Control::new("", &format!("Take {name} out")).glyph(Glyph::Close);
        block("gathered", vec![text("", name), button.view(Box::new(remove))])
    };
    dynamic(move || {
        if !desk.is_gathering.get() {
            return nothing();
        }
        view! {
            <section class="panel request gathering" aria-label="Call to several">
                <div class="panel-head">
                    <h2>"Call to several"</h2>
                    {icon_button(Glyph::Close, "Call nobody".to_owned(), Box::new(move || desk.clear()))}
                </div>
                <div class="panel-body">
                    {dynamic(move || block("chips", desk.gathered.get().into_iter().map(chip).collect()))}
                    <div class="actions">
                        <p class="muted">"Choose more radios in the directory."</p>
                        {several::buttons(desk.gathered, Callback::new(move |()| desk.clear()))}
                    </div>
                </div>
            </section>
        }
        .into_any()
    })
}
