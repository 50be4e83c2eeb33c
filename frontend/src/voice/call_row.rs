//! One live call in the call bar. Its controls stay in place, and keep the focus.

use leptos::prelude::*;
use shared::{
    CallId, CallKind, CallState, Direction, VoiceCall,
    voice::{LiveCall, VoiceCommand},
};

use super::{Voice, floor, send};
use crate::{
    api,
    browser::audio,
    widgets::{Control, Glyph, Icon, block, condition, group_mark, live, nothing, stopwatch, text},
    wording,
};

/// In percent of the level that the sound arrives at.
const FULL_VOLUME: u8 = 100;
const MOST_VOLUME: u8 = 150;

pub(super) fn call_row(voice: Voice, id: CallId) -> AnyView {
    let Some(first) = untrack(|| voice.live(id)) else { return nothing() };
    let name = first.call.label().to_owned();
    let current = Memo::new(move |last: Option<&LiveCall>| {
        voice.live(id).unwrap_or_else(|| last.unwrap_or(&first).clone())
    });
    let call = Memo::new(move |_| current.read().call.clone());
    let is_active = Memo::new(move |_| call.read().state == CallState::Active);
    let is_selected = move || voice.selected.get() == Some(id);
    let floor = Memo::new(move |_| floor::words(&current.read(), voice.keyed.get() == Some(id)));
    let subject = name.clone();
    let controls = live(move || {
        if is_active.get() {
            active_controls(voice, id, &subject)
        } else {
            ringing_controls(voice, &call.read_untracked())
        }
    });

    view! {
        <div
            class="call"
            role="group"
            aria-label=format!("Call with {name}")
            class:selected=is_selected
            class:ringing=move || !is_active.get()
            data-condition=move || call.read().condition.map(|it| it.as_str())
        >
            <button
                type="button"
                class="call-name"
                title="Talk to this call"
                aria-pressed=move || is_selected().to_string()
                on:click=move |_| voice.select(id)
            >
                {live(move || heading(&call.read()))}
            </button>
            <span class="floor" role="status" data-tone=move || floor.read().1.as_str()>
                {audio::meter(id.to_string())}
                {move || floor.get().0}
            </span>
            {live(move || stopwatch(call.read().answered_at.unwrap_or(call.read().created_at)))}
            {controls}
        </div>
    }
    .into_any()
}

fn heading(call: &VoiceCall) -> AnyView {
    let (glyph, group) = match call.kind {
        CallKind::Group => (Glyph::Group, call.target.as_ref()),
        CallKind::Private => (Glyph::Radio, None),
    };
    let mark = if call.condition.is_some() { condition(call.condition) } else { group_mark(group) };
    view! {
        <span class="badge"><Icon glyph /></span>
        <span class="stack">
            <span class="actions">{text("name", call.label())}{mark}</span>
            {text("id", wording::call_details(call))}
        </span>
    }
    .into_any()
}

fn ringing_controls(voice: Voice, call: &VoiceCall) -> AnyView {
    let (id, name) = (call.id, call.label());
    if call.direction == Direction::Outgoing {
        return block("actions", vec![end_button(voice, id, "Cancel", name)]);
    }
    let answer = move || {
        voice.answered.set_value(Some(id));
        voice.session.attempt("The call was not answered.", Box::pin(api::answer_call(id)));
    };
    let answer = Control::new("Answer", name).class("primary").view(Box::new(answer));
    block("actions", vec![answer, end_button(voice, id, "Decline", name)])
}

fn active_controls(voice: Voice, id: CallId, name: &str) -> AnyView {
    let (volume, is_muted) = (RwSignal::new(FULL_VOLUME), RwSignal::new(false));
    Effect::new(move || {
        let gain = f32::from(volume.get()) / f32::from(FULL_VOLUME);
        audio::set_volume(&id.to_string(), Some(gain * gain));
    });
    Effect::new(move || send(VoiceCommand::Mute { call: id, muted: is_muted.get() }));
    on_cleanup(move || audio::set_volume(&id.to_string(), None));
    view! {
        <div class="actions">
            <input
                type="range"
                min="10"
                max=MOST_VOLUME
                step="10"
                aria-label=format!("Volume of {name}")
                prop:value=volume
                on:input=move |event| volume.set(event_target_value(&event).parse().unwrap_or(FULL_VOLUME))
            />
            <button
                type="button"
                class="button small mute"
                aria-label=format!("Mute {name}")
                aria-pressed=move || is_muted.get().to_string()
                on:click=move |_| is_muted.update(|is_muted| *is_muted = !*is_muted)
            >
                <Icon glyph=move || if is_muted.get() { Glyph::SoundOff } else { Glyph::Sound } />
                {move || if is_muted.get() { "Muted" } else { "Mute" }}
            </button>
            {end_button(voice, id, "Leave", name)}
        </div>
    }
    .into_any()
}

fn end_button(voice: Voice, id: CallId, label: &'static str, name: &str) -> AnyView {
    let end = move || voice.session.attempt("The call was not ended.", Box::pin(api::end_call(id)));
    Control::new(label, &format!("the call with {name}")).view(Box::new(end))
}
