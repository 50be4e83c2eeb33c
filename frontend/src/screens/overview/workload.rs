//! What the control room has had to deal with besides requests: maydays, missed calls and talk.

use leptos::prelude::*;
use shared::{EventType, Workload};

use super::REFRESH_MS;
use crate::{
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    ui::{
        address::{Address, Route},
        figure,
        wording::{duration, number},
    },
};

pub(super) fn view(route: Route) -> AnyView {
    let filter = move || {
        let names =
            [("from", "from"), ("to", "to"), ("dispatcher", "dispatcher"), ("user", "remote_user")];
        names
            .into_iter()
            .fold(Address::default(), |filter, (ours, theirs)| filter.with(ours, route.get(theirs)))
            .at("")
    };
    let workload = Remote::new(
        filter,
        &[EventType::AlertUpdated, EventType::CallUpdated],
        supervision::workload,
    );
    let figures = when_loaded(workload.with_pause(REFRESH_MS), move |it: Workload| {
        let period = match [route.get("from"), route.get("to")].map(|at| at.is_empty()) {
            [true, true] => "in the last 24 hours",
            [true, false] => "in the 24 hours before that time",
            [false, _] => "in that time",
        };
        let (median, slowest) = it.time_to_acknowledge.map_or(("–".into(), String::new()), |it| {
            (duration(it.p50_ms.into()), format!("the slowest took {}", duration(it.max_ms.into())))
        });
        let talk = |ms: u64| duration(ms as i64);
        let figures = [
            figure(
                "Maydays",
                number(it.alerts),
                format!("{period}, {} not acknowledged", number(it.unacknowledged_alerts)),
            ),
            figure("Median time to acknowledge", median, slowest),
            figure("Missed calls", number(it.missed_calls), period.into()),
            figure(
                "Talk time",
                talk(it.talk_ms),
                format!("{period}, {} of it by desks", talk(it.desk_talk_ms)),
            ),
        ];
        figures.into_any()
    });
    view! { <section class="panel workload perishable" aria-label="Workload">{figures}</section> }
        .into_any()
}
