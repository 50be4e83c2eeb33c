//! The state of the Dispatch screen: the draft, the search and the favourites.

use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::{
    AffiliationChange, EntryKind, EventType, Favourite, Kind, Named, NewRequest, Page, Request,
};

use super::{
    NOTE_ID, SEARCH_ID, SUMMARY_ID,
    draft::{Draft, Party, Slot},
    next_step::NextStep,
    role,
};
use crate::{
    browser::{self, effect, memo, memo_from_last, storage::StorageArea},
    client::{api, remote::Remote},
    state::{
        board::LiveBoard,
        calls::{Calls, Selection},
        live::Live,
        requests::{REPEAT_PAUSE_MS, Requests, kinds::right_for},
        session::Session,
    },
    ui::task::Task,
};

#[derive(Clone, Copy)]
pub(crate) struct Desk {
    pub(super) session: Session,
    pub(super) requests: Requests,
    pub(super) calls: Calls,
    pub(super) board: LiveBoard,
    pub(super) live: Live,
    pub(super) draft: RwSignal<Draft>,
    /// The slot that the directory is choosing for.
    pub(super) slot: RwSignal<Slot>,
    pub(super) search: RwSignal<String>,
    /// Whether the dispatcher has gone to the search on purpose, so that a digit is text there.
    pub(super) is_searching: RwSignal<bool>,
    /// The groups that are being added to the board.
    pub(super) joining: RwSignal<Vec<Party>>,
    /// The radios that are being gathered for one call. While there are any, the directory adds to them.
    pub(super) gathered: RwSignal<Vec<Named>>,
    pub(super) is_gathering: Memo<bool>,
    pub(super) favourites: Memo<Vec<Party>>,
    pub(super) favourites_load: Remote<(), Page<Favourite>>,
    pub(super) starring: Task,
    has_just_repeated: RwSignal<bool>,
}

impl Desk {
    pub(crate) fn new() -> Self {
        let session: Session = expect_context();
        let draft: RwSignal<Draft> =
            StorageArea::Tab.signal(format!("draft:{}", session.workplace()));
        let favourites_load =
            Remote::new(|| (), &[EventType::DirectoryUpdated], |()| api::favourites());
        // A favourite does not say whether it is a role.
        let has_favourites = move || {
            favourites_load.get().is_some_and(|it| it.is_ok_and(|page| !page.items.is_empty()))
        };
        let roles =
            Remote::new(has_favourites, &[EventType::DirectoryUpdated], async |is_needed| {
                if is_needed { api::roles().await } else { Ok(Vec::new()) }
            });
        let marked = move |favourite: Favourite| {
            let role = roles.get().into_iter().flatten().flatten().find(|it| it.id == favourite.id);
            Party { role, ..favourite.into() }
        };
        let gathered: RwSignal<Vec<Named>> =
            StorageArea::Tab.signal(format!("gathered:{}", session.workplace()));
        let favourites =
            memo_from_last(move |earlier: Option<&Vec<Party>>| match favourites_load.get() {
                Some(Ok(page)) => page.items.into_iter().map(marked).collect(),
                _ => earlier.cloned().unwrap_or_default(),
            });
        let desk = Self {
            session,
            requests: expect_context(),
            calls: expect_context(),
            draft,
            slot: RwSignal::new(draft.read_untracked().empty_slot().unwrap_or(Slot::Radio)),
            search: RwSignal::default(),
            is_searching: RwSignal::new(false),
            joining: RwSignal::default(),
            board: expect_context(),
            live: expect_context(),
            gathered,
            is_gathering: memo(move || !gathered.read().is_empty()),
            favourites,
            favourites_load,
            starring: Task::default(),
            has_just_repeated: RwSignal::new(false),
        };
        effect(move || {
            let is_blank = draft.read().target.is_none() && draft.read().kind() == Kind::Group;
            if is_blank
                && !desk.session.may(right_for(Kind::Group))
                && desk.session.may(right_for(Kind::Private))
            {
                draft.write().set_kind(Kind::Private);
            }
        });
        desk
    }

