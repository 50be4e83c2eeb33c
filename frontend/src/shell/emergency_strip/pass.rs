//! Passing an alert to a colleague's desk.

use leptos::prelude::*;
use shared::{Alert, DeskStatus, EventType};

use crate::{
    browser,
    client::{api, remote::Remote},
    state::session::Session,
    ui::{self, Glyph, Loading, block, button, dynamic, text, titled, wording},
};

pub(super) fn menu(session: Session, alert: Memo<Alert>) -> AnyView {
    let id = alert.read_untracked().id;
    let menu_id = move || format!("pass-{id}");
    let choice = move |desk: DeskStatus| {
        let about = titled(desk.display_name.clone(), wording::on_duty(&desk));
        let pass = move || {
            session.attempt(
                "The alert",
                "passed",
                Box::pin(api::pass_alert(id, desk.name.clone())),
            );
            browser::hide_popover(&menu_id());
        };
        block(
            "token",
            vec![about, button("Pass", &format!("to {}", desk.display_name), Box::new(pass))],
        )
    };
    let content = move || {
        let desks = Remote::new(|| (), &[EventType::ShiftUpdated], |()| api::desks());
        dynamic(move || match desks.get().map(|page| page.map(|it| it.items)) {
            None => Loading().into_any(),
            Some(Err(error)) => text("muted", error.to_string()),
            Some(Ok(mut desks)) => {
                desks.retain(|it| it.attended && it.name != session.workplace());
                match desks.is_empty() {
                    true => text("muted", "Nobody is at another desk."),
                    false => block("tokens", desks.into_iter().map(choice).collect()),
                }
            }
        })
    };
    let title = format!("Pass the alert of {}", alert.read_untracked().user_label());
    ui::menu(menu_id(), Glyph::Arrow, title, Box::new(content))
}
