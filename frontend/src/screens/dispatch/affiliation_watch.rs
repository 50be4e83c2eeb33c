//! Follows the affiliation of whoever is on the screen.

use leptos::prelude::*;
use shared::{EntryKind, Interest, MAX_INTERESTS, McpttId, Right};

use super::{
    Desk,
    affiliation_view::{AffiliationState, AffiliationView},
};
use crate::{browser::memo, state::live::Live, ui::wording::denial};

#[derive(Clone, Copy)]
pub(super) struct AffiliationWatch {
    desk: Desk,
    interest: Memo<Interest>,
    live: Live,
}

impl AffiliationWatch {
    /// Follows the affiliations for as long as the calling component is shown.
    pub(super) fn start(desk: Desk) -> Self {
        let (live, interest): (Live, _) = (expect_context(), memo(move || interest(desk)));
        live.follow(Box::new(move |topics| topics.affiliations = interest.get()), |topics| {
            topics.affiliations = Interest::default();
        });
        Self { desk, interest, live }
    }

    pub(super) fn view_of(self, kind: EntryKind, id: &McpttId) -> AffiliationView {
        if !follows(&self.interest.read(), kind, id) {
            let may_view = self.desk.session.may(Right::ViewAffiliation);
            let too_many = || "There are too many favourites to follow.".into();
            return AffiliationView::NotKnown(if may_view {
                too_many()
            } else {
                denial(Right::ViewAffiliation)
            });
        }
        if self.live.is_lost.get() {
            return AffiliationView::NotKnown("The connection to the gateway is lost.".into());
        }
        self.live.affiliation(kind, id).map_or(AffiliationView::Pending, AffiliationView::from)
    }

    /// Returns the affiliation of the draft's radio to its group, once the draft has both.
    pub(super) fn state(self) -> Option<AffiliationState> {
        let draft = self.desk.draft.read();
        Some(
            self.view_of(EntryKind::User, &draft.radio.as_ref().filter(|it| !it.is_role())?.id)
                .state(&draft.group()?.id),
        )
    }
}

fn interest(desk: Desk) -> Interest {
    let mut interest = Interest::default();
    interest.users.extend(desk.session.me.read().mcptt_id.clone());
    if desk.session.may(Right::ViewAffiliation) {
        let (draft, favourites) = (desk.draft.read(), desk.favourites.read());
        interest.groups.extend(draft.group().map(|group| group.id.clone()));
        for user in draft
            .radio
            .iter()
            .chain(&*favourites)
            .filter(|it| it.kind == EntryKind::User && !it.is_role())
        {
            if !interest.users.contains(&user.id) {
                interest.users.push(user.id.clone());
            }
        }
        interest.users.truncate(MAX_INTERESTS - interest.groups.len());
    }
    interest
}

fn follows(interest: &Interest, kind: EntryKind, id: &McpttId) -> bool {
    match kind {
        EntryKind::User => interest.users.contains(id),
        EntryKind::Group => interest.groups.contains(id),
    }
}
