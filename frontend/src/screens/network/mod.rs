//! The way to the network: the step-by-step check, the desks' keys, and the documents fetched over XCAP.

mod keys;

use leptos::prelude::*;
use shared::{
    CheckReport, CheckResult, DocumentStatus, DocumentsStatus, EventType, FetchResult, Finding,
    NewCheck,
};

use crate::{
    browser::{memo, time},
    client::{api, remote::Remote},
    screens::common::when_loaded,
    ui::{
        Banner, Empty, Glyph, Loading, Time, block, dynamic, nothing, panel, status, table,
        task::{Failure, Task, Work},
        task_button, text, titled,
        wording::{self, Tone},
    },
};

pub(super) fn screen() -> AnyView {
    block("screen network", vec![check(), keys::view(), documents()])
}

fn check() -> AnyView {
    let (report, task) = (RwSignal::new(None), Task::default());
    let run = move || -> Work {
        Box::pin(async move {
            report.try_set(None);
            let answer = api::check(&NewCheck::default()).await;
            report.try_set(Some(answer.map_err(|error| Failure::new(error.to_string()))?));
            Ok(())
        })
    };
    let body = dynamic(move || match report.get() {
        Some(report) => findings(report),
        None if task.is_busy() => Loading().into_any(),
        None => {
            let hint = "The check tries each step from settings to documents. No radio does \
                anything, and no desk is disturbed.";
            view! { <Empty glyph=Glyph::Mast title="Not checked yet" hint /> }.into_any()
        }
    });
    let tools = vec![task_button("Run check", "", task, Box::new(run))];
    panel("Network check", tools, vec![task.failure_banner(), body])
}

fn findings(report: CheckReport) -> AnyView {
    let (tone, verdict) =
        if report.passed { (Tone::Good, "passed") } else { (Tone::Bad, "failed") };
    let verdict = format!("The check {verdict} at {}.", time::time_of_day(time::now()));
    let row = |finding: Finding| {
        let result = match finding.result {
            CheckResult::Passed => ("Passed", Tone::Good),
            CheckResult::Skipped => ("Skipped", Tone::Neutral),
            CheckResult::Warning => ("Warning", Tone::Doubt),
            CheckResult::Failed => ("Failed", Tone::Bad),
        };
        let mut step = vec![text("name sentence", finding.name)];
        step.extend(finding.account.map(|account| text("id", account.as_str())));
        let mut found = vec![text("explanation", finding.message)];
        found.extend(finding.setting.map(|setting| text("name", format!("Look at {setting}"))));
        vec![block("stack", step), status(result), block("stack", found)]
    };
    let steps = table(&["Step", "Result", "Found"], report.findings.into_iter().map(row).collect());
    block("", vec![view! { <Banner tone text=verdict /> }.into_any(), steps])
}

fn documents() -> AnyView {
    let documents =
        Remote::new(|| (), &[EventType::DirectoryUpdated], |()| api::documents()).polled();
    let has_server = memo(move || matches!(documents.get(), Some(Ok(it)) if it.root.is_some()));
    let task = Task::default();
    let refresh = move || -> Work {
        Box::pin(async move {
            api::refresh_documents().await?;
            documents.reload();
            Ok(())
        })
    };
    let tool = dynamic(move || {
        if has_server.get() {
            task_button("Fetch now", "", task, Box::new(refresh))
        } else {
            nothing()
        }
    });
    panel(
        "Documents over XCAP",
        vec![tool],
        vec![task.failure_banner(), when_loaded(documents, attempts)],
    )
}

fn attempts(mut documents: DocumentsStatus) -> AnyView {
    let Some(root) = documents.root else {
        let hint =
            "Name one in the gateway's settings, or import the documents as files under Directory.";
        return view! { <Empty glyph=Glyph::Minus title="No XCAP server" hint /> }.into_any();
    };
    let state = match (documents.refreshing, documents.items.is_empty()) {
        (true, _) => "Fetching from",
        (false, true) => "Nothing has been fetched yet from",
        (false, false) => "From",
    };
    let failed =
        documents.items.extract_if(.., |it| it.result == FetchResult::Failed).collect::<Vec<_>>();
    let rows = failed.into_iter().chain(documents.items).map(attempt).collect();
    let source = text("source id", format!("{state} {root}"));
    block("", vec![source, table(&["Document", "Desk", "Result", "Tried"], rows)])
}

fn attempt(document: DocumentStatus) -> Vec<AnyView> {
    let mut result = vec![status(match document.result {
        FetchResult::Fetched => ("Fetched", Tone::Good),
        FetchResult::Unchanged => ("Up to date", Tone::Good),
        FetchResult::Forbidden => ("Not allowed", Tone::Neutral),
        FetchResult::Failed => ("Failed", Tone::Bad),
    })];
    result.extend(document.error.map(|error| text("id", error)));
    let subject = document.id.map(|id| id.short().to_owned()).unwrap_or_default();
    vec![
        titled(wording::file_kind(document.kind).into(), subject),
        text("", document.account.as_str()),
        block("stack", result),
        view! { <Time at=document.checked_at /> }.into_any(),
    ]
}