    pub(super) fn choose_for(self, slot: Slot) {
        self.slot.set(slot);
        self.clear_search();
        browser::focus(SEARCH_ID);
    }

    pub(super) fn clear_search(self) {
        self.search.set(String::new());
        self.is_searching.set(false);
    }

    pub(super) fn choose(self, party: Party) {
        if party.is_preconfigured {
            return;
        }
        if self.is_gathering.get_untracked() {
            if self.gathered.read_untracked().iter().all(|it| it.id != party.id) {
                self.gathered.write().push(party.named());
            }
            return self.clear_search();
        }
        if (self.slot.get_untracked(), party.kind) == (Slot::Radio, EntryKind::Group) {
            self.clear_search();
            return self.monitor(party);
        }
        self.draft.update(|draft| draft.fill(self.slot.get_untracked(), party));
        self.move_on();
    }

    /// Puts a group on the board. One that is there already gets the talk key.
    fn monitor(self, group: Party) {
        if let Some(tile) = self.board.layout.read_untracked().tile(&group.id) {
            return self.calls.choose(Selection::Groups(vec![tile.group.clone()]));
        }
        let is_joining = self.joining.read_untracked().iter().any(|it| it.is(&group));
        let Some(user) = self.session.me.get_untracked().mcptt_id.filter(|_| !is_joining) else {
            return;
        };
        let (change, name) = (
            AffiliationChange { user, group: group.id.clone(), affiliated: true },
            group.label().to_owned(),
        );
        self.joining.write().push(group);
        let join = async move {
            let joined = api::change_affiliation(&change).await;
            self.joining.try_update(|joining| joining.retain(|it| it.id != change.group));
            joined
        };
        self.session.attempt(&name, "added to the board", Box::pin(join));
    }

    /// Begins a call to several with the users of the draft.
    pub(super) fn gather(self) {
        let Draft { radio, target, .. } = self.draft.get_untracked();
        let users =
            radio.iter().chain(&target).filter(|it| it.kind == EntryKind::User && !it.is_role());
        browser::hide_open_popover();
        self.clear();
        self.gathered.set(users.map(Party::named).collect());
    }

    pub(super) fn clear(self) {
        self.gathered.set(Vec::new());
        self.draft.set(Draft::default());
        self.requests.dismiss_failure();
        self.move_on();
    }

    pub(super) fn is_favourite(self, party: &Party) -> bool {
        self.favourites.read().iter().any(|favourite| favourite.is(party))
    }

    pub(super) fn toggle_favourite(self, party: Party) {
        let is_favourite = self.is_favourite(&party);
        self.starring.run(Box::pin(async move {
            let changed = if is_favourite {
                api::remove_favourite(&party.id).await
            } else {
                api::add_favourite(&party.id, party.kind).await
            };
            self.favourites_load.reload();
            Ok(changed?)
        }));
    }

    /// Returns the draft as a request, or why it cannot be sent now.
    pub(super) fn ready(self) -> Result<NewRequest, String> {
        self.prepare(&self.draft.read())
    }

    /// Works as [`Self::ready`] does for the draft's radio and options, with this desk as the one
    /// to be called.
    pub(super) fn ready_to_call_me(self) -> Result<NewRequest, String> {
        let desk =
            self.session.me.read().mcptt_id.clone().ok_or("This account has no MCPTT ID.")?;
        let request = self.prepare(&self.draft.read().calling(desk))?;
        let obstacle = self.session.lacks(right_for(Kind::Private));
        obstacle.or_else(|| self.calls.obstacle()).map_or(Ok(request), Err)
    }

