//! The list of keys, which `?` opens.

use leptos::{html::Dialog, prelude::*};

use crate::{
    browser::{
        keyboard,
        keys::{self, Command},
        preferences::Preferences,
    },
    ui::{Glyph, Icon},
};

#[component]
pub(super) fn KeyHelp() -> impl IntoView {
    let Preferences { character_keys_are_off, .. } = expect_context();
    let dialog = NodeRef::<Dialog>::new();
    let open = move || {
        if let Some(dialog) = dialog.get_untracked() {
            _ = dialog.show_modal();
        }
    };
    keyboard::on_command(move |command, _| {
        if command == Command::ShowKeys {
            open();
        }
    });
    let rows = keys::HELP.iter().map(|(keys, meaning)| {
        let keys = keys.iter().map(|key| view! { <kbd>{*key}</kbd> }).collect_view();
        view! { <dt>{keys}</dt><dd>{*meaning}</dd> }
    });

    view! {
        <button type="button" class="icon-button" aria-label="Keys" title="Keys (?)" on:click=move |_| open()>
            <Icon glyph=Glyph::Keyboard />
        </button>
        <dialog node_ref=dialog class="panel key-help" aria-labelledby="key-help-title">
            <form method="dialog" class="panel-head">
                <h2 id="key-help-title">"Keys"</h2>
                <button class="icon-button" aria-label="Close"><Icon glyph=Glyph::Close /></button>
            </form>
            <dl>{rows.collect_view()}</dl>
            <label class="panel-foot">
                <input type="checkbox" bind:checked=character_keys_are_off />
                "Turn off the keys that are a single character"
            </label>
        </dialog>
    }
    .into_any()
}
