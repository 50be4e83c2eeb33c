//! The state of the Dispatch screen, and the only place that sends a request.

use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::{Favourite, Kind, NewRequest, Page, Registration, Request, Right};

use super::{
    NOTE_ID, SEARCH_ID, SUMMARY_ID,
    draft::{Draft, Party, Slot},
    kinds::{denial, plain_request, right_for},
    next_step::NextStep,
};
use crate::{
    api,
    browser::{self, storage::Shelf, time},
    errand::Errand,
    remote::Remote,
    session::{Link, Notice, Session},
    voice::Voice,
    wording::Tone,
};

#[derive(Clone, Copy)]
pub(crate) struct Desk {
    pub(super) session: Session,
    pub(super) voice: Voice,
    pub(super) draft: RwSignal<Draft>,
    /// The slot that the directory is choosing for.
    pub(super) slot: RwSignal<Slot>,
    pub(super) search: RwSignal<String>,
    pub(super) favourites: Memo<Vec<Party>>,
    pub(super) favourites_load: Remote<(), Page<Favourite>>,
    pub(super) starring: Errand,
    /// Why the last attempt to send came to nothing, or may have.
    pub(super) notice: RwSignal<Option<(Tone, String)>>,
    is_sending: RwSignal<bool>,
    has_just_repeated: RwSignal<bool>,
    /// What [`Desk::ask`] last sent, and when.
    last_asked: StoredValue<Option<(NewRequest, f64)>>,
    /// Stored, so that a page reloaded in mid-send knows that its request may have left.
    is_unanswered: RwSignal<bool>,
}

/// A radio can report within milliseconds, and then a bounced key would ask it again.
const REPEAT_PAUSE_MS: u32 = 1500;

const MAY_HAVE_BEEN_SENT: &str = "The gateway did not confirm your request, so it may have been \
    sent. Look for it under Live before you send it again.";

impl Desk {
    pub(crate) fn new(session: Session, voice: Voice) -> Self {
        let account = session.me.get_untracked().account;
        let draft: RwSignal<Draft> = Shelf::Tab.signal(format!("draft:{account}"));
        let is_unanswered: RwSignal<bool> = Shelf::Tab.signal(format!("unanswered:{account}"));
        let doubt = is_unanswered.get_untracked().then(|| (Tone::Doubt, MAY_HAVE_BEEN_SENT.into()));
        let version = move || session.versions.directory.get();
        let favourites_load = Remote::new(|| (), version, |()| api::favourites());
        let favourites =
            Memo::new(move |earlier: Option<&Vec<Party>>| match favourites_load.get() {
                Some(Ok(page)) => page.items.into_iter().map(Party::from).collect(),
                _ => earlier.cloned().unwrap_or_default(),
            });
        let desk = Self {
            session,
            voice,
            draft,
            slot: RwSignal::new(draft.read_untracked().empty_slot().unwrap_or(Slot::Radio)),
            search: RwSignal::default(),
            favourites,
            favourites_load,
            starring: Errand::default(),
            notice: RwSignal::new(doubt),
            is_sending: RwSignal::new(false),
            has_just_repeated: RwSignal::new(false),
            last_asked: StoredValue::new(None),
            is_unanswered,
        };
        Effect::new(move || {
            let is_blank = draft.read().target.is_none() && draft.read().kind() == Kind::Group;
            if is_blank && !desk.may(right_for(Kind::Group)) && desk.may(right_for(Kind::Private)) {
                draft.write().set_kind(Kind::Private);
            }
        });
        desk
    }

    /// Sends a request that did not come from the form, and tells of a failure on any screen.
    pub(crate) fn ask(self, request: NewRequest) {
        let now = time::monotonic_ms();
        let is_bounce =
            |(last, at): &(_, f64)| *last == request && now - at < REPEAT_PAUSE_MS.into();
        if self.last_asked.read_value().as_ref().is_some_and(is_bounce) {
            return;
        }
        let tell = move |(tone, text)| self.session.notify(Notice { tone, text });
        if let Err(obstacle) = self.check_line() {
            return tell((Tone::Bad, format!("Not sent. {obstacle}")));
        }
        self.last_asked.set_value(Some((request.clone(), now)));
        self.send(request, move |is_accepted| {
            self.notice.get_untracked().filter(|_| !is_accepted).map(tell);
        });
    }

    /// Why the account may not, if it may not.
    pub(crate) fn lacks(self, right: Right) -> Option<String> {
        (!self.may(right)).then(|| denial(right))
    }

