//! The field in which a text is written, with the prepared messages and what keeps it from being sent.

use leptos::prelude::*;
use shared::{Named, NewText, Right};

use crate::{
    browser,
    browser::memo,
    client::api,
    state::{board::LiveBoard, session::Session, texts::Texts},
    ui::{Control, block, button, dynamic, nothing, task::Task},
};

pub(super) const FIELD_ID: &str = "text-message";

/// `sent` runs once the gateway has taken a text.
pub(super) fn view(texts: Texts, to: Named, sent: Callback<()>) -> AnyView {
    let (session, LiveBoard { texting, .. }): (Session, _) = (expect_context(), expect_context());
    let (label, to, task) =
        (format!("Text to {}", to.label()), StoredValue::new(to.id), Task::default());
    let draft = memo(move || texts.draft(&to.read_value()));
    let write = move |text| texts.set_draft(&to.read_value(), text);
    let new = move || NewText { to: to.get_value(), text: draft.get() };
    let max_bytes = move || texting.read().as_ref().map_or(0, |it| it.max_bytes);
    let hindrance = memo(move || {
        let lost =
            || session.is_lost().then(|| "Nothing can be sent until the gateway answers.".into());
        session
            .lacks(Right::Text)
            .or_else(lost)
            .or_else(|| texting.read().as_ref()?.obstacle.clone())
    });
    let obstacle = memo(move || {
        let invalid = || Some(format!("The text {}.", new().validate(max_bytes()).err()?.reason));
        hindrance.get().or_else(invalid).or_else(|| task.is_busy().then(|| "Sending…".into()))
    });
    let is_blank = memo(move || draft.read().trim().is_empty());
    let refusal =
        move || if is_blank.get() || task.is_busy() { hindrance.get() } else { obstacle.get() };
    let counter = move || {
        let (length, most) = (draft.read().len(), max_bytes() as usize);
        (length * 5 >= most * 4 && length <= most).then(|| format!("{length} of {most} bytes"))
    };
    let send = move || {
        let new = untrack(new);
        task.run(Box::pin(async move {
            api::send_text(&new).await?;
            texts.clear_sent(&new.to, &new.text);
            sent.try_run(());
            Ok(())
        }));
    };
    let send_on_enter = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Enter" && !event.is_composing() && !event.shift_key() {
            // With Ctrl or Alt, the window would send the request too.
            event.stop_propagation();
            event.prevent_default();
            if !event.repeat() && obstacle.read_untracked().is_none() {
                send();
            }
        }
    };
    let canned = memo(move || texting.get().filter(|_| is_blank.get()).unwrap_or_default().canned);
    let chip = move |words: String| {
        button(
            words.clone(),
            "",
            Box::new(move || {
                write(words.clone());
                browser::focus(FIELD_ID);
            }),
        )
    };
    let chips = dynamic(move || match canned.get() {
        canned if canned.is_empty() => nothing(),
        canned => block("chips", canned.into_iter().map(chip).collect()),
    });
    view! {
        <div class="composer">
            {task.failure_banner()}
            {chips}
            <div class="actions">
                <textarea
                    id=FIELD_ID
                    rows="2"
                    dir="auto"
                    aria-label=label.clone()
                    placeholder=label
                    aria-describedby="text-refusal"
                    prop:value=draft
                    on:input=move |event| write(event_target_value(&event))
                    on:keydown=send_on_enter
                ></textarea>
                {Control::new("Send", "the text").class("primary").obstacle(obstacle.into()).view(Box::new(send))}
            </div>
            <p id="text-refusal"><span class="trouble" role="status">{refusal}</span><span class="id">{counter}</span></p>
        </div>
    }
    .into_any()
}
