//! The Webhooks screen: where the event log is posted, and how that is going.

mod deliveries;
mod settings;

use leptos::prelude::*;
use shared::webhook::{MAX_BACKLOG_COUNTED, Webhook, WebhookWithSecret};

use crate::{
    admin::polling,
    api::supervision,
    remote::Remote,
    session::Session,
    widgets::{
        Empty, Glyph, Line, block, button, cells, keyed, live, nothing, panel, status, table_head,
        text, time, titled, when_loaded,
    },
    wording::{Tone, counted},
};

/// What the side panel shows. A webhook is as it was when it was opened.
#[derive(Clone)]
enum Open {
    Nothing,
    New,
    Settings(Webhook),
    Secret(WebhookWithSecret),
    Deliveries(Webhook),
}

type Side = RwSignal<Open>;

pub(crate) fn screen() -> AnyView {
    let version = expect_context::<Session>().versions.log;
    let remote = Remote::new(|| (), polling(version), |()| supervision::webhooks());
    let webhooks = move || remote.get().and_then(Result::ok).map(|it| it.items).unwrap_or_default();
    let side = Side::new(Open::Nothing);

    let remark = when_loaded(remote, |page| {
        let hint = "A webhook posts the events that you choose to another system, signed.";
        let empty = || view! { <Empty glyph=Glyph::Mast title="No webhooks" hint /> };
        page.items.is_empty().then(empty).into_any()
    });
    let line = move |webhook: Webhook| {
        let last = webhook.last_delivery.as_ref().map(|delivery| delivery.at.0);
        let events: Vec<_> = webhook.events.iter().map(|kind| kind.as_str()).collect();
        let Webhook { id, url, enabled, has_secret, backlog, failures, .. } = &webhook;
        let facts = format!("{enabled} {has_secret} {backlog} {failures} {last:?} {events:?}");
        Line::new(format!("{id} {url} {} {facts}", name(&webhook)), move || row(&webhook, side))
    };
    let table = view! {
        <table hidden=move || webhooks().is_empty()>
            {table_head(&["Webhook", "Events", "State", "Actions"])}
            <tbody>{keyed(Box::new(move || webhooks().into_iter().map(line).collect()))}</tbody>
        </table>
    };
    let add = button("Add webhook", "", Box::new(move || side.set(Open::New)));
    let open = live(move || match side.get() {
        Open::Nothing => nothing(),
        Open::New => settings::panel(None, side),
        Open::Settings(webhook) => settings::panel(Some(webhook), side),
        Open::Secret(made) => settings::secret(made, side),
        Open::Deliveries(webhook) => deliveries::panel(&webhook, side),
    });
    block(
        "screen admin webhooks",
        vec![panel("Webhooks", vec![add], vec![remark, table.into_any()]), open],
    )
}

/// Its label, or failing that its host.
fn name(webhook: &Webhook) -> String {
    webhook.label.as_deref().or(webhook.url.split('/').nth(2)).unwrap_or(&webhook.url).to_owned()
}

fn closing(side: Side) -> Box<dyn Fn()> {
    Box::new(move || side.set(Open::Nothing))
}

fn row(webhook: &Webhook, side: Side) -> AnyView {
    let name = name(webhook);
    let opener = |label, open: Open| button(label, &name, Box::new(move || side.set(open.clone())));
    let actions = vec![
        opener("Deliveries", Open::Deliveries(webhook.clone())),
        opener("Edit", Open::Settings(webhook.clone())),
    ];
    let cells = cells(vec![
        titled(name, webhook.url.clone()),
        block("tags", webhook.events.iter().map(|kind| text("tag", kind.as_str())).collect()),
        health(webhook),
        block("actions", actions),
    ]);
    view! { <tr>{cells}</tr> }.into_any()
}

fn health(webhook: &Webhook) -> AnyView {
    let last = webhook.last_delivery.as_ref();
    let error = last.and_then(|delivery| delivery.error.as_ref());
    let state = match webhook {
        Webhook { enabled: false, .. } => ("Disabled", Tone::Neutral),
        Webhook { has_secret: false, .. } => ("Needs a new secret", Tone::Doubt),
        Webhook { failures: 1.., .. } => ("Failing", Tone::Bad),
        Webhook { last_delivery: None, .. } => ("Nothing sent yet", Tone::Neutral),
        _ if error.is_some() => ("Last try failed", Tone::Doubt),
        _ => ("Delivering", Tone::Good),
    };
    let when = |what, at| block("id", vec![text("", what), time(at)]);
    let mut lines = vec![status(state)];
    lines.extend(error.map(|error| text("id", error)));
    if webhook.backlog > 0 {
        let least = if webhook.backlog >= MAX_BACKLOG_COUNTED { "At least " } else { "" };
        let waiting = counted(webhook.backlog.into(), ["event waits", "events wait"]);
        lines.push(text("id", format!("{least}{waiting}")));
    }
    let next = webhook.retry_at.filter(|_| webhook.enabled).map(|at| when("Next try ", at));
    lines.extend(next.or_else(|| last.map(|delivery| when("Last try ", delivery.at))));
    block("stack", lines)
}