    pub(crate) fn obstacle_to_call_me(self) -> Option<String> {
        self.lacks(right_for(Kind::Private)).or_else(|| self.voice.obstacle())
    }

    pub(super) fn may(self, right: Right) -> bool {
        self.session.me.read().rights.contains(&right)
    }

    pub(super) fn choose_for(self, slot: Slot) {
        self.slot.set(slot);
        self.search.set(String::new());
        browser::focus(SEARCH_ID);
    }

    pub(super) fn choose(self, party: Party) {
        if party.is_preconfigured {
            return;
        }
        self.draft.update(|draft| draft.fill(self.slot.get_untracked(), party));
        self.move_on();
    }

    pub(super) fn clear(self) {
        self.draft.set(Draft::default());
        self.dismiss_notice();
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
            self.session.versions.directory.raise();
            Ok(changed?)
        }));
    }

    /// The draft as a request, or why it cannot be sent now.
    pub(super) fn ready(self) -> Result<NewRequest, String> {
        self.prepare(&self.draft.read())
    }

    /// The same for the draft's radio and options, with this desk as the one to be called.
    pub(super) fn ready_to_call_me(self) -> Result<NewRequest, String> {
        let desk =
            self.session.me.read().mcptt_id.clone().ok_or("This account has no MCPTT ID.")?;
        let request = self.prepare(&self.draft.read().calling(desk))?;
        self.obstacle_to_call_me().map_or(Ok(request), Err)
    }

    fn prepare(self, draft: &Draft) -> Result<NewRequest, String> {
        self.check_line()?;
        let request = draft.to_request(&self.session.me.read().rights)?;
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
            if draft.is_silent && draft.note.trim().is_empty() && draft.radio.is_some() {
                browser::focus(NOTE_ID);
            }
            return;
        };
        let sent = self.draft.get_untracked();
        self.send(request, move |is_accepted| {
            // A dispatcher who has begun the next request keeps it.
            if is_accepted && self.draft.get_untracked() == sent {
                self.clear();
            }
        });
    }

    pub(super) fn can_repeat(self) -> bool {
        self.check_line().is_ok() && !self.has_just_repeated.get()
    }

    /// After an attempt that went wrong, or before the list has caught up, the latest request in
    /// it may not be the one that the dispatcher has in mind.
    pub(super) fn is_latest_certain(self) -> bool {
        self.notice.read().is_none() && self.session.ledger_load.get() == Some(Ok(()))
    }

    pub(super) fn repeat_latest(self) {
        let latest = self.session.ledger.read_untracked().newest_first().first().cloned();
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
                self.ask(plain_request(Kind::CallBackCancel, request.remote_user.clone()));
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
        self.send(request, |_| {});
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

    fn check_line(self) -> Result<(), &'static str> {
        if self.is_sending.get() {
            Err("Sending…")
        } else if self.session.link.get() != Link::Open {
            Err("Nothing can be sent until the gateway answers.")
        } else if self.session.me.read().network.registration != Registration::Registered {
            Err("Nothing can be sent until this desk is on the network.")
        } else {
            Ok(())
        }
    }

    fn dismiss_notice(self) {
        self.notice.set(None);
        self.is_unanswered.set(false);
    }

    /// One attempt, whatever comes of it. `then` is told whether the gateway took the request.
    fn send(self, request: NewRequest, then: impl FnOnce(bool) + 'static) {
        self.notice.set(None);
        self.is_sending.set(true);
        self.is_unanswered.set(true);
        spawn_local(async move {
            let answer = api::send_request(&request).await;
            if self.is_sending.is_disposed() {
                return;
            }
            self.is_sending.set(false);
            let is_accepted = answer.is_ok();
            let is_refused = answer.as_ref().is_err_and(api::Error::is_refusal);
            match answer {
                Ok(request) => {
                    self.dismiss_notice();
                    self.session.absorb(request);
                }
                Err(api::Error::Problem(problem)) if is_refused => {
                    self.is_unanswered.set(false);
                    self.notice.set(Some((Tone::Bad, format!("Not sent. {}", problem.detail))));
                    if let Some(request) = problem.request {
                        self.session.absorb(request);
                    }
                }
                Err(_) => self.notice.set(Some((Tone::Doubt, MAY_HAVE_BEEN_SENT.into()))),
            }
            then(is_accepted);
        });
    }
}
