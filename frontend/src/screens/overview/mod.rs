//! The Overview screen: the history in figures. Each bar is a link to the requests that it counts.

mod bars;
mod chart;
mod workload;

use leptos::prelude::*;
use shared::{Overview, State, Timestamp};

use crate::{
    browser::memo,
    client::{api::supervision, remote::Remote},
    screens::common::{filters::Filters, request::LIST_EVENTS, when_loaded},
    shell::Screen,
    state::session::Session,
    ui::{
        Empty, Glyph,
        address::{Address, Route},
        block, dynamic, figure, keep_focus, link, nothing, panel,
        wording::{duration, number},
    },
};

const PATH: &str = Screen::Overview.path();

/// Counting a long history is costly, so new requests are taken in no more often than this.
const REFRESH_MS: u32 = 5000;
const MINUTE_MS: i64 = 60_000;
const PERIODS: [(&str, i64); 4] =
    [("Last hour", 60), ("24 hours", 24 * 60), ("7 days", 7 * 24 * 60), ("30 days", 30 * 24 * 60)];

pub(super) fn screen() -> AnyView {
    let Session { now, .. } = expect_context();
    let route = Route::new(PATH);
    let filter = move || route.address.get().filter();
    let overview = Remote::new(move || filter().at(""), LIST_EVENTS, supervision::overview)
        .with_pause(REFRESH_MS);

    let minute = memo(move || now.get().0 / MINUTE_MS);
    let tools = dynamic(move || {
        let period = |(label, minutes): (&str, i64)| {
            let from = Timestamp((minute.get() + 1 - minutes) * MINUTE_MS);
            link("button small quiet", label, filter().without("to").with("from", from).at(PATH))
        };
        let mut tools: Vec<_> = PERIODS.into_iter().map(period).collect();
        tools.push(link("button small", "List these", filter().at(Screen::History.path())));
        block("actions", tools)
    });
    view! {
        <div class="screen overview">
            <section class="panel" aria-label="Requests to count">
                <div class="panel-head"><h2>"Requests to count"</h2>{tools}</div>
                {Filters::new(route).of_requests()}
            </section>
            {workload::view(route)}
            {when_loaded(overview, move |overview| charts(&overview, &filter()))}
        </div>
    }
    .into_any()
}

fn charts(overview: &Overview, filter: &Address) -> AnyView {
    keep_focus();
    if overview.total == 0 {
        let hint = "Widen or clear the filters, or wait for the first request.";
        return view! { <Empty glyph=Glyph::Clock title="No requests to count" hint /> }.into_any();
    }
    let rows = |title, bars: Vec<_>, none| {
        let chart = if bars.is_empty() {
            block("placeholder muted", vec![none])
        } else {
            chart::rows(&bars)
        };
        panel(title, Vec::new(), vec![chart])
    };
    let say = |words: &'static str| words.into_any();
    let volume = chart::columns(&bars::volume(overview, filter));
    let parts = vec![
        figures(overview),
        panel("Volume", vec![chart::legend()], vec![volume]),
        rows("Outcomes", bars::outcomes(overview, filter), nothing()),
        rows("Causes", bars::causes(overview, filter), say("None of these went wrong.")),
        rows("Time to outcome", bars::times(overview, filter), say("No radio has reported.")),
    ];
    block("charts", parts)
}

fn figures(overview: &Overview) -> AnyView {
    let share = |label, states: &[State]| {
        let count: u64 = states.iter().filter_map(|state| overview.states.get(state)).sum();
        figure(label, number(count), bars::share(count, overview.total))
    };
    let time = |ms: u32| duration(ms.into());
    let (median, slow) = overview.percentiles.map_or(("–".into(), String::new()), |it| {
        (time(it.p50_ms), format!("90% in {}, 99% in {}", time(it.p90_ms), time(it.p99_ms)))
    });
    let figures = vec![
        figure("Requests", number(overview.total), "that match the filters".into()),
        share("Succeeded", &[State::Succeeded]),
        share("Failed, rejected or not sent", &[State::Failed, State::Rejected, State::Refused]),
        share("Unknown", &[State::Unknown]),
        figure("Median time to outcome", median, slow),
    ];
    block("panel figures perishable", figures)
}
