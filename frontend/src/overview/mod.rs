//! The Overview screen: the history in figures. Each bar is a link to the requests that it counts.

mod bars;
mod chart;

use leptos::prelude::*;
use shared::{Overview, State, Timestamp};

use crate::{
    address::{Address, Place},
    api::supervision,
    history::{self, filters::request_filters},
    remote::Remote,
    session::Session,
    widgets::{Empty, Glyph, block, figure, keep_focus, link, live, nothing, panel, when_loaded},
    wording::{duration, number},
};

pub(crate) const PATH: &str = "/overview";

/// Counting a long history is costly, so new requests are taken in no more often than this.
const REFRESH_MS: i64 = 5000;
const MINUTE_MS: i64 = 60_000;
const PERIODS: [(&str, i64); 4] =
    [("Last hour", 60), ("24 hours", 24 * 60), ("7 days", 7 * 24 * 60), ("30 days", 30 * 24 * 60)];

pub(crate) fn screen() -> AnyView {
    let Session { now, versions, .. } = expect_context();
    let place = Place::new(PATH);
    let filter = move || place.address.get().filter();
    let period = Memo::new(move |_| now.get().0 / REFRESH_MS);
    let version = Memo::new(move |_| period.with(|_| untrack(|| versions.log.get())));
    let overview =
        Remote::new(move || filter().at(""), move || version.get(), supervision::overview);

    let minute = Memo::new(move |_| now.get().0 / MINUTE_MS);
    let tools = live(move || {
        let period = |(label, minutes): (&str, i64)| {
            let from = Timestamp((minute.get() + 1 - minutes) * MINUTE_MS);
            link("button small quiet", label, filter().without("to").with("from", from).at(PATH))
        };
        let mut tools: Vec<_> = PERIODS.into_iter().map(period).collect();
        tools.push(link("button small", "List these", filter().at(history::PATH)));
        block("actions", tools)
    });
    view! {
        <div class="screen overview">
            <section class="panel" aria-label="Requests to count">
                <div class="panel-head"><h2>"Requests to count"</h2>{tools}</div>
                {request_filters(place)}
            </section>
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
