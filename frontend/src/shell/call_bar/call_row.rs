//! One live call in the call bar. Its controls stay in place, and keep the focus.

use leptos::prelude::*;
use shared::{
    CallId, CallKind, CallState, Direction, VoiceCall,
    voice::{LiveCall, VoiceCommand},
};

use super::floor;
use crate::{
    browser::{audio, effect},
    shell::group_mark,
    state::calls::{Calls, send},
    ui::{
        Control, Glyph, Icon, block, condition, dynamic, nothing, protection, stopwatch, text,
        wording,
    },
};

/// Volumes are in percent of the level that the sound arrives at.
const FULL_VOLUME: u8 = 100;
const MOST_VOLUME: u8 = 150;

pub(super) fn call_row(calls: Calls, id: CallId) -> AnyView {
    let Some(first) = untrack(|| calls.live(id)) else { return nothing() };
    let name = first.call.label().to_owned();
    let current = Memo::new(move |last: Option<&LiveCall>| {
        calls.live(id).unwrap_or_else(|| last.unwrap_or(&first).clone())
    });
    let call = Memo::new(move |_| current.read().call.clone());
    let is_active = Memo::new(move |_| call.read().state == CallState::Active);
    let is_selected = move || calls.selected.get() == Some(id);
    let floor = Memo::new(move |_| floor::words(&current.read(), calls.keyed.get() == Some(id)));
    let subject = name.clone();
    let controls = dynamic(move || {
        if is_active.get() {
            active_controls(calls, id, &subject)
        } else {
            ringing_controls(calls, &call.read_untracked())
        }
    });

    view! {
        <div
            class="call"
            role="group"
            aria-label=format!("Call with {name}")
            class:selected=is_selected
            class:ringing=move || !is_active.get()
            data-protection=move || call.read().protection.map(|it| it.as_str())
            data-condition=move || call.read().condition.map(|it| it.as_str())
        >
            <button
                type="button"
                class="call-name"
                title="Talk to this call"
                aria-pressed=move || is_selected().to_string()
                on:click=move |_| calls.select(id)
            >
                {dynamic(move || heading(&call.read()))}
            </button>
            <span class="floor" role="status" data-tone=move || floor.read().1.as_str()>
                {audio::meter(id.to_string())}
                {move || floor.get().0}
            </span>
            {dynamic(move || stopwatch(call.read().answered_at.unwrap_or(call.read().created_at)))}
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
            <span class="actions">{text("name", call.label())}{mark}{protection(call.protection)}</span>
            {text("id", wording::call_details(call))}
        </span>
    }
    .into_any()
}

fn ringing_controls(calls: Calls, call: &VoiceCall) -> AnyView {
    let (id, name) = (call.id, call.label());
    if call.direction == Direction::Outgoing {
        return block("actions", vec![end_button(calls, id, "Cancel", name)]);
    }
    let answer =
        Control::new("Answer", name).class("primary").view(Box::new(move || calls.answer(id)));
    block("actions", vec![answer, end_button(calls, id, "Decline", name)])
}

fn active_controls(calls: Calls, id: CallId, name: &str) -> AnyView {
    let (volume, is_muted) = (RwSignal::new(FULL_VOLUME), RwSignal::new(false));
    effect(move || {
        let gain = f32::from(volume.get()) / f32::from(FULL_VOLUME);
        audio::set_volume(&id.to_string(), Some(gain * gain));
    });
    effect(move || send(VoiceCommand::Mute { call: id, muted: is_muted.get() }));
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
            {end_button(calls, id, "Leave", name)}
        </div>
    }
    .into_any()
}

fn end_button(calls: Calls, id: CallId, label: &'static str, name: &str) -> AnyView {
    Control::new(label, &format!("the call with {name}")).view(Box::new(move || calls.end(id)))
}
