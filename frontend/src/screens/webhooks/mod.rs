//! The Webhooks screen: where the event log is posted, and how that is going.

mod deliveries;
mod settings;

use leptos::prelude::*;
use shared::{
    EventType,
    webhook::{MAX_BACKLOG_COUNTED, Webhook, WebhookWithSecret},
};

use crate::{
    client::{api::supervision, remote::Remote},
    screens::common::when_loaded,
    ui::{
        Empty, Glyph, KeyedRow, block, button, cells, dynamic, keyed, nothing, panel, status,
        table_head, text, time, titled,
        wording::{Tone, counted},
    },
};

/// What the side panel shows. A webhook is as it was when it was opened.
#[derive(Clone)]
enum SidePanel {
    Nothing,
    New,
    Settings(Webhook),
    Secret(WebhookWithSecret),
    Deliveries(Webhook),
}

type Side = RwSignal<SidePanel>;

pub(super) fn screen() -> AnyView {
    let remote =
        Remote::new(|| (), &[EventType::WebhookUpdated], |()| supervision::webhooks()).polled();
    let webhooks = move || remote.get().and_then(Result::ok).map(|it| it.items).unwrap_or_default();
    let side = Side::new(SidePanel::Nothing);

    let remark = when_loaded(remote, |page| {
        let hint = "A webhook posts the events that you choose to another system, signed.";
        let empty = || view! { <Empty glyph=Glyph::Mast title="No webhooks" hint /> };
        page.items.is_empty().then(empty).into_any()
    });
    let line = move |webhook: Webhook| {
        let last = webhook.last_delivery.as_ref().map(|delivery| delivery.at.0);
        let events: Vec<_> = webhook.events.iter().map(|kind| kind.as_str()).collect();
        let Webhook { id, url, enabled, has_secret, backlog, failures, .. } = &webhook;
        let facts = format!(
            "{enabled} {has_secret} {backlog} {failures} {last:?} {events:?} {:?}",
            webhook.agency
        );
        KeyedRow::new(format!("{id} {url} {} {facts}", name(&webhook)), move || row(&webhook, side))
    };
    let table = view! {
        <table hidden=move || webhooks().is_empty()>
            {table_head(&["Webhook", "Events", "State", "Actions"])}
            <tbody>{keyed(Box::new(move || webhooks().into_iter().map(line).collect()))}</tbody>
        </table>
    };
    let reload = Callback::new(move |()| remote.reload());
    let add = button("Add webhook", "", Box::new(move || side.set(SidePanel::New)));
    let open = dynamic(move || match side.get() {
        SidePanel::Nothing => nothing(),
        SidePanel::New => settings::panel(None, side, reload),
        SidePanel::Settings(webhook) => settings::panel(Some(webhook), side, reload),
        SidePanel::Secret(made) => settings::secret(made, side),
        SidePanel::Deliveries(webhook) => deliveries::panel(&webhook, side),
    });
    block(
        "screen admin webhooks",
        vec![panel("Webhooks", vec![add], vec![remark, table.into_any()]), open],
    )
}

/// Returns a webhook's label, or failing that its host.
fn name(webhook: &Webhook) -> String {
    webhook.label.as_deref().or(webhook.url.split('/').nth(2)).unwrap_or(&webhook.url).to_owned()
}

fn closing(side: Side) -> Box<dyn Fn()> {
    Box::new(move || side.set(SidePanel::Nothing))
}

fn row(webhook: &Webhook, side: Side) -> AnyView {
    let name = name(webhook);
    let opener =
        |label, open: SidePanel| button(label, &name, Box::new(move || side.set(open.clone())));
    let actions = vec![
        opener("Deliveries", SidePanel::Deliveries(webhook.clone())),
        opener("Edit", SidePanel::Settings(webhook.clone())),
    ];
    let cells = cells(vec![
        titled(
            webhook.agency.iter().fold(name, |name, agency| format!("{name} · {agency}")),
            webhook.url.clone(),
        ),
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
