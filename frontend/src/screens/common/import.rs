//! The side panel that imports a file: first what would change, and then the change.

use leptos::prelude::*;
use shared::{
    Change, ChangeAction, ChangeCounts, ChangeSubject, FieldChange, ImportQuery, ImportReport,
    MAX_IMPORT_BYTES,
};
use wasm_bindgen::JsValue;
use web_sys::{Event, HtmlInputElement};

use crate::{
    browser::file::ChosenFile,
    client::api,
    ui::{
        Banner, Loading, block, dynamic, form, nothing, side_panel, table,
        task::{Failure, Task, Work},
        text, titled,
        wording::{self, Tone},
    },
};

#[derive(Clone, Copy)]
struct Import {
    /// The route that takes the file.
    path: &'static str,
    /// The bytes that were previewed, which stay the same even if the file is saved again.
    content: StoredValue<JsValue, LocalStorage>,
    report: RwSignal<Option<(String, ImportReport)>>,
}

/// `formats` says which files the route at `path` takes.
pub(crate) fn panel(path: &'static str, formats: &'static str, close: Callback<()>) -> AnyView {
    let import = Import {
        path,
        content: StoredValue::new_local(JsValue::NULL),
        report: RwSignal::new(None),
    };
    let previewing = Task::default();
    let choose = move |event: Event| {
        if let Some(file) = ChosenFile::take(&event_target::<HtmlInputElement>(&event)) {
            import.report.set(None);
            previewing.run(Box::pin(import.preview(file)));
        }
    };
    let chooser = view! {
        <label class="drop">
            <strong>"Choose a file, or drop it here"</strong>
            <span class="id">
                {formats}" You see what would change first."
            </span>
            <input type="file" disabled=move || previewing.is_busy() on:change=choose />
        </label>
    };
    let outcome = dynamic(move || match import.report.get() {
        Some((name, report)) => import.view(name, report),
        None if previewing.is_busy() => Loading().into_any(),
        None => nothing(),
    });
    let body = vec![chooser.into_any(), previewing.failure_banner(), outcome];
    side_panel("Import".into(), body, Box::new(move || close.run(())))
}

impl Import {
    async fn preview(self, file: ChosenFile) -> Result<(), Failure> {
        let name = file.name.clone();
        if file.size() > MAX_IMPORT_BYTES {
            return Err(Failure::new(format!(
                "{name} is larger than {} MiB.",
                MAX_IMPORT_BYTES >> 20
            )));
        }
        let content =
            file.read().await.ok_or_else(|| Failure::new(format!("{name} cannot be read.")))?;
        self.content.try_set_value(content);
        let previewed = self.send(name, true).await;
        previewed.map_err(|error| Failure::new(format!("{error} Nothing was changed.")))
    }

    async fn send(self, name: String, dry_run: bool) -> api::Result<()> {
        let Some(content) = self.content.try_get_value() else { return Ok(()) };
        let report =
            api::import(self.path, &ImportQuery { dry_run, name: Some(name.clone()) }, content)
                .await?;
        self.report.try_set(Some((name, report)));
        Ok(())
    }

    fn view(self, name: String, report: ImportReport) -> AnyView {
        let (tone, verdict) = verdict(&report);
        let mut parts = Vec::new();
        for file in report.files {
            let mut lines = vec![titled(file.name, wording::file_kind(file.kind).into())];
            lines.extend(file.notes.into_iter().map(|note| text("id", note)));
            parts.push(block("stack", lines));
        }
        parts.push(view! { <Banner tone text=verdict /> }.into_any());
        let unlisted = report.counts.total().saturating_sub(report.changes.len());
        if !report.changes.is_empty() {
            parts.push(table(&["Change", "What"], report.changes.into_iter().map(row).collect()));
        }
        parts.extend((unlisted > 0).then(|| text("muted", format!("And {unlisted} more."))));
        if !report.dry_run || report.counts.total() == 0 {
            return block("form", parts);
        }
        let apply = move |_| -> Work {
            let name = name.clone();
            Box::pin(async move { Ok(self.send(name, false).await?) })
        };
        form("Apply these changes", parts, Box::new(apply))
    }
}

fn verdict(report: &ImportReport) -> (Tone, String) {
    let ChangeCounts { added, changed, unchanged, .. } = report.counts;
    match (report.counts.total(), report.dry_run) {
        (0, _) => (Tone::Good, "Nothing to change: all of this is there already.".into()),
        (_, true) => (
            Tone::Neutral,
            format!("Preview: {added} to add, {changed} to change, {unchanged} unchanged."),
        ),
        (_, false) => (
            Tone::Good,
            format!("Imported: {added} added, {changed} changed, {unchanged} unchanged."),
        ),
    }
}

fn row(change: Change) -> Vec<AnyView> {
    let is_new = change.action == ChangeAction::Added;
    let field = |FieldChange { field, before, after }| {
        let value = |value: Option<String>| value.unwrap_or_else(|| "none".into());
        let before = if is_new || change.subject == ChangeSubject::Account {
            String::new()
        } else {
            format!("{} → ", value(before))
        };
        text("id", format!("{}: {before}{}", field.replace('_', " "), value(after)))
    };
    let mut lines = vec![titled(change.name, change.id.unwrap_or_default())];
    let is_news = |it: &FieldChange| !(is_new && matches!(it.field.as_str(), "name" | "type"));
    lines.extend(change.fields.into_iter().filter(is_news).map(field));
    let action = if is_new { "New" } else { change.action.as_str() };
    vec![text("tag sentence", format!("{action} {}", change.subject)), block("stack", lines)]
}
