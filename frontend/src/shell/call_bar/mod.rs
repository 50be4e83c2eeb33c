//! The call bar, at the foot of every screen of a dispatcher's.

mod call_row;
mod readied;
mod settings;
mod talk_key;
mod transfer;

use leptos::prelude::*;
use shared::{
    CallState, Direction,
    voice::{LiveCall, VoiceCommand},
};

use super::Screen;
use crate::{
    browser::{
        audio::{self, Devices, Microphone},
        foot_switch::FootSwitch,
        memo,
    },
    state::calls::{Calls, Channel, send},
    ui::{
        Control, Glyph, Icon, Rows, dynamic, nothing,
        sound::{self, Alarm},
        spoken,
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
    SwitchUnplugged,
}

pub(super) fn view(screen: Memo<Screen>) -> AnyView {
    let calls: Calls = expect_context();
    talk_key::listen(calls);

    // A tile stands for its group's call. Away from the tiles, the bar has those that need a look.
    let ids = memo(move || {
        let is_listed = |live: &LiveCall| {
            let needs_look = live.floor.is_none()
                || live.call.condition.is_some()
                || calls.is_selected(&live.call);
            matches!(calls.channel_of(live), Channel::Call(_))
                || needs_look && screen.get() != Screen::Dispatch
        };
        let live = calls.view.get().into_iter().flat_map(|view| view.calls);
        live.filter(is_listed).map(|live| live.call.id).collect::<Vec<_>>()
    });
    let rings = move || {
        calls.find(&|it| (it.state, it.direction) == (CallState::Ringing, Direction::Incoming))
    };
    sound::sound_while(Alarm::Ringing, memo(move || calls.has_audio() && rings().is_some()));
    let is_idle = memo(move || ids.read().is_empty());
    let tally = move || match (ids.read().len(), calls.find(&|_| true)) {
        (0, _) if calls.is_lost.get() => "Calls not known".to_owned(),
        (0, None) => "No calls".to_owned(),
        (0, Some(_)) => "No private calls".to_owned(),
        (count, _) => format!("{count} calls"),
    };

    view! {
        <section class="call-bar" class:idle=is_idle aria-label="Live calls">
            {spoken("Sound", sound_problem(calls))}
            <div class="calls">
                <Rows each=move || ids.get() key=|id| *id let:id>{call_row::call_row(calls, id)}</Rows>
            </div>
            <p class="tally" hidden=move || (1..=2).contains(&ids.read().len())><Icon glyph=Glyph::Phone />{tally}</p>
            {readied::buttons(calls)}
            {settings::menu(calls)}
            {talk_key::button(calls)}
        </section>
    }
    .into_any()
}

fn sound_problem(calls: Calls) -> AnyView {
    let devices: ReadSignal<Devices> = expect_context();
    let foot_switch: ReadSignal<FootSwitch> = expect_context();
    let worst = memo(move || {
        let devices = devices.read();
        Some(match &*calls.view.read() {
            _ if !audio::can_carry_voice() => SoundProblem::NotSecure,
            None => return calls.is_lost.get().then_some(SoundProblem::Lost),
            Some(view) if !view.has_audio => SoundProblem::OtherTab,
            _ if devices.is_held_back => SoundProblem::HeldBack,
            _ if devices.microphone.is_dead() => SoundProblem::Microphone(devices.microphone),
            _ if foot_switch.get() == FootSwitch::Unplugged => SoundProblem::SwitchUnplugged,
            _ => return None,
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
            Self::SwitchUnplugged => {
                "The foot switch does not answer. The talk key and Space still work."
            }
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
