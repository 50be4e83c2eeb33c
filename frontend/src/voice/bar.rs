//! The call bar, at the foot of every screen of a dispatcher's.

use leptos::prelude::*;
use shared::{CallKind, CallState, Direction, voice::VoiceCommand};

use super::{Voice, call_row::call_row, send, settings, talk_key};
use crate::{
    browser::{
        audio::{self, Devices, Microphone},
        sound::{self, Alarm},
    },
    widgets::{Control, Glyph, Icon, block, group_mark, live, nothing, spoken, text},
};

/// What stands between the dispatcher and a call, worst first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hindrance {
    NotSecure,
    Lost,
    OtherTab,
    HeldBack,
    Microphone(Microphone),
}

pub(crate) fn call_bar() -> AnyView {
    let voice: Voice = expect_context();
    let calls = Memo::new(move |_| {
        let view = voice.view.read();
        view.iter().flat_map(|view| &view.calls).map(|live| live.call.id).collect::<Vec<_>>()
    });
    let rings = move || {
        voice.find(&|it| (it.state, it.direction) == (CallState::Ringing, Direction::Incoming))
    };
    sound::sound_while(Alarm::Ringing, Memo::new(move |_| voice.has_audio() && rings().is_some()));
    let is_idle = Memo::new(move |_| calls.read().is_empty());
    let hindrance = spoken("Sound", hindrance(voice));

    view! {
        <section class="call-bar" class:idle=is_idle aria-label="Live calls">
            <div class="calls">
                {live(move || if is_idle.get() { idle(voice) } else { nothing() })}
                <For each=move || calls.get() key=|id| *id let:id>{call_row(voice, id)}</For>
                {hindrance}
            </div>
            {settings::menu(voice)}
            {talk_key::button(voice)}
        </section>
    }
    .into_any()
}

/// With no call, the bar offers the desk's selected group.
fn idle(voice: Voice) -> AnyView {
    let selected = Memo::new(move |_| voice.session.board.read().selected_group.clone());
    let group = live(move || {
        let Some(group) = selected.get() else { return nothing() };
        let (name, mark) = (text("name", group.label()), group_mark(Some(&group.id)));
        let call = Control::new("Call", "the selected group").glyph(Glyph::Phone);
        let place = move || voice.place(CallKind::Group, group.id.clone(), None);
        let title = text("section-title", "Selected group");
        block("actions", vec![title, name, mark, call.view(Box::new(place))])
    });
    let words = move || if voice.is_lost.get() { "Calls not known" } else { "No calls" };
    view! { <div class="no-calls"><Icon glyph=Glyph::Phone /><span>{words}</span>{group}</div> }
        .into_any()
}

fn hindrance(voice: Voice) -> AnyView {
    let devices: ReadSignal<Devices> = expect_context();
    let worst = Memo::new(move |_| {
        let devices = devices.read();
        Some(match &*voice.view.read() {
            _ if !audio::can_carry_voice() => Hindrance::NotSecure,
            None => return voice.is_lost.get().then_some(Hindrance::Lost),
            Some(view) if !view.has_audio => Hindrance::OtherTab,
            _ if devices.is_held_back => Hindrance::HeldBack,
            _ => Hindrance::Microphone(devices.microphone),
        })
    });
    live(move || {
        let Some((worst, words)) = worst.get().and_then(|it| Some((it, it.words()?))) else {
            return nothing();
        };
        let names = if worst == Hindrance::Lost { voice.last_seen.names() } else { Vec::new() };
        let words = match names.as_slice() {
            [] => words.to_owned(),
            _ => format!("You cannot hear or talk to {}. {words}", names.join(", ")),
        };
        let remedy = match worst {
            Hindrance::OtherTab => {
                Control::new("Take the audio", "").view(Box::new(|| send(VoiceCommand::TakeAudio)))
            }
            // Any click will do, and the engine sees it.
            Hindrance::HeldBack => Control::new("Turn sound on", "").view(Box::new(|| {})),
            Hindrance::Microphone(Microphone::Unasked) => {
                Control::new("Set up the microphone", "").view(Box::new(settings::open))
            }
            _ => nothing(),
        };
        view! { <p class="hindrance"><Icon glyph=Glyph::Warning /><span>{words}</span>{remedy}</p> }
            .into_any()
    })
}

impl Hindrance {
    fn words(self) -> Option<&'static str> {
        Some(match self {
            Self::NotSecure => {
                "This desk takes no calls: browsers allow voice only over HTTPS, or on localhost."
            }
            Self::Lost => "Voice is cut off. Reconnecting…",
            Self::OtherTab => "This desk's audio is in another tab or browser.",
            Self::HeldBack => "You hear nothing: the browser holds sound back until you click.",
            Self::Microphone(Microphone::Ready) => return None,
            Self::Microphone(Microphone::Unasked) => "The microphone is not allowed yet.",
            Self::Microphone(Microphone::Denied) => {
                "Nobody can hear you: the microphone is blocked. Allow it in the browser's \
                 settings for this site."
            }
            Self::Microphone(Microphone::Missing) => {
                "Nobody can hear you: no microphone is plugged in."
            }
            Self::Microphone(Microphone::Failed) => {
                "Nobody can hear you: the microphone would not start. Another program may have it."
            }
        })
    }
}
