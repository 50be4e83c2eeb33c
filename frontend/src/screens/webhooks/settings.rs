//! The side panels that add or change a webhook, and that show its secret once.

use leptos::prelude::*;
use shared::{
    EventType,
    webhook::{Webhook, WebhookSettings, WebhookWithSecret},
};

use super::{Side, SidePanel, closing, name};
use crate::{
    client::api::supervision,
    ui::{
        Input, block, button, careful_button, checkbox,
        fields::Fields,
        fieldset, form, side_panel,
        task::{Failure, Task, Work},
        text,
    },
};

pub(super) fn panel(webhook: Option<Webhook>, side: Side, reload: Callback<()>) -> AnyView {
    let id = webhook.as_ref().map(|webhook| webhook.id);
    let submit = move |fields: Fields| -> Work {
        Box::pin(async move {
            let settings = read(&fields)?;
            side.try_set(match id {
                Some(id) => {
                    supervision::save_webhook(id, &settings).await.map(|()| SidePanel::Nothing)?
                }
                None => SidePanel::Secret(supervision::add_webhook(&settings).await?),
            });
            reload.try_run(());
            Ok(())
        })
    };
    let mut body = vec![form("Save", inputs(webhook.as_ref()), Box::new(submit))];
    body.extend(webhook.as_ref().map(|webhook| upkeep(webhook, side, reload)));
    side_panel(webhook.as_ref().map_or("New webhook".into(), name), body, closing(side))
}

pub(super) fn secret(made: WebhookWithSecret, side: Side) -> AnyView {
    let title = name(&made.webhook);
    let secret = view! {
        <div class="field secret" data-tone="good">
            <label for="webhook-secret">"Signing secret: copy it now. It is never shown again."</label>
            <input id="webhook-secret" class="copyable" readonly value=made.secret.expose().to_owned() />
        </div>
    };
    let advice = "The receiver verifies each delivery with it, as Standard Webhooks describes.";
    let go_on = move || side.set(SidePanel::Deliveries(made.webhook.clone()));
    let go_on = block("actions", vec![button("I have copied it", "", Box::new(go_on))]);
    side_panel(title, vec![secret.into_any(), text("muted", advice), go_on], closing(side))
}

fn inputs(webhook: Option<&Webhook>) -> Vec<AnyView> {
    let events = webhook.map_or(&[EventType::RequestUpdated][..], |webhook| &webhook.events);
    let tick = |kind: EventType| checkbox(kind.as_str(), kind.as_str(), events.contains(&kind));
    vec![
        Input::text("url", "URL")
            .value(webhook.map(|webhook| webhook.url.as_str()))
            .hint("A private address works only if the gateway's configuration allows it.")
            .required()
            .view(),
        Input::text("label", "Label").value(webhook.and_then(|it| it.label.as_deref())).view(),
        Input::text("agency", "Agency")
            .value(webhook.and_then(|it| Some(it.agency.as_ref()?.as_str())))
            .hint("With one, it gets only that agency’s events.")
            .view(),
        checkbox(
            "enabled",
            "Enabled. While it is not, its events wait",
            webhook.is_none_or(|it| it.enabled),
        ),
        fieldset("Events", vec![block("pair", logged_types().map(tick).collect())]),
    ]
}

fn read(fields: &Fields) -> Result<WebhookSettings, Failure> {
    let events: Vec<_> = logged_types().filter(|kind| fields.is_ticked(kind.as_str())).collect();
    if events.is_empty() {
        return Err(Failure::new("Choose at least one event.".into()));
    }
    let (label, enabled) = (fields.text("label"), fields.is_ticked("enabled"));
    Ok(WebhookSettings {
        url: fields.required("url")?,
        label,
        events,
        enabled,
        agency: fields.optional("agency")?,
    })
}

fn logged_types() -> impl Iterator<Item = EventType> {
    EventType::ALL.iter().copied().filter(|kind| *kind != EventType::Heartbeat)
}

fn upkeep(webhook: &Webhook, side: Side, reload: Callback<()>) -> AnyView {
    let (id, task) = (webhook.id, Task::default());
    let replace = move || -> Work {
        Box::pin(async move {
            side.try_set(SidePanel::Secret(supervision::replace_webhook_secret(id).await?));
            Ok(())
        })
    };
    let remove = move || -> Work {
        Box::pin(async move {
            supervision::remove_webhook(id).await?;
            side.try_set(SidePanel::Nothing);
            reload.try_run(());
            Ok(())
        })
    };
    let choice = |effect, label, work: Box<dyn Fn() -> Work>| {
        block("token", vec![text("muted", effect), careful_button(label, "", task, work)])
    };
    let choices = vec![
        choice("The old secret signs nothing more.", "Replace secret", Box::new(replace)),
        choice("Its waiting events and its log go too.", "Remove", Box::new(remove)),
        task.failure_banner(),
    ];
    fieldset("Secret and removal", choices)
}
