//! The Activity panel: this desk's latest requests, each with its outcome and the next step, or what it has heard.

use leptos::{ev::MouseEvent, prelude::*};
use shared::{CallKind, CallState, Direction, Kind, NewCall, Request, State};

use super::{Desk, heard, next_step::NextStep};
use crate::{
    browser::{self, effect, memo},
    screens::{
        calls::of_request,
        common::{LoadFailure, Timeline, request::parties},
    },
    state::{requests::Requests, session::Session},
    ui::{
        self, Control, Empty, Glyph, Icon, Loading, Rows, Status, Time, dynamic, link, nothing,
        wording::{self, Tone},
    },
};

#[component]
pub(super) fn Activity() -> impl IntoView {
    let requests: Requests = expect_context();
    let cards = move || requests.recent.read().newest_first().to_vec();
    let latest = memo(move || requests.recent.read().newest_first().first().map(|r| r.id));
    let shows_heard = RwSignal::new(false);
    effect(move || {
        if let Some(id) = latest.get() {
            shows_heard.set(false);
            request_animation_frame(move || browser::reveal(&id.to_string()));
        }
    });
    let remark = move || match (requests.load_result.get(), latest.get()) {
        (Some(Err(error)), _) => {
            view! { <LoadFailure error retry=move || requests.load() /> }.into_any()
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
            <div class="panel-head"><h2 id="live-title">"Activity"</h2><Tally />
                <button
                    type="button"
                    class="button small heard-switch"
                    aria-pressed=move || shows_heard.get().to_string()
                    on:click=move |_| shows_heard.update(|it| *it = !*it)
                >
                    <Icon glyph=Glyph::Replay />"Heard"
                </button>
            </div>
            {dynamic(move || if shows_heard.get() { ui::block("panel-body", vec![heard::list()]) } else { nothing() })}
            <div class="panel-body" hidden=shows_heard tabindex=move || latest.read().is_none().then_some("0")>
                {remark}
                <Rows each=cards key=|request| request.id let:request><Card first=request /></Rows>
            </div>
        </section>
    }
    .into_any()
}

#[component]
fn Tally() -> impl IntoView {
    let (session, requests): (Session, Requests) = (expect_context(), expect_context());
    move || {
        let recent = requests.recent.read();
        let is_catching_up = requests.load_result.read().as_ref().is_none_or(Result::is_err);
        let is_behind = is_catching_up || !session.has_storage.get();
        if session.is_lost() || (is_behind && !recent.newest_first().is_empty()) {
            return view! { <Status word="May be out of date" tone=Tone::Doubt /> }.into_any();
        }
        let waiting = recent.newest_first().iter().filter(|r| r.state.is_in_flight()).count();
        (waiting > 0)
            .then(|| view! { <span class="purpose">{waiting}" in progress"</span> })
            .into_any()
    }
}

/// Draws a request, from its `first` copy on. Its buttons stay in place, and keep the focus.
#[component]
fn Card(first: Request) -> impl IntoView {
    let requests: Requests = expect_context();
    let (id, created_at) = (first.id, first.created_at);
    let (parties, options) = (parties(&first), ui::options(&first));
    let note = first.note.clone().map(|note| view! { <p class="note">{note}</p> });
    let sender = (!requests.is_own(&first))
        .then(|| ui::text("tag sender", format!("Sent by {}", first.operator())));
    let request = memo(move || requests.recent.read().get(id).unwrap_or(&first).clone());
    let state = memo(move || request.read().state);
    let Desk { calls, .. } = expect_context();
    let is_ringing = memo(move || {
        let rings = |it: &shared::VoiceCall| {
            (it.request, it.state, it.direction)
                == (Some(id), CallState::Ringing, Direction::Incoming)
        };
        state.get().is_in_flight() && calls.find(&rings).is_some()
    });
    let is_open = RwSignal::new(false);
    let shows_steps = memo(move || is_open.get() || state.get() == State::Checking);
    let time = move || {
        if state.get().is_in_flight() {
            ui::stopwatch(created_at)
        } else {
            view! { <Time at=created_at /> }.into_any()
        }
    };
    view! {
        <article id=id.to_string() class="card" data-tone=move || wording::state(state.get()).1.as_str()>
            <div class="card-line"><h3>{parties}</h3>{time}</div>
            <p class="outcome">
                {move || match is_ringing.get() {
                    true => view! { <Status word="Ringing at this desk" tone=Tone::Busy glyph=Glyph::Phone /> }.into_any(),
                    false => [ui::request_status(&request.read()), ui::explanation(&request.read())].into_any(),
                }}
            </p>
            {sender}{note}
            <div class="card-line card-foot">
                {options}
                {way_to_call(request)}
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

/// Draws the link to the call that a request started, or the offer to join it while it may be going
/// on.
fn way_to_call(request: Memo<Request>) -> AnyView {
    const JOIN_OFFER_MS: i64 = 5 * 60 * 1000;
    let Desk { session, calls, .. } = expect_context();
    let joinable = memo(move || {
        let request = request.read();
        let may_be_on = request.kind == Kind::Group
            && matches!(request.state, State::Succeeded | State::Unknown)
            && session.now.get().0 - request.updated_at.0 < JOIN_OFFER_MS;
        request.target.clone().filter(|group| may_be_on && calls.call_with(group).is_none())
    });
    dynamic(move || {
        let (id, call) = (request.read().id, request.read().call);
        let join = joinable.get().map(|group| {
            let call = NewCall { request: Some(id), ..NewCall::to(CallKind::Group, group) };
            let join = move || calls.place(call.clone(), request.read_untracked().target_label());
            Control::new("Join the call", "").class("quiet").view(Box::new(join))
        });
        let record = call.map(|_| link("button small quiet", "Its call", of_request(id)));
        join.or(record).unwrap_or_else(nothing)
    })
}

#[component]
fn NextStepButton(request: Memo<Request>) -> impl IntoView {
    let desk: Desk = expect_context();
    let step = memo(move || desk.next_step(&request.read()));
    let is_latest = memo(move || {
        let latest = desk.requests.latest_own();
        latest.is_some_and(|it| it.id == request.read().id) && desk.is_latest_certain()
    });
    let can_repeat = memo(move || desk.can_repeat());
    let take = move |event: MouseEvent| {
        if event.detail() <= 1 {
            desk.take_next_step(&request.get());
        }
    };
    move || {
        let (label, sends, has_key) = match step.get()? {
            NextStep::Repeat(label) => (label, true, true),
            NextStep::Revise(label, _) => (label, false, true),
            NextStep::CancelCallBack => ("Cancel call-back", false, false),
            NextStep::Resend { label, .. } => (label, request.read_untracked().notify, false),
        };
        let button = view! {
            <button
                type="button"
                class="button small next-step"
                aria-disabled=move || (sends && !can_repeat.get()).to_string()
                on:keydown=ui::ignore_held_enter
                on:click=take
            >
                {sends.then(|| view! { <Icon glyph=Glyph::Repeat /> })}
                {label}
                <kbd aria-hidden="true" hidden=move || !has_key || !is_latest.get()>"F2"</kbd>
            </button>
        };
        Some(button.into_any())
    }
}
