//! An incident on the map, at any moment of it or as it unfolds, with its sound.

use std::sync::Arc;

use gloo_timers::callback::Interval;
use leptos::prelude::*;
use shared::{Alert, McpttId, Timeline, TimelineEntry, Timestamp, Transmission};

use crate::{
    browser::{effect, map::Canvas, memo, time},
    screens::common::map_surface::{Scene, surface},
    state::{player::Player, session::Session},
    ui::{Glyph, Icon, button, drop_down},
};

const TICK_MS: u32 = 200;
/// The slider has this many steps, however long the incident is.
const STEPS: i64 = 1000;
const SPEEDS: [i64; 3] = [1, 10, 60];

#[derive(Clone, Copy)]
pub(super) struct Playback {
    pub(super) timeline: Memo<Arc<Timeline>>,
    /// The moment that the map shows. It is `None` at the end, which moves on while the incident is open.
    pub(super) moment: RwSignal<Option<Timestamp>>,
    end: Memo<Timestamp>,
    is_playing: RwSignal<bool>,
    speed: RwSignal<i64>,
    player: Player,
}

impl Playback {
    pub(super) fn new(timeline: Memo<Arc<Timeline>>) -> Self {
        let Session { now, .. } = expect_context();
        let playback = Self {
            timeline,
            moment: RwSignal::new(None),
            end: memo(move || timeline.read().incident.to.unwrap_or_else(|| now.get())),
            is_playing: RwSignal::new(false),
            speed: RwSignal::new(SPEEDS[0]),
            player: expect_context(),
        };
        StoredValue::new_local(Interval::new(TICK_MS, move || untrack(|| playback.tick())));
        playback
    }

    pub(super) fn seek(self, moment: Timestamp) {
        self.moment.set(Some(moment).filter(|moment| *moment < self.end.get_untracked()));
        if self.moment.read_untracked().is_none() {
            self.is_playing.set(false);
        }
    }

    pub(super) fn view(self) -> AnyView {
        let (canvas, element) = (Canvas::new(), NodeRef::new());
        let map = surface(canvas, element, Callback::new(drop), false.into());
        let mut drawn: Option<Vec<Timestamp>> = None;
        effect(move || {
            let (Some(_), now, timeline) = (element.get(), self.shown(), self.timeline.read())
            else {
                return;
            };
            // A position may be newer than the clock, which goes by whole seconds.
            let is_past = |it: &&TimelineEntry| it.at <= now || self.moment.read().is_none();
            let past = timeline.entries.iter().take_while(is_past);
            let sightings = Vec::from_iter(past.clone().filter_map(|it| it.sighting.as_ref()));
            let times = Vec::from_iter(sightings.iter().map(|it| it.position.at));
            match drawn.as_ref().filter(|drawn| times.starts_with(drawn)) {
                Some(drawn) => canvas.tell("moveRadios", &&sightings[drawn.len()..]),
                None => canvas.tell("setRadios", &sightings),
            }
            drawn = Some(times);
            let in_trouble = in_trouble(past.clone());
            let talking =
                past.filter_map(|it| it.transmission.as_deref()).filter(|it| is_under_way(it, now));
            let talking = talking.filter_map(|it| it.talker.clone()).collect();
            canvas.tell(
                "setScene",
                &Scene { talking, in_trouble, gone_after_ms: i64::MAX, ..Scene::at(now) },
            );
        });
        let label =
            move || if self.is_playing.get() { "Pause the incident" } else { "Play the incident" };
        let clock = move || time::time_of_day(self.shown());
        let length = move || (self.end.get().0 - self.start().0).max(1);
        let seek = move |event| {
            let step = event_target_value(&event).parse().unwrap_or(STEPS);
            self.seek(Timestamp(self.start().0 + length() * step / STEPS));
        };
        let step = move || {
            self.moment.get().map_or(STEPS, |at| (at.0 - self.start().0) * STEPS / length())
        };
        let speeds = || SPEEDS.map(|it| (it.to_string(), format!("{it}×"))).into();
        let speed = Signal::derive(move || self.speed.get().to_string());
        view! {
            <section class="panel playback" aria-label="Playback">
                {map}
                <div class="panel-foot">
                    <button type="button" class="icon-button" aria-label=label title=label on:click=move |_| self.toggle()>
                        <Icon glyph=move || if self.is_playing.get() { Glyph::Pause } else { Glyph::Play } />
                    </button>
                    <input
                        type="range"
                        aria-label="Moment"
                        aria-valuetext=clock
                        max=STEPS
                        prop:value=move || step().to_string()
                        on:input=seek
                    />
                    <span class="name">{clock}</span>
                    {drop_down("Speed", Box::new(speeds), speed, Box::new(move |it| self.speed.set(it.parse().unwrap_or(1))))}
                    {button("Fit", "the radios", Box::new(move || canvas.tell("showAll", &())))}
                </div>
            </section>
        }
        .into_any()
    }

    fn start(self) -> Timestamp {
        self.timeline.read().incident.from
    }

    fn shown(self) -> Timestamp {
        self.moment.get().unwrap_or_else(|| self.end.get())
    }

    fn toggle(self) {
        self.is_playing.update(|it| *it = !*it);
        match self.is_playing.get() {
            true => self.seek(self.moment.get().unwrap_or(self.start())),
            false => self.player.stop(),
        }
    }

    /// Moves the moment on. At life's own speed, it plays each transmission that it reaches.
    fn tick(self) {
        let Some(before) = self.moment.get().filter(|_| self.is_playing.get()) else { return };
        let after = Timestamp(before.0 + self.speed.get() * i64::from(TICK_MS));
        let timeline = self.timeline.get();
        let reached = timeline.entries.iter().filter(|it| (before..after).contains(&it.at));
        let sound = Vec::from_iter(
            reached.filter_map(|it| it.transmission.as_deref()).filter(|it| it.recorded).cloned(),
        );
        if self.speed.get() == 1 && !sound.is_empty() {
            self.player.play(sound);
        }
        self.seek(after);
    }
}

/// Lists the radios whose alerts are active after these entries.
fn in_trouble<'a>(entries: impl Iterator<Item = &'a TimelineEntry>) -> Vec<McpttId> {
    let mut active = Vec::<&Alert>::new();
    for alert in entries.filter_map(|it| it.alert.as_deref()) {
        active.retain(|it| it.id != alert.id);
        active.extend(alert.active.then_some(alert));
    }
    active.into_iter().filter_map(|it| it.user.clone()).collect()
}

fn is_under_way(it: &Transmission, now: Timestamp) -> bool {
    it.live || now.0 < it.started_at.0 + i64::from(it.duration_ms)
}
