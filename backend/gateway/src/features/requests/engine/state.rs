//! The procedure, with the bookkeeping of what is committed, what is not, and who waits for which.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    mem,
    time::Instant,
};

use mcptt::{
    Moment,
    procedure::{COMMIT_DEADLINE, CallNews, Procedure, Record},
};
use shared::{Request, RequestId, UnmatchedMessage};
use tokio::sync::oneshot;

use crate::{
    features::requests::{Error, commit::Commit, transmission::Transmission},
    store,
};

/// New requests may fill the next commit to half of this. The rest is kept for what the network
/// sends, which cannot be asked for again.
const MAX_WAITING: usize = 8192;

pub(super) struct State {
    pub(super) procedure: Procedure<Box<Transmission>>,
    /// What has happened since the last commit began.
    next: Commit,
    /// The requests that have yet to be stored at all.
    new: HashMap<RequestId, Submitter>,
    /// When each submitter who still waits is to be told that the request is refused.
    deadlines: BTreeSet<(Instant, RequestId)>,
    /// The database may hold a request whose submitter has been told that it was not recorded. No
    /// other is taken meanwhile, since it could have the same `Idempotency-Key`.
    is_in_doubt: bool,
}

struct Submitter {
    /// Dropping it tells the submitter that the request was not recorded.
    reply: Option<oneshot::Sender<Request>>,
    deadline: Instant,
}

impl State {
    pub(super) fn new(procedure: Procedure<Box<Transmission>>) -> Self {
        let (next, new, deadlines) = Default::default();
        Self { procedure, next, new, deadlines, is_in_doubt: false }
    }

    /// Tells whether a new request can be taken now.
    pub(super) fn admit(&self) -> Result<(), Error> {
        match self.is_in_doubt {
            true => Err(Error::NotRecorded),
            false if self.new.len() >= MAX_WAITING / 2 => Err(Error::Overloaded),
            false => Ok(()),
        }
    }

    pub(super) fn is_new(&self, id: RequestId) -> bool {
        self.new.contains_key(&id)
    }

    pub(super) fn has_work(&self) -> bool {
        !self.next.is_empty()
    }

    /// Whether any caller's answer depends on the next commit.
    pub(super) fn is_awaited(&self) -> bool {
        !self.deadlines.is_empty() || !self.next.waiting.is_empty()
    }

    /// The receiver gets the request as it was stored, and fails if it was not stored in time.
    pub(super) fn await_first_commit(
        &mut self,
        id: RequestId,
        posted_at: Instant,
    ) -> oneshot::Receiver<Request> {
        let ((reply, stored), deadline) = (oneshot::channel(), posted_at + COMMIT_DEADLINE);
        self.new.insert(id, Submitter { reply: Some(reply), deadline });
        self.deadlines.insert((deadline, id));
        stored
    }

    /// The receiver fails if the next commit does, and at once if too many are waiting.
    pub(super) fn await_next_commit(&mut self) -> oneshot::Receiver<()> {
        let (reply, committed) = oneshot::channel();
        if self.next.waiting.len() < MAX_WAITING {
            self.next.waiting.push(reply);
        }
        committed
    }

    pub(super) fn add_record(&mut self, record: Record) {
        let (request, state) = (record.request.id, record.request.state);
        tracing::debug!(%request, %state, step = record.step.code, "request");
        self.next.records.push(record);
    }

    pub(super) fn keep_unmatched(&mut self, message: UnmatchedMessage) {
        if self.next.waiting.len() < MAX_WAITING {
            self.next.unmatched.push(message);
        }
    }

    pub(super) fn handle_call(&mut self, now: Moment, news: CallNews) {
        let for_closed_request = self.procedure.handle_call(now, news);
        self.next
            .call_news
            .extend(for_closed_request.filter(|_| self.next.call_news.len() < MAX_WAITING));
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let submitters = self.deadlines.first().map(|(deadline, _)| *deadline);
        self.procedure.poll_timeout().into_iter().chain(submitters).min()
    }

    /// Refuses the new requests whose time is over, and runs the procedure's timers.
    pub(super) fn handle_timeout(&mut self, now: Moment) {
        while let Some(&(deadline, id)) =
            self.deadlines.first().filter(|(due, _)| *due <= now.instant)
        {
            self.deadlines.remove(&(deadline, id));
            if self.next.ids().any(|waiting| waiting == id) {
                self.next.records.retain(|record| record.request.id != id);
                self.new.remove(&id);
                self.procedure.handle_commit_failed(now, id);
            } else if let Some(submitter) = self.new.get_mut(&id) {
                // Its commit is under way and may yet succeed, so the procedure will record its refusal.
                (submitter.reply, self.is_in_doubt) = (None, true);
            }
        }
        self.procedure.handle_timeout(now);
    }

    /// Takes all that is to be written, with whether the database may have some of it already.
    pub(super) fn begin_commit(&mut self) -> (Commit, bool) {
        (mem::take(&mut self.next), self.is_in_doubt)
    }

    pub(super) fn end_commit(
        &mut self,
        now: Moment,
        commit: Commit,
        result: &Result<(), store::Error>,
    ) {
        match result {
            Ok(()) => self.handle_committed(now, commit),
            Err(error) => {
                self.handle_failure(now, commit, matches!(error, store::Error::InDoubt(_)))
            }
        }
    }

    fn handle_committed(&mut self, now: Moment, commit: Commit) {
        self.is_in_doubt = false;
        let changed_since: HashSet<_> = self.next.ids().collect();
        for Record { request, .. } in commit.records {
            let id = request.id;
            // The procedure keeps to the same deadline, so it sends exactly those that are answered.
            if let Some(Submitter { reply: Some(reply), deadline }) = self.take_submitter(id)
                && now.instant < deadline
            {
                // A caller that has hung up changes nothing: the request is in the history.
                drop(reply.send(request));
            }
            if !changed_since.contains(&id) {
                self.procedure.handle_committed(now, id);
            }
        }
        for reply in commit.waiting {
            let _ = reply.send(());
        }
    }

    /// New requests and unmatched messages are dropped, since their senders are told. What happened
    /// to stored requests stays for the next try, and so do new requests that may have been stored.
    fn handle_failure(&mut self, now: Moment, mut commit: Commit, may_have_landed: bool) {
        self.is_in_doubt |= may_have_landed;
        let mut forgotten = HashSet::new();
        for id in commit.ids() {
            if self.take_submitter(id).is_some() && !may_have_landed {
                forgotten.insert(id);
            }
            match may_have_landed {
                true => self.procedure.handle_commit_in_doubt(now, id),
                false => self.procedure.handle_commit_failed(now, id),
            }
        }
        commit.records.append(&mut self.next.records);
        commit.records.retain(|record| !forgotten.contains(&record.request.id));
        self.next.records = commit.records;
        // Writing a line of the timeline again could double it.
        if !may_have_landed {
            self.next.call_news.splice(..0, commit.call_news);
        }
        self.is_in_doubt &= !self.next.records.is_empty();
    }

    fn take_submitter(&mut self, id: RequestId) -> Option<Submitter> {
        let submitter = self.new.remove(&id)?;
        self.deadlines.remove(&(submitter.deadline, id));
        Some(submitter)
    }
}
