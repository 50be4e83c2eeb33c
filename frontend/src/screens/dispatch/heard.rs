//! The Activity panel's other list: all that the desk can replay, newest first.

use leptos::prelude::*;
use shared::REPLAY_MINUTES;

use crate::{
    browser::{keys::REPLAY, memo},
    screens::common::transmissions::{keyed_row, line},
    state::heard::Heard,
    ui::{Empty, Glyph, button, dynamic, keyed, nothing},
};

/// A busy half hour has thousands, so the list grows by this many at a time.
const AT_ONCE: usize = 40;

pub(super) fn list() -> AnyView {
    let (Heard(all), shown) = (expect_context(), RwSignal::new(AT_ONCE));
    let lines = move || {
        all.read().iter().rev().take(shown.get()).map(|it| keyed_row(it.clone(), line)).collect()
    };
    let extent = memo(move || all.with(|all| (all.is_empty(), all.len() > shown.get())));
    let rest = dynamic(move || {
        match extent.get() {
        (true, _) => view! { <Empty glyph=Glyph::Replay title="Nothing heard yet" hint="What this desk hears and says is listed here." /> }.into_any(),
        (_, true) => button("Show older", "transmissions", Box::new(move || *shown.write() += AT_ONCE)),
        _ => nothing(),
    }
    });
    view! {
        <div class="heard">
            <p class="id">{format!("The last {REPLAY_MINUTES} minutes. ")}<kbd>{REPLAY}</kbd>" replays the latest."</p>
            <ol class="transmissions" aria-label="Heard">{keyed(Box::new(lines))}</ol>
            {rest}
        </div>
    }
    .into_any()
}
