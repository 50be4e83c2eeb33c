//! The drawn map, and what is known of the radio in its spotlight.

use leptos::{html::Div, prelude::*};
use shared::{Area, Kind, McpttId, Named, Nearby, Position, Role};

use super::{
    map_surface::{Scene, surface},
    responder,
};
use crate::{
    browser::{effect, map::Canvas, memo},
    client::{api, remote::Remote},
    shell,
    state::{
        board::LiveBoard, heard::Heard, live::Live, requests::Requests, session::Session,
        whereabouts::Whereabouts,
    },
    ui::{
        self, KeyedRow, ago, block, dynamic, keyed, nothing, status, text,
        wording::{self, Tone},
    },
};

/// A map, and what its screen shares with it.
#[derive(Clone, Copy)]
pub(crate) struct Map {
    pub(crate) canvas: Canvas,
    pub(crate) whereabouts: Whereabouts,
    /// The radios that are selected for a roll call or a timer.
    pub(crate) picked: RwSignal<Vec<Named>>,
    /// Whether a drag draws an area, and does not move the map.
    pub(crate) is_picking: RwSignal<bool>,
    /// The radios that have an alert or an alarm.
    pub(crate) in_trouble: Memo<Vec<McpttId>>,
    pub(crate) talking: Memo<Vec<McpttId>>,
    /// The position of the radio in the spotlight.
    position: Memo<Option<Position>>,
    nearest: Memo<Vec<Nearby>>,
}

impl Map {
    /// Follows the radios, for as long as the calling component is shown.
    pub(crate) fn new() -> Self {
        let (whereabouts, board, Heard(heard)): (Whereabouts, LiveBoard, _) =
            (expect_context(), expect_context(), expect_context());
        expect_context::<Live>().follow_map();
        let position = memo(move || {
            Some(
                whereabouts.radios.read().get(&whereabouts.spotlight.read().as_ref()?.id)?.position,
            )
        });
        let located =
            move || whereabouts.spotlight.get().zip(position.get()).map(|(user, _)| user.id);
        let nearest = Remote::new(located, &[], async |user| match user {
            Some(user) => api::nearest(&user).await.map(|page| page.items),
            None => Ok(Vec::new()),
        });
        let nearest = nearest.polled();
        effect(move || position.with(|_| nearest.expire()));
        Self {
            canvas: Canvas::new(),
            whereabouts,
            picked: RwSignal::default(),
            is_picking: RwSignal::new(false),
            in_trouble: memo(move || {
                board
                    .alerts
                    .read()
                    .iter()
                    .filter_map(|it| it.alert.read_untracked().user.clone())
                    .collect()
            }),
            talking: memo(move || {
                heard
                    .read()
                    .iter()
                    .filter(|it| it.live)
                    .filter_map(|it| it.talker.clone())
                    .collect()
            }),
            position,
            nearest: memo(move || nearest.get().and_then(Result::ok).unwrap_or_default()),
        }
    }

    pub(crate) fn view(self) -> AnyView {
        let (element, Live { is_lost, .. }) = (NodeRef::new(), expect_context());
        let listener = Callback::new(move |(event, text): (String, String)| match event.as_str() {
            "choose" => self.choose(&text),
            _ => serde_json::from_str(&text).into_iter().for_each(|area| self.pick(area)),
        });
        let surface = surface(self.canvas, element, listener, is_lost.into());
        self.keep_drawn(element);
        surface
    }

    /// Draws the position of the radio in the spotlight, its buttons, and this many nearest units.
    pub(crate) fn details(self, user: &Named, count: usize) -> AnyView {
        let (session, requests): (Session, Requests) = (expect_context(), expect_context());
        let is_known = memo(move || self.position.read().is_some());
        let position = dynamic(move || {
            match is_known.get() {
            true => view! { {shell::position(self.position)}<span class="id">{move || self.position.get().map(wording::fix)}</span> }.into_any(),
            false => text("muted", "No position is known."),
        }
        });
        let id = user.id.clone();
        let asking = memo(move || {
            let recent = requests.recent.read();
            let latest = recent
                .newest_first()
                .iter()
                .find(|it| it.kind == Kind::Locate && it.remote_user == id)?;
            self.position.get().is_none_or(|it| it.at < latest.created_at).then(|| latest.clone())
        });
        let asking = dynamic(move || {
            asking.get().map_or_else(nothing, |it| {
                vec![ui::request_status(&it), ui::explanation(&it)].into_any()
            })
        });
        let row = move |it: &Nearby| {
            let user = it.sighting.named();
            KeyedRow::new(user.id.to_string(), move || self.nearby(session, &user))
        };
        let rows =
            keyed(Box::new(move || self.nearest.read().iter().take(count).map(row).collect()));
        view! {
            <div class="whereabouts">{shell::unit_status(&user.id)}{position}<div class="stack" role="status">{asking}</div>{responder::controls(user)}</div>
            <section class="nearest" aria-label="Nearest units" hidden=move || self.nearest.read().is_empty()>
                {text("section-title", "Nearest units")}{rows}
            </section>
        }
        .into_any()
    }

