//! A desk's latest requests, and the only place that sends one.

pub(crate) mod kinds;
mod recent;

use leptos::{prelude::*, task::spawn_local};
use shared::{Kind, McpttId, NewRequest, Registration, Request, RequestFilter, Role};

use self::recent::{Merge, RecentRequests};
use super::{
    calls::Calls,
    session::{Connection, Notice, Session},
};
use crate::{
    browser::{effect, preferences::Preferences, storage::StorageArea, time},
    client::{api, staleness::Staleness},
    ui::{
        sound::{self, Cue},
        wording::{self, Tone},
    },
};

#[derive(Clone, Copy)]
pub(crate) struct Requests {
    /// A dispatcher's own requests. The list is empty for other roles.
    pub(crate) recent: RwSignal<RecentRequests>,
    /// How loading the list went on this connection. It is `None` until that is known.
    pub(crate) load_result: RwSignal<Option<api::Result<()>>>,
    /// The latest outcomes in words, for screen readers, each with a number of its own.
    pub(crate) announcements: RwSignal<Vec<(u64, String)>>,
    /// Why the last attempt to send came to nothing, or may have.
    pub(crate) send_failure: RwSignal<Option<(Tone, String)>>,
    is_sending: RwSignal<bool>,
    /// This is stored, so that a page reloaded in mid-send knows that its request may have left.
    is_unanswered: RwSignal<bool>,
    /// What [`Requests::ask`] last sent, and when.
    last_asked: StoredValue<Option<(NewRequest, f64)>>,
    session: Session,
    calls: Calls,
    staleness: Staleness,
    is_muted: RwSignal<bool>,
}

/// A radio can report within milliseconds, and then a bounced key would ask it again.
pub(crate) const REPEAT_PAUSE_MS: u32 = 1500;
pub(crate) const NO_STORAGE: &str = "Requests cannot be sent while the database is away.";

const ANNOUNCEMENTS_KEPT: usize = 5;
const MAY_HAVE_BEEN_SENT: &str = "The gateway did not confirm your request, so it may have been \
    sent. Look for it under Activity before you send it again.";

impl Requests {
    pub(super) fn new(session: Session, calls: Calls, staleness: Staleness) -> Self {
        let key = format!("unanswered:{}", session.workplace());
        let is_unanswered: RwSignal<bool> = StorageArea::Tab.signal(key);
        let doubt = is_unanswered.get_untracked().then(|| (Tone::Doubt, MAY_HAVE_BEEN_SENT.into()));
        let requests = Self {
            recent: RwSignal::default(),
            load_result: RwSignal::new(None),
            announcements: RwSignal::default(),
            send_failure: RwSignal::new(doubt),
            is_sending: RwSignal::new(false),
            is_unanswered,
            last_asked: StoredValue::new(None),
            session,
            calls,
            staleness,
            is_muted: expect_context::<Preferences>().is_muted,
        };
        // The first load waits for the socket, so that no change falls between list and events.
        let is_stale = staleness.flag(&[]);
        effect(move || {
            if is_stale.get() {
                is_stale.set(false);
                requests.load();
            }
        });
        requests
    }

    pub(crate) fn load(self) {
        if self.session.role() != Role::Dispatcher {
            return;
        }
        self.load_result.set(None);
        spawn_local(async move {
            let limit = Some(recent::CAPACITY as u32);
            let page = api::requests(RequestFilter { limit, ..RequestFilter::default() }).await;
            if page.as_ref().is_err_and(api::Error::is_storage_unavailable) {
                self.staleness.handle_storage(false);
            }
            for request in page.iter().flat_map(|page| &page.items) {
                if self.merge(request) == Merge::ChangedState {
                    self.announce(request);
                }
            }
            self.load_result.try_set(Some(page.map(drop)));
        });
    }