    fn prepare(self, draft: &Draft) -> Result<NewRequest, String> {
        self.requests.check_can_send()?;
        let request = draft.to_request(&self.session.me.read().rights)?;
        if let Some(lapse) =
            draft.radio.iter().chain(&draft.target).find_map(|it| role::lapse(self.live, it))
        {
            return Err(lapse);
        }
        // The dispatcher may believe that the name just typed has replaced the one in the draft.
        if !self.search.read().trim().is_empty() {
            return Err("Finish or clear the search first.".into());
        }
        Ok(request)
    }

    pub(super) fn send_draft(self) {
        self.send_from_form(self.ready());
    }

    pub(super) fn send_call_me(self) {
        self.send_from_form(self.ready_to_call_me());
    }

    fn send_from_form(self, request: Result<NewRequest, String>) {
        let Ok(request) = request else {
            let draft = self.draft.get_untracked();
            if draft.lacks_reason() && draft.radio.is_some() {
                browser::focus(NOTE_ID);
            }
            return;
        };
        let sent = self.draft.get_untracked();
        self.requests.send(request, move |is_accepted| {
            // A dispatcher who has begun the next request keeps it.
            if is_accepted && self.draft.get_untracked() == sent {
                self.clear();
            }
        });
    }

    pub(super) fn can_repeat(self) -> bool {
        self.requests.check_can_send().is_ok() && !self.has_just_repeated.get()
    }

    /// After an attempt that went wrong, or before the list has caught up, the latest request in
    /// it may not be the one that the dispatcher has in mind.
    pub(super) fn is_latest_certain(self) -> bool {
        self.requests.send_failure.read().is_none()
            && self.requests.load_result.get() == Some(Ok(()))
    }

    pub(super) fn repeat_latest(self) {
        let latest = untrack(|| self.requests.latest_own());
        if let Some(request) = latest.filter(|_| self.is_latest_certain()) {
            // The key means "the same again", so a different request is read in the form first.
            self.follow_up(&request, false);
        }
    }

    pub(super) fn next_step(self, request: &Request) -> Option<NextStep> {
        NextStep::after(request, &self.session.me.read().rights)
    }

    pub(super) fn take_next_step(self, request: &Request) {
        // A microphone that opens unannounced deserves a second look.
        self.follow_up(request, request.notify);
    }

    fn follow_up(self, request: &Request, may_resend: bool) {
        match self.next_step(request) {
            Some(NextStep::Repeat(_)) => self.repeat(request),
            Some(NextStep::Revise(_, slot)) => self.revise(request, slot),
            Some(NextStep::Resend { with_check, .. }) => {
                let request = Request { verify_affiliation: with_check, ..request.clone() };
                if may_resend { self.repeat(&request) } else { self.revise(&request, None) }
            }
            Some(NextStep::CancelCallBack) if may_resend => {
                self.requests
                    .ask(NewRequest::plain(Kind::CallBackCancel, request.remote_user.clone()));
            }
            Some(NextStep::CancelCallBack) | None => {}
        }
    }

    fn repeat(self, request: &Request) {
        if !self.can_repeat() {
            return;
        }
        let request = NewRequest::repeating(request);
        self.has_just_repeated.set(true);
        self.requests.send(request, |_| {});
        spawn_local(async move {
            TimeoutFuture::new(REPEAT_PAUSE_MS).await;
            self.has_just_repeated.try_set(false);
        });
    }

    fn revise(self, request: &Request, at_fault: Option<Slot>) {
        let mut draft = Draft::from(request);
        match at_fault {
            Some(Slot::Radio) => draft.radio = None,
            Some(Slot::Target) => draft.target = None,
            None => {}
        }
        self.gathered.set(Vec::new());
        self.draft.set(draft);
        self.move_on();
    }

    /// Puts the focus on the next thing to do. That is never the Send button, where one Enter
    /// too many would open a microphone.
    fn move_on(self) {
        let empty_slot = self.draft.read_untracked().empty_slot();
        self.choose_for(empty_slot.unwrap_or(self.slot.get_untracked()));
        if empty_slot.is_none() {
            browser::focus(SUMMARY_ID);
        }
    }
}
