//! The side panel with a webhook's delivery log, a test, and redelivery.

use leptos::prelude::*;
use shared::webhook::{Delivery, Trigger, Webhook};

use super::{Side, closing, name};
use crate::{
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    ui::{
        Banner, KeyedRow, block, button, dynamic, heading, keyed, nothing, side_panel, status,
        task::{Task, Work},
        task_button, text, time,
        wording::{Tone, duration},
    },
};

pub(super) fn panel(webhook: &Webhook, side: Side) -> AnyView {
    let (id, task) = (webhook.id, Task::default());
    let (cursor, tried) = (RwSignal::new(None::<String>), RwSignal::new(None::<Delivery>));
    let fetch = move |cursor| supervision::deliveries(id, cursor);
    let log = Remote::new(move || cursor.get(), &[], fetch).polled();

    // With an event's number it is a redelivery, and otherwise a test.
    let send = move |seq: Option<i64>| -> Work {
        Box::pin(async move {
            tried.try_set(None);
            let delivery = match seq {
                Some(seq) => supervision::redeliver(id, seq).await?,
                None => supervision::test_webhook(id).await?,
            };
            tried.try_set(Some(delivery));
            log.reload();
            Ok(())
        })
    };
    let line = move |delivery: Delivery| {
        let key = format!("{} {} {}", delivery.at, delivery.message_id, delivery.trigger);
        KeyedRow::new(key, move || {
            let again = delivery.seq.map_or_else(nothing, |seq| {
                task_button(
                    "Redeliver",
                    &format!("event {seq}"),
                    task,
                    Box::new(move || send(Some(seq))),
                )
            });
            block("token", vec![describe(&delivery), again])
        })
    };
    let lines =
        move || log.get().into_iter().flatten().flat_map(|page| page.items).map(line).collect();
    let pages = when_loaded(log, move |page| {
        let turn =
            |label, to: Option<String>| button(label, "", Box::new(move || cursor.set(to.clone())));
        let mut parts: Vec<_> = cursor.get().map(|_| turn("Newest", None)).into_iter().collect();
        parts.extend(page.next_cursor.map(|next| turn("Older", Some(next))));
        parts.extend(page.items.is_empty().then(|| text("muted", "Nothing has been sent yet.")));
        block("actions", parts)
    });
    let test = task_button("Send a test", "", task, Box::new(move || send(None)));
    let body = vec![
        block("token", vec![text("id", &webhook.url), test]),
        task.failure_banner(),
        dynamic(move || tried.get().map_or_else(nothing, result)),
        heading("Deliveries, newest first"),
        block("tokens deliveries", vec![keyed(Box::new(lines))]),
        pages,
    ];
    side_panel(name(webhook), body, closing(side))
}

fn result(delivery: Delivery) -> AnyView {
    let tone = if delivery.error.is_some() { Tone::Bad } else { Tone::Good };
    let text = delivery.error.unwrap_or_else(|| "The receiver took it.".into());
    view! { <Banner tone text /> }.into_any()
}

fn describe(delivery: &Delivery) -> AnyView {
    let state =
        if delivery.error.is_some() { ("Failed", Tone::Bad) } else { ("Taken", Tone::Good) };
    let mut title = vec![status(state), text("name", &delivery.event_type)];
    title.extend((delivery.trigger == Trigger::Redelivery).then(|| text("tag", "Redelivery")));
    let mut facts = vec![time(delivery.at)];
    facts.extend(delivery.seq.map(|seq| text("", format!("Event {seq}"))));
    facts.extend(delivery.status.map(|status| text("", format!("HTTP {status}"))));
    facts.push(text("", duration(delivery.duration_ms.into())));
    let mut lines = vec![block("actions", title), block("id times", facts)];
    lines.extend(delivery.error.as_ref().map(|error| text("id", error)));
    block("stack", lines)
}
