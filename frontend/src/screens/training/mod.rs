//! The Training screen of the demo: a drill, and each simulated radio from both sides.

mod controls;
mod display;
mod guide;

use leptos::prelude::*;
use shared::{
    EventType, McpttId, Named,
    training::{RadioAction, TrainingAction, TrainingRadio},
};

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    state::{live::Live, session::Session},
    ui::{Empty, Glyph, Loading, block, dynamic, nothing, panel, text},
};

#[derive(Clone, Copy)]
struct Training {
    session: Session,
    /// The simulated radios. The list is empty without a socket.
    radios: RwSignal<Vec<TrainingRadio>>,
    /// The radio whose controls are shown. Until one is chosen, it is the drill's radio.
    chosen: RwSignal<Option<McpttId>>,
    /// The functional aliases that a radio can hold.
    roles: Memo<Vec<Named>>,
}

pub(super) fn screen() -> AnyView {
    let session: Session = expect_context();
    dynamic(move || match session.has_training.get() {
        Some(true) => radios_and_controls(session),
        Some(false) => {
            let hint = "Training needs the simulated radios of the demo.";
            view! { <Empty glyph=Glyph::Flask title="No training here" hint /> }.into_any()
        }
        None => Loading().into_any(),
    })
}

fn radios_and_controls(session: Session) -> AnyView {
    let live: Live = expect_context();
    live.follow(Box::new(|topics| topics.training = true), |topics| topics.training = false);
    let roles = Remote::new(|| (), &[EventType::DirectoryUpdated], |()| api::roles());
    let roles = memo(move || roles.get().and_then(Result::ok).unwrap_or_default());
    let training = Training { session, radios: live.radios, chosen: RwSignal::new(None), roles };

    let ids = memo(move || {
        training.radios.read().iter().map(|radio| radio.id.clone()).collect::<Vec<_>>()
    });
    let shown = memo(move || training.chosen.get().or_else(|| guide::HERO.parse().ok()));
    let tiles = dynamic(move || {
        let tiles: Vec<_> = ids.get().into_iter().map(|id| training.tile(id, shown)).collect();
        if tiles.is_empty() { Loading().into_any() } else { block("radios", tiles) }
    });
    let of_shown = |draw: fn(Training, controls::Radio) -> AnyView| {
        vec![dynamic(move || match shown.get().filter(|id| ids.read().contains(id)) {
            Some(id) => draw(training, training.radio(id)),
            None => nothing(),
        })]
    };
    let panels = vec![
        panel("The drill", Vec::new(), vec![guide::guide(training)]),
        panel("Radios", vec![text("id", "Choose one to work it")], vec![tiles]),
        panel("In the user's hand", Vec::new(), of_shown(controls::handset)),
        panel("For the instructor only", Vec::new(), of_shown(controls::settings)),
    ];
    block("screen training", panels)
}

impl Training {
    fn radio(self, id: McpttId) -> Memo<Option<TrainingRadio>> {
        memo(move || self.radios.read().iter().find(|radio| radio.id == id).cloned())
    }

    fn work(self, radio: McpttId, action: RadioAction) {
        self.chosen.set(Some(radio.clone()));
        let action = TrainingAction { radio, action };
        let work = Box::pin(async move { api::work_radio(&action).await });
        self.session.attempt("The radio's action", "carried out", work);
    }

    fn tile(self, id: McpttId, shown: Memo<Option<McpttId>>) -> AnyView {
        let (radio, chosen) = (self.radio(id.clone()), id.clone());
        view! {
            <button
                type="button"
                class="radio"
                aria-pressed=move || (shown.read().as_ref() == Some(&id)).to_string()
                on:click=move |_| self.chosen.set(Some(chosen.clone()))
            >
                {dynamic(move || radio.read().as_ref().map_or_else(nothing, display::in_brief))}
            </button>
        }
        .into_any()
    }
}