    /// Says why no request can be sent just now, if none can.
    pub(crate) fn check_can_send(self) -> Result<(), &'static str> {
        if self.is_sending.get() {
            Err("Sending…")
        } else if self.session.connection.get() != Connection::Open {
            Err("Nothing can be sent until the gateway answers.")
        } else if !self.session.has_storage.get() {
            Err(NO_STORAGE)
        } else if self.session.me.read().network.registration != Registration::Registered {
            Err("Nothing can be sent until this desk is on the network.")
        } else {
            Ok(())
        }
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
        if let Err(obstacle) = self.check_can_send() {
            return tell((Tone::Bad, format!("Not sent. {obstacle}")));
        }
        self.last_asked.set_value(Some((request.clone(), now)));
        self.send(request, move |is_accepted| {
            self.send_failure.get_untracked().filter(|_| !is_accepted).map(tell);
        });
    }

    /// Asks for a position. That opens no microphone, so it waits for no other request.
    pub(crate) fn locate(self, subject: McpttId) {
        let ask = async move {
            match api::send_request(&NewRequest::plain(Kind::Locate, subject)).await {
                // The position is being asked for, which is all that was wanted.
                Err(error) if error.has_code("in_flight") => Ok(()),
                sent => sent.map(drop),
            }
        };
        self.session.attempt("The position", "asked for", Box::pin(ask));
    }

    pub(crate) fn dismiss_failure(self) {
        self.send_failure.set(None);
        self.is_unanswered.set(false);
    }

    /// Makes one attempt to send a request, whatever comes of it. `then` is told whether the
    /// gateway took the request.
    ///
    /// Asking a radio to call this desk gives it the talk key. If the two are in a call already,
    /// that is all that happens, since a second call would open its microphone twice.
    pub(crate) fn send(self, request: NewRequest, then: impl FnOnce(bool) + 'static) {
        self.send_failure.set(None);
        let caller = Some(request.remote_user.clone())
            .filter(|_| self.is_for_this_desk(request.kind, &request.target));
        if let Some(user) = &caller {
            self.calls.await_call(user);
            if untrack(|| self.calls.call_with(user)).is_some() {
                return then(true);
            }
        }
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
                    self.dismiss_failure();
                    self.absorb(request);
                }
                Err(api::Error::Problem(problem)) if is_refused => {
                    self.is_unanswered.set(false);
                    self.send_failure
                        .set(Some((Tone::Bad, format!("Not sent. {}", problem.detail))));
                    match (problem.request, &caller) {
                        (Some(request), _) => self.absorb(request),
                        (None, Some(user)) => self.calls.give_up_on(user),
                        (None, None) => {}
                    }
                }
                Err(_) => self.send_failure.set(Some((Tone::Doubt, MAY_HAVE_BEEN_SENT.into()))),
            }
            then(is_accepted);
        });
    }

    /// Takes in a copy of a request that has just changed, and tells of its outcome once.
    pub(super) fn absorb(self, request: Request) {
        let merge = self.merge(&request);
        if merge == Merge::Added && is_deliberate(&request) && !self.is_own(&request) {
            self.session.notify(Notice::of_colleague(&request));
            sound::cue(Cue::Attention);
        }
        if merge != Merge::NoNews {
            self.announce(&request);
        }
    }

    /// Returns the latest request that this dispatcher sent as such.
    pub(crate) fn latest_own(self) -> Option<Request> {
        let is_own = |it: &&Request| is_deliberate(it) && self.is_own(it);
        self.recent.read().newest_first().iter().find(is_own).cloned()
    }

    /// Whether it was sent by whoever is signed in here, and not by a program or a colleague.
    pub(crate) fn is_own(self, request: &Request) -> bool {
        *request.operator() == self.session.me.read_untracked().account
    }

    fn is_for_this_desk(self, kind: Kind, target: &Option<McpttId>) -> bool {
        kind == Kind::Private && *target == self.session.me.read_untracked().mcptt_id
    }

    /// Forgets the list, which came from a database that the gateway no longer has.
    pub(super) fn forget(self) {
        self.recent.set(RecentRequests::default());
    }

    fn merge(self, request: &Request) -> Merge {
        if self.session.role() != Role::Dispatcher {
            return Merge::NoNews;
        }
        self.recent.try_update(|recent| recent.merge(request.clone())).unwrap_or(Merge::NoNews)
    }

    fn announce(self, request: &Request) {
        if self.is_for_this_desk(request.kind, &request.target) {
            self.calls.follow_request(request);
        }
        if request.state.is_in_flight() {
            return;
        }
        self.announcements.update(|announcements| {
            let number = announcements.last().map_or(0, |(number, _)| number + 1);
            announcements.push((number, wording::announcement(request)));
            if announcements.len() > ANNOUNCEMENTS_KEPT {
                announcements.remove(0);
            }
        });
        // A position shows on the map, and its tone would lie over the radio's voice.
        if !self.is_muted.get_untracked() && request.kind != Kind::Locate {
            sound::play(wording::state(request.state).1);
        }
    }
}

/// Whether a request was sent as such. A roll call sends its own, and a request for a position that
/// gives no reason may come along with another.
fn is_deliberate(request: &Request) -> bool {
    let is_of_roll_call =
        request.idempotency_key.as_ref().is_some_and(|key| key.starts_with("batch:"));
    !is_of_roll_call && (request.kind != Kind::Locate || request.note.is_some())
}
