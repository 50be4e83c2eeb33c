//! The settings of this browser, whoever is signed in.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::browser::{audio, effect, storage::StorageArea};

#[derive(Clone, Copy)]
pub(crate) struct Preferences {
    pub(crate) theme: RwSignal<Theme>,
    pub(crate) is_muted: RwSignal<bool>,
    /// Shortcuts that are a single character can be turned off (WCAG 2.1.4).
    pub(crate) character_keys_are_off: RwSignal<bool>,
    /// The IDs of the chosen sound devices. An empty ID stands for the system's choice.
    pub(crate) microphone: RwSignal<String>,
    pub(crate) speaker: RwSignal<String>,
    pub(crate) other_groups: RwSignal<OtherGroups>,
}

/// How the groups that are not selected are heard.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum OtherGroups {
    #[default]
    Lower,
    Alike,
    /// They play on the device with this ID, and lower while that is missing.
    Aside(String),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Theme {
    #[default]
    System,
    Light,
    Dark,
}

impl Preferences {
    pub(crate) fn load() -> Self {
        // `start.js` reads the theme too, so that a dark room gets no white flash.
        let theme: RwSignal<Theme> = StorageArea::Browser.signal("theme".into());
        effect(move || {
            if let Some(root) = document().document_element() {
                _ = root.set_attribute("data-theme", theme.get().as_str());
            }
        });
        let microphone: RwSignal<String> = StorageArea::Browser.signal("microphone".into());
        let speaker: RwSignal<String> = StorageArea::Browser.signal("speaker".into());
        effect(move || audio::choose_microphone(&microphone.get()));
        effect(move || audio::choose_speaker(&speaker.get()));
        let other_groups: RwSignal<OtherGroups> =
            StorageArea::Browser.signal("other-groups".into());
        effect(move || match other_groups.get() {
            OtherGroups::Aside(device) => audio::choose_second_speaker(&device),
            OtherGroups::Lower | OtherGroups::Alike => audio::choose_second_speaker(""),
        });
        Self {
            other_groups,
            theme,
            microphone,
            speaker,
            is_muted: StorageArea::Browser.signal("muted".into()),
            character_keys_are_off: StorageArea::Browser.signal("character-keys-off".into()),
        }
    }
}

impl Theme {
    fn as_str(self) -> &'static str {
        match self {
            Self::System => "system",
            Self::Light => "light",
            Self::Dark => "dark",
        }
    }
}
