//! The streets that radios are drawn on, whether as they are now or as they were.

use leptos::{html::Div, prelude::*};
use serde::Serialize;
use shared::{McpttId, ON_MAP_FOR_MS, Position, STALE_AFTER_MS, Timestamp};

use crate::{
    browser::{effect, map::Canvas, memo},
    client::{api, remote::Remote},
    ui::{Banner, dynamic, nothing, wording::Tone},
};

/// The `Scene` of `static/map/markers.js`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Scene {
    pub(crate) now: Timestamp,
    pub(crate) stale_after_ms: i64,
    pub(crate) gone_after_ms: i64,
    pub(crate) spotlight: Option<McpttId>,
    pub(crate) nearest: Option<McpttId>,
    pub(crate) track: Vec<Position>,
    pub(crate) picked: Vec<McpttId>,
    pub(crate) in_trouble: Vec<McpttId>,
    pub(crate) talking: Vec<McpttId>,
    pub(crate) is_picking: bool,
}

impl Scene {
    /// Makes a scene in which no radio stands out.
    pub(crate) fn at(now: Timestamp) -> Self {
        let (spotlight, nearest, track, picked, in_trouble, talking, is_picking) =
            Default::default();
        let (stale_after_ms, gone_after_ms) = (STALE_AFTER_MS, ON_MAP_FOR_MS);
        Self {
            now,
            stale_after_ms,
            gone_after_ms,
            spotlight,
            nearest,
            track,
            picked,
            in_trouble,
            talking,
            is_picking,
        }
    }
}

/// Opens `canvas` in `element`. `listener` gets the events `choose` and `area`, each with its text.
pub(crate) fn surface(
    canvas: Canvas,
    element: NodeRef<Div>,
    listener: Callback<(String, String)>,
    is_cut_off: Signal<bool>,
) -> AnyView {
    let has_failed = RwSignal::new(false);
    effect(move || {
        let listener = move |event: String, text| match event.as_str() {
            "choose" | "area" => listener.run((event, text)),
            _ => _ = has_failed.try_set(true),
        };
        if let Some(element) = element.get() {
            canvas.open(&element, Box::new(listener));
        }
    });
    let source = Remote::new(|| (), &[], |()| api::map_source());
    let source = memo(move || element.get().and(source.get()?.ok()));
    effect(move || source.get().iter().for_each(|source| canvas.tell("setStreets", source)));
    let remark = dynamic(move || {
        let text = match (has_failed.get(), is_cut_off.get()) {
            (true, _) => "The map could not be loaded. Reload the page to try again.",
            (_, true) => "Positions are cut off, and may be out of date.",
            _ => return nothing(),
        };
        view! { <Banner tone=Tone::Doubt text /> }.into_any()
    });
    view! {
        <div class="map">
            <div node_ref=element class="map-canvas" tabindex="0" role="application" aria-label="Map. Arrows move it, and plus and minus zoom." />
            {remark}
            <span class="map-credit">{move || source.get().and_then(|it| it.credit)}</span>
        </div>
    }
    .into_any()
}
