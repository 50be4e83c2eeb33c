//! Runs the [`Procedure`] on real time, storage and SIP: write, then act.
//!
//! The procedure is behind a lock that nobody holds across a wait, so its timers run and its matcher
//! answers whatever the database does. One task commits all that has happened since its last commit,
//! and only then do MESSAGEs leave and HTTP and SIP callers get their answers.

mod state;

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use mcptt::{
    LocationReport, Moment, Outcome,
    procedure::{Action, Busy, CallNews, ConfirmedCancel, LATE_OUTCOME_WINDOW, Procedure},
};
use shared::{
    AccountName, Cause, EventType, McpttId, Request, RequestId, UnmatchedMessage, VoiceCall,
};
use tokio::{sync::Notify, time};
use tokio_util::task::TaskTracker;

use self::state::State;
use super::{Error, check, transmission::Transmission};
use crate::{
    events::feed::Follower,
    store::{self, Store},
    util::{clock, sync::lock},
};

const PAUSE_AFTER_FAILED_COMMIT: Duration = Duration::from_millis(500);
/// How long a stopping gateway waits for SIP responses. Requests without one become `unknown`.
const DRAIN: Duration = Duration::from_secs(2);

pub(crate) struct Engine {
    store: Store,
    state: Mutex<State>,
    wake_committer: Notify,
    wake_timer: Notify,
    transmissions: TaskTracker,
}

/// What a MESSAGE says about a request.
pub(crate) enum Evidence {
    Outcome(Outcome),
    /// The server has answered the cancel of an alert, and may have named whose.
    CancelAnswered {
        user: Option<McpttId>,
        is_accepted: bool,
    },
}

/// What the engine has made of a MESSAGE.
#[derive(Default)]
pub(crate) struct Match {
    /// The request that the MESSAGE has settled.
    pub(crate) request: Option<RequestId>,
    pub(crate) cancel: Option<ConfirmedCancel>,
}

impl Engine {
    /// Takes up what the last run left open, and commits what that changes.
    pub(crate) async fn recover(
        store: Store,
        outcome_timeout: Duration,
    ) -> Result<Arc<Self>, store::Error> {
        let (now, mut procedure) = (clock::now(), Procedure::new(outcome_timeout));
        let since = now.wall.before(LATE_OUTCOME_WINDOW);
        for request in store.open_requests(since).await? {
            procedure.restore(now, request);
        }
        for call in store.calls_of_open_requests(since).await? {
            procedure.restore_call(now, &call);
        }
        let (state, (wake_committer, wake_timer, transmissions)) =
            (Mutex::new(State::new(procedure)), Default::default());
        let engine = Arc::new(Self { store, state, wake_committer, wake_timer, transmissions });
        engine.change(State::handle_timeout);
        engine.commit().await?;
        Ok(engine)
    }

    /// Runs until `stop` ends, and then for as long as requests await their SIP responses.
    pub(crate) async fn run(self: Arc<Self>, stop: impl Future<Output = ()>) {
        let drained = async {
            stop.await;
            self.transmissions.close();
            let drain = async {
                // The first commit may release a MESSAGE, and the second stores its response.
                self.committed().await;
                self.transmissions.wait().await;
                self.committed().await;
            };
            let _ = time::timeout(DRAIN, drain).await;
        };
        tokio::select! {
            () = self.keep_committing() => {}
            () = self.keep_time() => {}
            () = drained => {}
        }
    }

    /// Takes a request, and returns when it is committed.
    pub(super) async fn submit(
        self: &Arc<Self>,
        posted_at: Instant,
        request: Request,
        transmission: Transmission,
    ) -> Result<Request, Error> {
        let submitted = self.change(|state, now| {
            state.admit()?;
            let id = request.id;
            match state.procedure.submit(
                Moment { instant: posted_at, ..now },
                request,
                Box::new(transmission),
            ) {
                Ok(()) => Ok(state.await_first_commit(id, posted_at)),
                Err(Busy::InFlight(other)) => Err(Error::InFlight(other)),
                Err(Busy::Full) => Err(Error::Overloaded),
            }
        });
        match submitted {
            Ok(stored) => stored.await.or(Err(Error::NotRecorded)),
            // The other request may itself be waiting for its first commit, which may fail.
            Err(Error::InFlight(other)) => {
                let is_stored = !lock(&self.state).is_new(other.id) || self.committed().await;
                Err(if is_stored { Error::InFlight(other) } else { Error::NotRecorded })
            }
            Err(error) => Err(error),
        }
    }

    /// Records a request that may not be sent.
    pub(super) async fn refuse(
        self: &Arc<Self>,
        posted_at: Instant,
        request: Request,
        cause: Cause,
    ) -> Result<Request, Error> {
        let stored = self.change(|state, now| {
            state.admit()?;
            let stored = state.await_first_commit(request.id, posted_at);
            state.procedure.submit_refused(now, request, cause);
            Ok::<_, Error>(stored)
        });
        stored?.await.or(Err(Error::NotRecorded))
    }

