//! One live call in the call bar. Its controls stay in place, and keep the focus.

use leptos::prelude::*;
use shared::{CallId, CallKind, CallState, Direction, Named, VoiceCall, voice::LiveCall};

use super::transfer;
use crate::{
    browser::{self, audio, effect, memo, memo_from_last},
    shell::{
        condition_controls, floor_words, group_mark, mute_button, participants, ringing_controls,
        volume_slider,
    },
    state::calls::{Calls, Channel},
    ui::{
        Control, Glyph, block, condition, dynamic, menu, nothing, protection, role_mark, stopwatch,
        text,
        wording::{self, Tone},
    },
};

pub(super) fn call_row(calls: Calls, id: CallId) -> AnyView {
    let Some(first) = untrack(|| calls.live(id)) else { return nothing() };
    let devices = expect_context();
    let current = memo_from_last(move |last: Option<&LiveCall>| {
        calls.live(id).unwrap_or_else(|| last.unwrap_or(&first).clone())
    });
    let call = memo(move || current.read().call.clone());
    let is_active = memo(move || call.read().state == CallState::Active);
    let is_selected = memo(move || calls.is_selected(&call.read()));
    let floor = memo(move || match calls.passing_to(id) {
        Some(name) if !calls.is_keyed(&call.read()) => {
            (format!("Passing it to {name}…"), Tone::Busy)
        }
        _ => floor_words(calls, devices, &current.read()),
    });
    let channel = memo(move || calls.channel_of(&current.read()));
    let controls = dynamic(move || match is_active.get() {
        true => active_controls(calls, call, channel.into()),
        false => block(
            "actions",
            vec![
                transfer::menu(calls, call.get_untracked()),
                ringing_controls(call.get_untracked()),
            ],
        ),
    });
    effect(move || {
        if is_selected.get() {
            browser::reveal(&id.to_string());
        }
    });

    view! {
        <div
            id=id.to_string()
            class="call"
            role="group"
            aria-label=move || format!("Call with {}", call.read().label())
            class:selected=is_selected
            class:ringing=move || !is_active.get()
            data-listening=move || call.read().listen.then(|| call.read().direction.as_str())
            data-protection=move || call.read().protection.map(|it| it.as_str())
            data-condition=move || call.read().condition.map(|it| it.as_str())
        >
            <div class="stack">
                <button
                    type="button"
                    class="call-name"
                    title=move || wording::call_details(&call.read())
                    aria-pressed=move || is_selected.get().to_string()
                    disabled=move || call.read().listen
                    on:click=move |_| calls.choose_call(&call.read_untracked())
                >
                    {dynamic(move || heading(&call.read()))}
                </button>
                <span class="actions">
                    {dynamic(move || stopwatch(call.read().answered_at.unwrap_or(call.read().created_at)))}
                    <span class="floor" role="status" data-tone=move || floor.read().1.as_str()>
                        {audio::meter(id.to_string())}
                        <span title=move || floor.get().0>{move || floor.get().0}</span>
                    </span>
                </span>
            </div>
            {controls}
        </div>
    }
    .into_any()
}

fn heading(call: &VoiceCall) -> AnyView {
    let group = call.target.as_ref().filter(|_| call.kind == CallKind::Group);
    let mark = match (call.listen, call.direction) {
        (true, Direction::Outgoing) => text("listening-mark", "Listening"),
        (true, Direction::Incoming) => text("listening-mark", "Open microphone"),
        _ if call.condition.is_some() => condition(call.condition),
        _ if call.to_several
            && call.state == CallState::Ringing
            && call.kind == CallKind::Private =>
        {
            text("tag role", "First to answer")
        }
        _ if call.transferred => text("tag role", "Passed on"),
        _ => group_mark(group),
    };
    let details = text("visually-hidden", wording::call_details(call));
    vec![
        text("name", call.label()),
        mark,
        role_mark(wording::peer_role(call)),
        protection(call.protection),
        details,
    ]
    .into_any()
}

fn active_controls(calls: Calls, call: Memo<VoiceCall>, channel: Signal<Channel>) -> AnyView {
    let (id, name) = call.with_untracked(|call| (call.id, call.label().to_owned()));
    let more = move || {
        let call = call.get();
        let peer =
            call.peer().map(|id| Named { id: id.clone(), name: Some(call.label().to_owned()) });
        // Neither an ad hoc group nor a patch is a group whose condition could be set.
        let is_improvised =
            call.kind == CallKind::Group && (call.to_several || !call.patched.is_empty());
        let invited = Vec::from_iter(call.invited.iter().map(Named::label)).join(", ");
        let parts = vec![
            text("id", wording::call_details(&call)),
            if invited.is_empty() { nothing() } else { text("", format!("Called: {invited}")) },
            block("actions", vec![text("", "Volume"), volume_slider(channel, call.label())]),
            if call.kind == CallKind::Group { participants(id) } else { nothing() },
            peer.filter(|_| !(call.listen || is_improvised))
                .map_or_else(nothing, |peer| condition_controls(call.kind, peer)),
        ];
        parts.into_any()
    };
    let leave = Control::new("Leave", &format!("the call with {name}"))
        .obstacle(Signal::derive(move || {
            call.read()
                .must_stay
                .then(|| "The network keeps the desk in this call. Mute it instead.".to_owned())
        }))
        .view(Box::new(move || calls.end(id)));
    let more = menu(
        format!("menu-{id}"),
        Glyph::More,
        format!("More for the call with {name}"),
        Box::new(more),
    );
    let transfer = transfer::menu(calls, call.get_untracked());
    block("actions", vec![mute_button(channel, &name), transfer, more, leave])
}