    fn nearby(self, session: Session, user: &Named) -> AnyView {
        let id = user.id.clone();
        let unit =
            memo(move || self.nearest.read().iter().find(|it| it.sighting.user == id).cloned());
        let about = dynamic(move || {
            let Some(Nearby { sighting, distance_m, bearing }) = unit.get() else {
                return nothing();
            };
            let way = format!(
                "{} {} ({bearing}°)",
                wording::distance(distance_m),
                wording::compass(bearing)
            );
            block(
                "actions",
                vec![text("", way), self.standing(session, &sighting.user, sighting.position)],
            )
        });
        let call = (session.role() == Role::Dispatcher).then(|| responder::call_button(user));
        block(
            "call-back",
            vec![
                block("stack", vec![text("name", user.label()), about]),
                block("actions", Vec::from_iter(call)),
            ],
        )
    }

    /// Says in words what a radio's marker shows: its age, and what else is so.
    pub(crate) fn standing(self, session: Session, user: &McpttId, position: Position) -> AnyView {
        let user = user.clone();
        let state = memo(move || match () {
            () if self.in_trouble.read().contains(&user) => Some(("Alert", Tone::Bad)),
            () if self.talking.read().contains(&user) => Some(("Talking", Tone::Good)),
            () => position.is_stale(session.now.get()).then_some(("Stale", Tone::Doubt)),
        });
        vec![
            ago(Box::new(move || position.as_of())),
            dynamic(move || state.get().map_or_else(nothing, status)),
        ]
        .into_any()
    }

    fn keep_drawn(self, element: NodeRef<Div>) {
        let (Whereabouts { radios, spotlight, .. }, session) =
            (self.whereabouts, expect_context::<Session>());
        let mut drawn = 0;
        effect(move || {
            let (radios, Some(_)) = (radios.read(), element.get()) else { return };
            let method = if drawn < radios.snapshot { "setRadios" } else { "moveRadios" };
            self.canvas.tell(method, &Vec::from_iter(radios.since(drawn)));
            drawn = radios.edition;
        });
        let track = Remote::new(
            move || spotlight.get(),
            &[],
            async |user: Option<Named>| match user {
                Some(user) => api::track(&user.id).await.map(|page| page.items),
                None => Ok(Vec::new()),
            },
        );
        effect(move || {
            element.track();
            let scene = Scene {
                spotlight: spotlight.get().map(|user| user.id),
                nearest: self.nearest.read().first().map(|it| it.sighting.user.clone()),
                track: track.get().and_then(Result::ok).unwrap_or_default(),
                picked: self.picked.get().into_iter().map(|user| user.id).collect(),
                in_trouble: self.in_trouble.get(),
                talking: self.talking.get(),
                is_picking: self.is_picking.get(),
                ..Scene::at(session.now.get())
            };
            self.canvas.tell("setScene", &scene);
        });
    }

    fn choose(self, user: &str) {
        let user = user
            .parse()
            .ok()
            .and_then(|user| Some(self.whereabouts.radios.read_untracked().get(&user)?.named()));
        if user.is_some() {
            self.whereabouts.spotlight.set(user);
        }
    }

    fn pick(self, area: Area) {
        let radios = self.whereabouts.radios.read_untracked();
        let mut within = Vec::from_iter(
            radios.since(0).filter(|it| area.contains(&it.position)).map(|it| it.named()),
        );
        within.sort_by(|one, other| one.label().cmp(other.label()));
        self.picked.set(within);
        self.is_picking.set(false);
    }
}