    /// Settles the request that a MESSAGE is about, or else keeps the MESSAGE for the record, with
    /// the reason. The future ends with the commit, and says whether that succeeded.
    pub(crate) fn receive(
        self: &Arc<Self>,
        evidence: Option<Evidence>,
        mut kept: UnmatchedMessage,
    ) -> (Match, impl Future<Output = bool> + use<>) {
        let (matched, committed) = self.change(|state, now| {
            let (procedure, desk) = (&mut state.procedure, &kept.dispatcher);
            let matched = evidence.map(|evidence| match evidence {
                Evidence::Outcome(outcome) => {
                    procedure.handle_outcome(now, desk, &outcome).map(|id| (id, None))
                }
                Evidence::CancelAnswered { user, is_accepted } => {
                    procedure.handle_cancel_answer(now, desk, user.as_ref(), is_accepted)
                }
            });
            match matched {
                Some(Ok((id, cancel))) => {
                    return (Match { request: Some(id), cancel }, state.await_next_commit());
                }
                Some(Err(why)) => {
                    (kept.code, kept.message) = (why.code().to_owned(), why.to_string())
                }
                None => {}
            }
            state.keep_unmatched(kept);
            (Match::default(), state.await_next_commit())
        });
        (matched, async { committed.await.is_ok() })
    }

    /// Settles the requests to locate that a report answers, and returns them.
    pub(crate) fn tell_of_position(
        self: &Arc<Self>,
        desk: &AccountName,
        report: &LocationReport,
    ) -> Vec<RequestId> {
        self.change(|state, now| state.procedure.handle_position(now, desk, report))
    }

    /// Finds the request that an incoming call is the result of, in memory.
    pub(crate) fn request_behind(&self, call: &VoiceCall) -> Option<RequestId> {
        lock(&self.state).procedure.request_behind(Instant::now(), call)
    }

    pub(crate) fn tell_of_call(self: &Arc<Self>, news: CallNews) {
        self.change(|state, now| state.handle_call(now, news));
    }

    /// Settles requests by the calls that a former leader's spool brings to the log late. A call of
    /// this gateway's has settled its request long before it ends, and changes nothing here.
    pub(crate) async fn follow(self: &Arc<Self>, mut log: Follower) {
        let calls = log.subscribe(|logged| logged.is(EventType::CallUpdated));
        loop {
            let (_, logged) = log.next_for(&calls).await;
            if logged.is(EventType::CallUpdated)
                && let Ok(call) = serde_json::from_str::<VoiceCall>(logged.event.data.get())
                && call.ended_at.is_some()
            {
                self.change(|state, now| state.procedure.restore_call(now, &call));
            }
        }
    }

    /// Changes the state, and starts whatever the procedure then asks for.
    fn change<T>(self: &Arc<Self>, change: impl FnOnce(&mut State, Moment) -> T) -> T {
        let mut state = lock(&self.state);
        let due_before = state.poll_timeout();
        let result = change(&mut state, clock::now());
        while let Some(action) = state.procedure.poll_action() {
            match action {
                Action::Record(record) => state.add_record(*record),
                Action::Check(id, transmission) => {
                    drop(tokio::spawn(self.clone().check(id, transmission)))
                }
                Action::Send(id, transmission) => {
                    drop(self.transmissions.spawn(self.clone().send(id, transmission)))
                }
            }
        }
        if state.has_work() {
            self.wake_committer.notify_one();
        }
        if state.poll_timeout().is_some_and(|due| due_before.is_none_or(|before| due < before)) {
            self.wake_timer.notify_one();
        }
        result
    }

    /// Waits for the commit of all that has happened so far, and says whether it succeeded.
    pub(crate) async fn committed(self: &Arc<Self>) -> bool {
        self.change(|state, _| state.await_next_commit()).await.is_ok()
    }

    async fn check(self: Arc<Self>, id: RequestId, transmission: Box<Transmission>) {
        let note = |code, words| {
            self.change(|state, now| state.procedure.handle_check_step(now, id, code, words))
        };
        let result = check::run(transmission, note).await;
        self.change(|state, now| state.procedure.handle_checked(now, id, result));
    }

    async fn send(self: Arc<Self>, id: RequestId, transmission: Box<Transmission>) {
        let delivery = transmission.send(id).await;
        self.change(|state, now| state.procedure.handle_delivery(now, id, delivery));
    }

    async fn keep_time(self: &Arc<Self>) {
        loop {
            let due = lock(&self.state).poll_timeout();
            tokio::select! {
                () = clock::sleep_until(due) => self.change(State::handle_timeout),
                () = self.wake_timer.notified() => {}
            }
        }
    }

    async fn keep_committing(self: &Arc<Self>) {
        loop {
            self.wake_committer.notified().await;
            if let Err(error) = self.commit().await {
                tracing::error!(%error, "cannot write to the database: no request is being sent");
                self.store.note_failed_write();
                // Whoever waits for an answer gets a try at once. What is left over can wait.
                let pause = time::Instant::now() + PAUSE_AFTER_FAILED_COMMIT;
                while !lock(&self.state).is_awaited()
                    && time::timeout_at(pause, self.wake_committer.notified()).await.is_ok()
                {
                }
                self.wake_committer.notify_one();
            }
        }
    }

    async fn commit(self: &Arc<Self>) -> Result<(), store::Error> {
        if !lock(&self.state).has_work() {
            return Ok(());
        }
        let transaction = self.store.begin().await;
        // What came during the wait for the lock would otherwise need a sync of its own.
        let (commit, is_in_doubt) = lock(&self.state).begin_commit();
        let result = async { commit.write(transaction?, is_in_doubt).await }.await;
        self.change(|state, now| state.end_commit(now, commit, &result));
        result
    }
}
