//! A request's own page: what was asked, each step, its call, its review and its SIP messages.

use leptos::prelude::*;
use shared::{EventType, Kind, Page, RequestId, Step, VoiceCall};

use super::ladder;
use crate::{
    browser::{self, effect, memo},
    client::{
        api::{self, supervision},
        remote::Remote,
    },
    screens::common::{request::summary, review, when_loaded},
    ui::{
        Glyph, Icon,
        address::{OPEN, Route},
        block, dynamic, facts, heading, nothing, panel, status, text, time,
        wording::{self, Tone, duration},
    },
};

const TITLE_ID: &str = "details-title";

pub(super) fn screen(id: RequestId, route: Route) -> AnyView {
    let request = Remote::new(move || id, &[EventType::RequestUpdated], api::request);
    let steps = Remote::new(move || id, &[EventType::RequestUpdated], api::timeline);
    let calls = Remote::new(move || id, &[EventType::CallUpdated], supervision::calls_of);
    let known = memo(move || request.get().and_then(Result::ok));
    let kind = memo(move || known.read().as_ref().map(|it| it.kind));
    let is_silent = memo(move || known.read().as_ref().is_some_and(|it| !it.notify));
    effect(|| browser::focus(TITLE_ID));
    on_cleanup(move || request_animation_frame(move || browser::focus(&id.to_string())));

    let review =
        dynamic(move || if is_silent.get() { review::section(id, None) } else { nothing() });
    let rest = dynamic(move || {
        let Some(kind) = kind.get() else { return nothing() };
        let timeline = move |steps| timeline(kind, steps);
        let story =
            block("story", vec![when_loaded(steps, timeline), when_loaded(calls, calls_of)]);
        (panel("What happened", Vec::new(), vec![story]), ladder::view(id, known)).into_any()
    });
    view! {
        <div class="screen request-page">
            <section class="panel details perishable" aria-labelledby=TITLE_ID>
                <div class="panel-head">
                    <h2 id=TITLE_ID tabindex="-1">"Request details"</h2>
                    <a class="button small back" href=move || route.href(OPEN, "")>
                        <Icon glyph=Glyph::Arrow />"Back to the list"
                    </a>
                </div>
                <div class="panel-body" tabindex="0">{when_loaded(request, summary)}{review}</div>
            </section>
            {rest}
        </div>
    }
    .into_any()
}

fn timeline(kind: Kind, steps: Page<Step>) -> AnyView {
    let start = steps.items.first().map_or(0, |first| first.at.0);
    let line = |step: Step| {
        let (word, tone) = match step.code.as_str() {
            "affiliating" => ("Affiliating", Tone::Busy),
            "affiliation_changed" => ("Affiliation changed", Tone::Doubt),
            "affiliated" => ("Affiliated", Tone::Busy),
            _ => wording::outcome(kind, step.state),
        };
        let since = text("tag", format!("+{}", duration(step.at.0 - start)));
        view! {
            <li data-tone=tone.as_str()>
                <strong>{word}</strong>
                {block("actions", vec![since, time(step.at)])}
                <p>{step.message}</p>
            </li>
        }
    };
    let lines = steps.items.into_iter().map(line).collect_view();
    view! { <ol class="timeline" aria-label="Timeline">{lines}</ol> }.into_any()
}

fn calls_of(calls: Page<VoiceCall>) -> AnyView {
    let mut parts = vec![heading("Call")];
    if calls.items.is_empty() {
        parts.push(text("muted", "The desk has had no part in a call from this request."));
    }
    parts.extend(calls.items.into_iter().map(call));
    block("section", parts)
}

fn call(call: VoiceCall) -> AnyView {
    let length = call.answered_at.zip(call.ended_at).map(|(from, to)| duration(to.0 - from.0));
    facts(vec![
        ("State", Some(status(wording::call_state(&call)))),
        ("With", Some(text("", call.label()))),
        ("Began", Some(time(call.created_at))),
        ("Answered", call.answered_at.map(time)),
        ("Ended", call.ended_at.map(time)),
        ("Lasted", length.map(|length| text("", length))),
        ("Why it ended", call.cause.map(|cause| text("", cause.message))),
    ])
}
