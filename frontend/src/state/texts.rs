//! The conversation that is open, and what has been typed in each. Both outlast a reload.

use leptos::prelude::*;
use shared::{McpttId, Named, Role};

use super::{board::LiveBoard, session::Session};
use crate::{
    browser::{effect, preferences::Preferences, storage::StorageArea},
    ui::sound::{self, Cue},
};

#[derive(Clone, Copy)]
pub(crate) struct Texts {
    /// The user or the group whose conversation is open.
    pub(crate) open: RwSignal<Option<Named>>,
    drafts: RwSignal<Vec<(McpttId, String)>>,
}

impl Texts {
    /// Also sounds a tone for each new text, for as long as the calling component is shown.
    pub(super) fn new(session: Session, board: LiveBoard) -> Self {
        let Preferences { is_muted, .. } = expect_context();
        let mut announced = None;
        effect(move || {
            let Some(texting) = &*board.texting.read() else { return };
            let latest = texting.unread.first().map_or(0, |it| it.at.0);
            let is_news = announced.is_some_and(|announced| latest > announced);
            if is_news && session.role() == Role::Dispatcher && !is_muted.get_untracked() {
                sound::cue(Cue::Text);
            }
            announced = announced.max(Some(latest));
        });
        let desk = session.workplace();
        Self {
            open: StorageArea::Tab.signal(format!("conversation:{desk}")),
            drafts: StorageArea::Tab.signal(format!("texts:{desk}")),
        }
    }

    pub(crate) fn draft(self, to: &McpttId) -> String {
        self.drafts.read().iter().find(|it| it.0 == *to).map(|it| it.1.clone()).unwrap_or_default()
    }

    pub(crate) fn set_draft(self, to: &McpttId, text: String) {
        self.drafts.try_update(|drafts| {
            drafts.retain(|it| it.0 != *to);
            drafts.extend((!text.is_empty()).then(|| (to.clone(), text)));
        });
    }

    /// Clears a draft that has been sent. A dispatcher who has typed on keeps it.
    pub(crate) fn clear_sent(self, to: &McpttId, text: &str) {
        self.drafts.try_update(|drafts| drafts.retain(|it| it.0 != *to || it.1 != text));
    }
}
