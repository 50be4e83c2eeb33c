//! The controls that a group's tile and a call in the bar have in common.

use leptos::prelude::*;
use shared::{
    CallId, CallKind, CallState, Direction, GroupCondition, Named, NewCall, Right, VOLUMES,
    VoiceCall,
};

use crate::{
    browser::memo,
    client::{api, remote::Remote},
    state::{
        board::LiveBoard,
        calls::{Calls, Channel},
        session::Session,
    },
    ui::{Control, Glyph, Icon, block, dynamic, nothing, text, twice_pressed},
};

pub(crate) fn volume_slider(channel: Signal<Channel>, name: &str) -> AnyView {
    let calls: Calls = expect_context();
    let volume = memo(move || calls.level(&channel.get()).volume);
    let set = move |event| {
        if let Ok(volume) = event_target_value(&event).parse() {
            calls.set_volume(&channel.get_untracked(), volume);
        }
    };
    let (least, most) = (*VOLUMES.start(), *VOLUMES.end());
    view! {
        <input type="range" class="volume" min=least max=most step="10" aria-label=format!("Volume of {name}") prop:value=volume on:input=set />
    }
    .into_any()
}

pub(crate) fn mute_button(channel: Signal<Channel>, name: &str) -> AnyView {
    let calls: Calls = expect_context();
    let is_muted = memo(move || calls.level(&channel.get()).muted);
    view! {
        <button
            type="button"
            class="icon-button mute"
            aria-label=format!("Mute {name}")
            title="Mute"
            aria-pressed=move || is_muted.get().to_string()
            on:click=move |_| calls.set_muted(&channel.get_untracked(), !is_muted.get_untracked())
        >
            <Icon glyph=move || if is_muted.get() { Glyph::SoundOff } else { Glyph::Sound } />
            <span hidden=move || !is_muted.get()>"Muted"</span>
        </button>
    }
    .into_any()
}

pub(crate) fn ringing_controls(call: VoiceCall) -> AnyView {
    let (calls, id, name): (Calls, _, _) = (expect_context(), call.id, call.label().to_owned());
    let end = |label| {
        Control::new(label, &format!("the call with {name}")).view(Box::new(move || calls.end(id)))
    };
    if call.direction == Direction::Outgoing {
        return block("actions", vec![end("Cancel")]);
    }
    let answer =
        Control::new("Answer", &name).class("primary").view(Box::new(move || calls.answer(&call)));
    block("actions", vec![answer, end("Decline")])
}

/// Draws what a dispatcher can do about the condition of a group or of the call with a user. Each
/// act alarms people or stands them down, so it takes two presses.
pub(crate) fn condition_controls(kind: CallKind, peer: Named) -> AnyView {
    let (session, calls, board): (Session, Calls, LiveBoard) =
        (expect_context(), expect_context(), expect_context());
    let peer = StoredValue::new(peer);
    let standing = memo(move || {
        let id = &peer.read_value().id;
        let call = calls.call_with(id).and_then(|it| calls.live(it)).map(|it| it.call);
        let call = call.filter(|it| it.state == CallState::Active).map(|it| (it.id, it.condition));
        (call, board.condition_of(id))
    });
    let raise = move |condition| {
        let peer = peer.get_value();
        match standing.get_untracked().0 {
            Some((id, _)) => session.attempt(
                "The call",
                "raised",
                Box::pin(api::change_condition(id, Some(condition))),
            ),
            None => calls.place(
                NewCall { condition: Some(condition), ..NewCall::to(kind, peer.id.clone()) },
                peer.label(),
            ),
        }
    };
    let end = move || match (kind, standing.get_untracked().0) {
        (CallKind::Private, Some((id, _))) => {
            session.attempt("The emergency", "ended", Box::pin(api::change_condition(id, None)))
        }
        _ => session.attempt(
            "The group's state",
            "cleared",
            Box::pin(api::clear_condition(peer.get_value().id)),
        ),
    };
    dynamic(move || {
        let (call, of_group) = standing.get();
        let button = |label, right, act: Box<dyn Fn()>| {
            let name = peer.read_value().label().to_owned();
            match session
                .lacks(right)
                .or_else(|| calls.obstacle().filter(|_| right == Right::EmergencyCall))
            {
                None => twice_pressed(label, &name, act),
                obstacle => Control::new(label, &name).obstacle(Signal::stored(obstacle)).view(act),
            }
        };
        let (of_call, mut buttons) = (call.and_then(|it| it.1), Vec::new());
        if of_call != Some(GroupCondition::Emergency) {
            let label = if call.is_some() { "Raise to emergency" } else { "Emergency call" };
            buttons.push(button(
                label,
                Right::EmergencyCall,
                Box::new(move || raise(GroupCondition::Emergency)),
            ));
        }
        if of_call.is_none() && kind == CallKind::Group {
            let label =
                if call.is_some() { "Raise to imminent peril" } else { "Imminent-peril call" };
            buttons.push(button(
                label,
                Right::EmergencyCall,
                Box::new(move || raise(GroupCondition::ImminentPeril)),
            ));
        }
        buttons.extend(of_call.or(of_group).map(|condition| match condition {
            GroupCondition::Emergency => {
                button("End the emergency", Right::EndEmergency, Box::new(end))
            }
            GroupCondition::ImminentPeril => {
                button("End the peril", Right::EndEmergency, Box::new(end))
            }
        }));
        block("actions wrapping", buttons)
    })
}

/// Names those who are in a group call, and again whenever their number changes.
pub(crate) fn participants(id: CallId) -> AnyView {
    let calls: Calls = expect_context();
    let count = memo(move || calls.live(id)?.participants);
    let users = Remote::new(move || count.get(), &[], move |_| api::participants(id));
    dynamic(move || match users.latest() {
        Some((Some(count), Ok(users))) => {
            let names = users.items.iter().map(Named::label).collect::<Vec<_>>().join(", ");
            block(
                "stack",
                vec![text("section-title", format!("{count} in the call")), text("", names)],
            )
        }
        Some(_) => text("id", "The network has not told who is in the call."),
        None => nothing(),
    })
}
