//! The requests that something can still happen to, found by ID, by parties and by deadline.

use std::{
    collections::{BTreeSet, HashMap, hash_map},
    mem,
    time::Instant,
};

use shared::{AccountName, Cause, Kind, McpttId, Request, RequestId, State};

pub(super) struct Attempts<M> {
    /// The attempts are boxed so that the table grows quickly: no request is handled meanwhile.
    by_id: HashMap<RequestId, Box<Attempt<M>>>,
    /// The requests between each set of parties, oldest first.
    by_parties: HashMap<Parties, Vec<RequestId>>,
    deadlines: BTreeSet<(Instant, RequestId)>,
}

pub(super) struct Attempt<M> {
    pub(super) request: Request,
    pub(super) wire: Wire<M>,
    pub(super) is_stored: bool,
    pub(super) submitted_at: Instant,
    /// Why the desk did not take the call that this request had a radio place to it.
    pub(super) not_taken: Option<Cause>,
    deadline: Option<Instant>,
}

/// Where a request's MESSAGE is.
pub(super) enum Wire<M> {
    /// The MESSAGE is held here until its record is committed.
    Held(M),
    /// The affiliation check has the MESSAGE.
    Checking,
    AwaitingResponse,
    /// The MESSAGE is no longer held, and no further response will come.
    Closed,
}

/// The fields that every outcome names. The target is left out, because an outcome may lack it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Parties {
    pub(super) dispatcher: AccountName,
    pub(super) kind: Kind,
    pub(super) remote_user: McpttId,
}

impl<M> Attempts<M> {
    pub(super) fn len(&self) -> usize {
        self.by_id.len()
    }

    pub(super) fn get(&self, id: RequestId) -> Option<&Attempt<M>> {
        self.by_id.get(&id).map(Box::as_ref)
    }

    pub(super) fn get_mut(&mut self, id: RequestId) -> Option<&mut Attempt<M>> {
        self.by_id.get_mut(&id).map(Box::as_mut)
    }

    /// Lists the attempts between these parties, newest first.
    pub(super) fn between<'a>(
        &'a self,
        parties: &Parties,
    ) -> impl Iterator<Item = &'a Attempt<M>> + use<'a, M> {
        let ids = self.by_parties.get(parties).into_iter().flatten();
        ids.rev().filter_map(|id| self.get(*id))
    }

    /// Lists a desk's requests of one kind, in no order. It looks at every open request.
    pub(super) fn of_kind(
        &self,
        dispatcher: &AccountName,
        kind: Kind,
    ) -> impl Iterator<Item = &Attempt<M>> {
        let all = self.by_id.values().map(Box::as_ref);
        all.filter(move |it| it.request.kind == kind && it.request.dispatcher == *dispatcher)
    }

    /// Lists the attempts between the same parties as this request, newest first.
    pub(super) fn alike<'a>(
        &'a self,
        request: &Request,
    ) -> impl Iterator<Item = &'a Attempt<M>> + use<'a, M> {
        self.between(&Parties::of(request))
    }

    pub(super) fn insert(&mut self, attempt: Attempt<M>) {
        let id = attempt.request.id;
        self.by_parties.entry(Parties::of(&attempt.request)).or_default().push(id);
        self.by_id.insert(id, Box::new(attempt));
    }

    pub(super) fn remove(&mut self, id: RequestId) {
        self.set_deadline(id, None);
        let Some(attempt) = self.by_id.remove(&id) else { return };
        let parties = self.by_parties.entry(Parties::of(&attempt.request));
        if let hash_map::Entry::Occupied(mut ids) = parties {
            ids.get_mut().retain(|other| *other != id);
            if ids.get().is_empty() {
                ids.remove();
            }
        }
    }

    pub(super) fn set_deadline(&mut self, id: RequestId, deadline: Option<Instant>) {
        let Some(attempt) = self.by_id.get_mut(&id) else { return };
        if let Some(old) = mem::replace(&mut attempt.deadline, deadline) {
            self.deadlines.remove(&(old, id));
        }
        self.deadlines.extend(deadline.map(|deadline| (deadline, id)));
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.deadlines.first().map(|(deadline, _)| *deadline)
    }

    pub(super) fn pop_due(&mut self, now: Instant) -> Option<&Attempt<M>> {
        let &(_, id) = self.deadlines.first().filter(|(deadline, _)| *deadline <= now)?;
        self.set_deadline(id, None);
        self.get(id)
    }
}

impl<M> Default for Attempts<M> {
    fn default() -> Self {
        Self { by_id: HashMap::new(), by_parties: HashMap::new(), deadlines: BTreeSet::new() }
    }
}

impl<M> Attempt<M> {
    pub(super) fn new(submitted_at: Instant, request: Request, wire: Wire<M>) -> Self {
        Self { request, wire, is_stored: false, submitted_at, not_taken: None, deadline: None }
    }

    /// Whether its MESSAGE is still held, and the time for sending it is over.
    pub(super) fn is_held_past(&self, now: Instant) -> bool {
        matches!(self.wire, Wire::Held(_)) && self.deadline.is_some_and(|deadline| deadline <= now)
    }

    pub(super) fn is_open(&self) -> bool {
        let state = self.request.state;
        state.is_in_flight()
            || state == State::Unknown
            || matches!(self.wire, Wire::AwaitingResponse)
    }

    /// Whether an answered call would settle it.
    pub(super) fn is_settled_by_call(&self) -> bool {
        matches!(self.request.kind, Kind::Private | Kind::Listen) && self.awaits_outcome()
    }

    /// Whether its MESSAGE has left and nothing has settled it.
    pub(super) fn awaits_outcome(&self) -> bool {
        matches!(self.wire, Wire::AwaitingResponse | Wire::Closed)
            && matches!(self.request.state, State::Sending | State::Accepted | State::Unknown)
    }
}

impl<M> Wire<M> {
    /// Takes a held message out and becomes `next`. Without one, nothing changes.
    pub(super) fn release(&mut self, next: Self) -> Option<M> {
        match mem::replace(self, next) {
            Self::Held(message) => Some(message),
            unchanged => {
                *self = unchanged;
                None
            }
        }
    }
}

impl Parties {
    pub(super) fn of(request: &Request) -> Self {
        Self {
            dispatcher: request.dispatcher.clone(),
            kind: request.kind,
            remote_user: request.remote_user.clone(),
        }
    }
}
