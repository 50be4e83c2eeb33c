//! Signals that survive a reload. Where the browser gives no storage, they are plain signals.

use leptos::prelude::*;
use serde::{Serialize, de::DeserializeOwned};
use web_sys::Storage;

use crate::browser::effect;

#[derive(Clone, Copy)]
pub(crate) enum StorageArea {
    /// The value is kept for good.
    Browser,
    /// The value is kept until the tab closes, and other tabs do not see it.
    Tab,
}

impl StorageArea {
    pub(crate) fn signal<T>(self, key: String) -> RwSignal<T>
    where
        T: Default + Serialize + DeserializeOwned + Send + Sync + 'static,
    {
        let stored = self.storage().and_then(|storage| storage.get_item(&key).ok()?);
        let value = stored.and_then(|json| serde_json::from_str(&json).ok());
        let signal = RwSignal::new(value.unwrap_or_default());
        effect(move || {
            if let (Ok(json), Some(storage)) = (signal.with(serde_json::to_string), self.storage())
            {
                _ = storage.set_item(&key, &json);
            }
        });
        signal
    }

    fn storage(self) -> Option<Storage> {
        match self {
            Self::Browser => window().local_storage().ok()?,
            Self::Tab => window().session_storage().ok()?,
        }
    }
}
