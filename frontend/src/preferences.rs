//! The settings of this browser, whoever is signed in.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::browser::storage::Shelf;

#[derive(Clone, Copy)]
pub(crate) struct Preferences {
    pub(crate) theme: RwSignal<Theme>,
    pub(crate) is_muted: RwSignal<bool>,
    /// WCAG 2.1.4: shortcuts that are a single character can be turned off.
    pub(crate) character_keys_are_off: RwSignal<bool>,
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
        let theme: RwSignal<Theme> = Shelf::Browser.signal("theme".into());
        Effect::new(move || {
            if let Some(root) = document().document_element() {
                _ = root.set_attribute("data-theme", theme.get().as_str());
            }
        });
        Self {
            theme,
            is_muted: Shelf::Browser.signal("muted".into()),
            character_keys_are_off: Shelf::Browser.signal("character-keys-off".into()),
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
