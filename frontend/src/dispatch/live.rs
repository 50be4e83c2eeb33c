//! The live panel: this desk's latest requests, each with its outcome and the next step.

use leptos::{ev::MouseEvent, prelude::*};
use shared::{Request, State};

use super::{Desk, next_step::NextStep};
use crate::{
    browser,
    session::Session,
    widgets::{self, Empty, Glyph, Icon, LoadFailure, Loading, Status, Time, Timeline},
    wording::{self, Tone},
};

#[component]
pub(super) fn Live() -> impl IntoView {
    let session: Session = expect_context();
    let requests = move || session.ledger.read().newest_first().to_vec();
    let latest = Memo::new(move |_| session.ledger.read().newest_first().first().map(|r| r.id));
    Effect::new(move || {
        if let Some(id) = latest.get() {
            request_animation_frame(move || browser::reveal(&id.to_string()));
        }
    });
    let remark = move || match (session.ledger_load.get(), latest.get()) {
        (Some(Err(error)), _) => {
            view! { <LoadFailure error retry=move || session.load_ledger() /> }.into_any()
        }
        (None, None) => Loading().into_any(),
        (Some(Ok(())), None) => {
            let hint = "Each request that you send appears here, with its outcome.";
            view! { <Empty glyph=Glyph::Mast title="No requests yet" hint /> }.into_any()
        }
        (_, Some(_)) => ().into_any(),
    };
    view! {
        <section class="panel live perishable" aria-labelledby="live-title">
            <div class="panel-head"><h2 id="live-title">"Live"</h2><Tally /></div>
            <div class="panel-body">
                {remark}
                <For each=requests key=|request| request.id let:request><Card first=request /></For>
            </div>
        </section>
    }
    .into_any()
}

#[component]
fn Tally() -> impl IntoView {
    let session: Session = expect_context();
    move || {
        let ledger = session.ledger.read();
        let is_catching_up = session.ledger_load.read().as_ref().is_none_or(Result::is_err);
        if session.is_lost() || (is_catching_up && !ledger.newest_first().is_empty()) {
            return view! { <Status word="May be out of date" tone=Tone::Doubt /> }.into_any();
        }
        let waiting = ledger.newest_first().iter().filter(|r| r.state.is_in_flight()).count();
        (waiting > 0)
            .then(|| view! { <span class="purpose">{waiting}" in progress"</span> })
            .into_any()
    }
}

/// A request, from its `first` copy on. Its buttons stay in place, and keep the focus.
#[component]
fn Card(first: Request) -> impl IntoView {
    let session: Session = expect_context();
    let (id, created_at) = (first.id, first.created_at);
    let (parties, options) = (widgets::parties(&first), widgets::options(&first));
    let note = first.note.clone().map(|note| view! { <p class="note">{note}</p> });
    let request = Memo::new(move |_| session.ledger.read().get(id).unwrap_or(&first).clone());
    let state = Memo::new(move |_| request.read().state);
    let is_open = RwSignal::new(false);
    let shows_steps = Memo::new(move |_| is_open.get() || state.get() == State::Checking);
    let time = move || {
        if state.get().is_in_flight() {
            let elapsed = move || wording::elapsed(session.now.get().0 - created_at.0);
            view! { <span class="elapsed" role="timer">{elapsed}</span> }.into_any()
        } else {
            view! { <Time at=created_at /> }.into_any()
        }
    };
    view! {
        <article id=id.to_string() class="card" data-tone=move || wording::state(state.get()).1.as_str()>
            <div class="card-line"><h3>{parties}</h3>{time}</div>
            <p class="outcome">
                {move || widgets::state_status(state.get())}
                {move || widgets::explanation(&request.read())}
            </p>
            {note}
            <div class="card-line card-foot">
                {options}
                <NextStepButton request />
                <button
                    type="button"
                    class="icon-button disclosure"
                    aria-label="Timeline"
                    title="Timeline"
                    aria-expanded=move || shows_steps.get().to_string()
                    on:click=move |_| is_open.update(|is_open| *is_open = !*is_open)
                >
                    <Icon glyph=Glyph::Chevron />
                </button>
            </div>
            {move || shows_steps.get().then(|| view! { <Timeline id /> })}
        </article>
    }
    .into_any()
}

#[component]
fn NextStepButton(request: Memo<Request>) -> impl IntoView {
    let desk: Desk = expect_context();
    let step = Memo::new(move |_| desk.next_step(&request.read()));
    let take = move |event: MouseEvent| {
        if event.detail() <= 1 {
            desk.take_next_step(&request.get());
        }
    };
    move || {
        let (label, sends, has_key) = match step.get()? {
            NextStep::Repeat(label) => (label, true, true),
            NextStep::Revise(label, _) => (label, false, true),
            NextStep::Resend { label, .. } => (label, request.read_untracked().notify, false),
        };
        let button = view! {
            <button
                type="button"
                class="button small next-step"
                aria-disabled=move || (sends && !desk.can_repeat()).to_string()
                on:keydown=widgets::ignore_held_enter
                on:click=take
            >
                {sends.then(|| view! { <Icon glyph=Glyph::Repeat /> })}
                {label}
                <kbd aria-hidden="true" hidden=move || !has_key || !desk.is_latest_certain()>"F2"</kbd>
            </button>
        };
        Some(button.into_any())
    }
}
