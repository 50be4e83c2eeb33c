//! The call bar, at the foot of every screen of a dispatcher's.

mod call_row;
mod floor;
mod settings;
mod talk_key;

use leptos::prelude::*;
use shared::{CallKind, CallState, Direction, voice::VoiceCommand};

use crate::{
    browser::audio::{self, Devices, Microphone},
    shell::group_mark,
    state::{
        board::LiveBoard,
        calls::{Calls, send},
    },
    ui::{
        Control, Glyph, Icon, block, dynamic, nothing,
        sound::{self, Alarm},
        spoken, text,
    },
};

/// What stands between the dispatcher and a call, worst first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SoundProblem {
    NotSecure,
    Lost,
    OtherTab,
    HeldBack,
    Microphone(Microphone),
}

pub(super) fn view() -> AnyView {
    let calls: Calls = expect_context();
    talk_key::listen(calls);
    let ids = Memo::new(move |_| {
        let view = calls.view.read();
        view.iter().flat_map(|view| &view.calls).map(|live| live.call.id).collect::<Vec<_>>()
    });
    let rings = move || {
        calls.find(&|it| (it.state, it.direction) == (CallState::Ringing, Direction::Incoming))
    };
    sound::sound_while(Alarm::Ringing, Memo::new(move |_| calls.has_audio() && rings().is_some()));
    let is_idle = Memo::new(move |_| ids.read().is_empty());
    let sound_problem = spoken("Sound", sound_problem(calls));

    view! {
        <section class="call-bar" class:idle=is_idle aria-label="Live calls">
            <div class="calls">
                {dynamic(move || if is_idle.get() { idle(calls) } else { nothing() })}
                <For each=move || ids.get() key=|id| *id let:id>{call_row::call_row(calls, id)}</For>
                {sound_problem}
            </div>
            {settings::menu(calls)}
            {talk_key::button(calls)}
        </section>
    }
    .into_any()
}

/// With no call, the bar offers the desk's selected group.
fn idle(calls: Calls) -> AnyView {
    let selected = expect_context::<LiveBoard>().selected_group;
    let group = dynamic(move || {
        let Some(group) = selected.get() else { return nothing() };
        let (name, mark) = (text("name", group.label()), group_mark(Some(&group.id)));
        let call = Control::new("Call", "the selected group").glyph(Glyph::Phone);
        let place = move || calls.place(CallKind::Group, group.id.clone(), None);
        let title = text("section-title", "Selected group");
        block("actions", vec![title, name, mark, call.view(Box::new(place))])
    });
    let words = move || if calls.is_lost.get() { "Calls not known" } else { "No calls" };
    view! { <div class="no-calls"><Icon glyph=Glyph::Phone /><span>{words}</span>{group}</div> }
        .into_any()
}

fn sound_problem(calls: Calls) -> AnyView {
    let devices: ReadSignal<Devices> = expect_context();
    let worst = Memo::new(move |_| {
        let devices = devices.read();
        Some(match &*calls.view.read() {
            _ if !audio::can_carry_voice() => SoundProblem::NotSecure,
            None => return calls.is_lost.get().then_some(SoundProblem::Lost),
            Some(view) if !view.has_audio => SoundProblem::OtherTab,
            _ if devices.is_held_back => SoundProblem::HeldBack,
            _ => SoundProblem::Microphone(devices.microphone),
        })
    });
    dynamic(move || {
        let Some((worst, words)) = worst.get().and_then(|it| Some((it, it.words()?))) else {
            return nothing();
        };
        let names = if worst == SoundProblem::Lost { calls.last_peers() } else { Vec::new() };
        let words = match names.as_slice() {
            [] => words.to_owned(),
            _ => format!("You cannot hear or talk to {}. {words}", names.join(", ")),
        };
        let remedy = match worst {
            SoundProblem::OtherTab => {
                Control::new("Take the audio", "").view(Box::new(|| send(VoiceCommand::TakeAudio)))
            }
            // Any click will do, and the engine sees it.
            SoundProblem::HeldBack => Control::new("Turn sound on", "").view(Box::new(|| {})),
            SoundProblem::Microphone(Microphone::Unasked) => {
                Control::new("Set up the microphone", "").view(Box::new(settings::open))
            }
            _ => nothing(),
        };
        view! { <p class="sound-problem"><Icon glyph=Glyph::Warning /><span>{words}</span>{remedy}</p> }
            .into_any()
    })
}

impl SoundProblem {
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
