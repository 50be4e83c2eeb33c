//! The note that the last shift has left at the desk, until somebody there has read it.

use leptos::prelude::*;
use shared::HandoverNote;

use crate::{
    client::api,
    state::{board::LiveBoard, session::Session},
    ui::{Control, block, dynamic, text, time},
};

pub(super) fn view() -> AnyView {
    let (session, LiveBoard { notes, .. }): (Session, _) = (expect_context(), expect_context());
    let draw = move |note: HandoverNote| {
        let remove = move || session.attempt("The note", "removed", Box::pin(api::remove_note()));
        view! {
            <section class="turn handover-note" aria-label="Handover note">
                {block("id times", vec![text("", format!("Note from {}", note.by_name)), time(note.at)])}
                <p role="status">{note.text}</p>
                {Control::new("I have read it", "").view(Box::new(remove))}
            </section>
        }
    };
    dynamic(move || notes.get().into_iter().map(draw).collect_view().into_any())
}
