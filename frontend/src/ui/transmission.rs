//! The parts that describe a transmission, wherever one is shown.

use leptos::prelude::*;
use shared::{GroupCondition, Transmission};

use super::{
    Glyph, Icon, condition, status, stopwatch, text,
    wording::{Tone, duration},
};

/// Draws who spoke to whom.
pub(crate) fn parties(it: &Transmission) -> AnyView {
    let [talker, target] = [it.talker_label(), it.target_label()].map(str::to_owned);
    view! {
        <span class="speakers">
            <bdi class="name">{talker}</bdi><Icon glyph=Glyph::Arrow /><span class="visually-hidden">" to "</span><bdi>{target}</bdi>
        </span>
    }
    .into_any()
}

pub(crate) fn length(it: &Transmission) -> AnyView {
    if it.live { stopwatch(it.started_at) } else { text("id", duration(it.duration_ms.into())) }
}

/// Draws whatever sets a transmission apart from a whole and ordinary one.
pub(crate) fn marks(it: &Transmission) -> AnyView {
    let gap = |ms: u32, words: &str| {
        (ms > 0).then(|| text("gap", format!("{} {words}", duration(ms.into()))))
    };
    let marks = [
        it.emergency.then(|| condition(Some(GroupCondition::Emergency))),
        it.cut_off.then(|| status(("Cut off", Tone::Doubt))),
        gap(it.lost_ms, "lost"),
        gap(it.unrecorded_ms, "not recorded"),
    ];
    Vec::from_iter(marks.into_iter().flatten()).into_any()
}
