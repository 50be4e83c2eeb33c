//! The menu of the desk's sound: its devices, a test of each, the foot switch, and how calls are answered.

use leptos::prelude::*;
use shared::CallSettings;

use crate::{
    browser::{
        self,
        audio::{self, Device, Devices},
        foot_switch::{self, FootSwitch},
        memo,
        preferences::{OtherGroups, Preferences},
    },
    client::api,
    state::{calls::Calls, session::Session},
    ui::{Glyph, Icon, block, button, drop_down, dynamic, sound, text, wording::Tone},
};

const MENU_ID: &str = "sound-menu";

pub(super) fn open() {
    browser::show_popover(MENU_ID);
}

pub(super) fn menu(calls: Calls) -> AnyView {
    let (preferences, devices): (Preferences, ReadSignal<Devices>) =
        (expect_context(), expect_context());
    let session: Session = expect_context();
    let microphones = memo(move || devices.read().microphones.clone());
    let speakers = memo(move || devices.read().speakers.clone());
    let answers = move || calls.view.read().as_ref().is_some_and(|it| it.settings.auto_answer);
    let change_answer = move |event: web_sys::MouseEvent| {
        // The box shows what the gateway does, so only the next view ticks it.
        event.prevent_default();
        let change = api::change_call_settings(CallSettings { auto_answer: !answers() });
        session.attempt("The setting", "changed", Box::pin(change));
    };
    let test_while_open = |event: web_sys::Event| {
        let menu: web_sys::Element = event_target(&event);
        audio::test_microphone(menu.matches(":popover-open") == Ok(true));
    };
    on_cleanup(|| audio::test_microphone(false));

    view! {
        <button type="button" class="icon-button" aria-label="Sound settings" title="Sound settings" popovertarget=MENU_ID>
            <Icon glyph=Glyph::Headset />
        </button>
        <div id=MENU_ID class="menu sound-menu" popover="auto" on:toggle=test_while_open>
            {choice("microphone", "Microphone", microphones, preferences.microphone)}
            <p class="actions id">{audio::meter("microphone".into())}"Speak to test it. Nothing is sent."</p>
            {choice("speaker", "Speaker", speakers, preferences.speaker)}
            {button("Play a test sound", "", Box::new(|| sound::play(Tone::Good)))}
            {other_groups(speakers, preferences.other_groups)}
            {foot_switch_setting()}
            <div>
                <label class="tick">
                    <input type="checkbox" prop:checked=answers on:click=change_answer />
                    "Answer calls automatically"
                </label>
                <p class="hint">"A caller can still ask to ring, or force an answer. No answer opens your microphone."</p>
            </div>
        </div>
    }
    .into_any()
}

fn other_groups(speakers: Memo<Vec<Device>>, chosen: RwSignal<OtherGroups>) -> AnyView {
    let value = |choice: &OtherGroups| serde_json::to_string(choice).unwrap_or_default();
    let options = move || {
        let mut options = vec![
            (OtherGroups::Lower, "Lower".to_owned()),
            (OtherGroups::Alike, "As loud".to_owned()),
        ];
        options.extend(
            speakers
                .get()
                .into_iter()
                .map(|it| (OtherGroups::Aside(it.id), format!("On {}", it.label))),
        );
        if options.iter().all(|(option, _)| *option != chosen.get()) {
            options.push((chosen.get(), "Lower, until their speaker is plugged in".to_owned()));
        }
        options.into_iter().map(|(option, label)| (value(&option), label)).collect()
    };
    let choose = move |json: String| chosen.set(serde_json::from_str(&json).unwrap_or_default());
    drop_down(
        "Groups that are not selected",
        Box::new(options),
        Signal::derive(move || value(&chosen.read())),
        Box::new(choose),
    )
}

fn foot_switch_setting() -> AnyView {
    let state: ReadSignal<FootSwitch> = expect_context();
    let words = memo(move || match state.get() {
        FootSwitch::None => None,
        FootSwitch::Learning => Some("Press it once, and let go."),
        FootSwitch::Unplugged => Some("It does not answer."),
        FootSwitch::Up | FootSwitch::Down => Some("It is ready."),
    });
    let controls = dynamic(move || match words.get() {
        Some(words) => block(
            "actions",
            vec![text("", words), button("Forget it", "", Box::new(foot_switch::forget))],
        ),
        None => {
            let kinds =
                foot_switch::KINDS.into_iter().filter(|(kind, _)| foot_switch::is_supported(kind));
            let connect = |(kind, label)| {
                button(label, "foot switch", Box::new(move || foot_switch::connect(kind)))
            };
            block("actions", kinds.map(connect).collect())
        }
    });
    view! { <fieldset class="field"><legend>"Foot switch or desk microphone"</legend>{controls}</fieldset> }.into_any()
}

fn choice(
    id: &'static str,
    label: &'static str,
    devices: Memo<Vec<Device>>,
    chosen: RwSignal<String>,
) -> AnyView {
    let option = move |Device { id, label }| {
        let is_chosen = id == chosen.get_untracked();
        view! { <option value=id selected=is_chosen>{label}</option> }.into_any()
    };
    let options = dynamic(move || {
        let system = Device { id: String::new(), label: "The system's choice".into() };
        [system].into_iter().chain(devices.get()).map(option).collect::<Vec<_>>().into_any()
    });
    view! {
        <div class="field">
            <label for=id>{label}</label>
            <select id=id on:change=move |event| chosen.set(event_target_value(&event))>{options}</select>
        </div>
    }
    .into_any()
}
