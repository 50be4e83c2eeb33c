//! Runs the [`Procedure`] on real time, storage and SIP: write, then act.
//!
//! One task owns it. Each turn takes all that has happened, commits the records in one
//! transaction, and only then sends MESSAGEs and lets HTTP and SIP callers have their answers.

use std::{
    iter,
    time::{Duration, Instant},
};

use mcptt::{
    Outcome,
    procedure::{Action, Busy, CallNews, Delivery, LATE_OUTCOME_WINDOW, Moment, Procedure},
};
use shared::{CallId, Cause, Request, RequestId, Timestamp, UnmatchedMessage};
use tokio::{
    sync::{mpsc, oneshot},
    task::{JoinError, JoinSet},
    time,
};
use tokio_util::sync::CancellationToken;

use super::{
    Error,
    batch::{Batch, Reply},
    check::{self, Progress},
    transmission::Transmission,
};
use crate::{
    store::{self, Store},
    util::clock,
};

const MAX_WAITING_COMMANDS: usize = 8192;
/// A commit takes up to twice as many: before it has the write lock, and after.
const MAX_COMMANDS_AT_ONCE: usize = 256;
const PAUSE_AFTER_FAILED_COMMIT: Duration = Duration::from_millis(500);
/// How long a stopping gateway waits for SIP responses. Requests without one become `unknown`.
const DRAIN: Duration = Duration::from_secs(2);

pub(crate) struct Engine {
    procedure: Procedure<Box<Transmission>>,
    store: Store,
    batch: Batch,
    commands: mpsc::Receiver<Command>,
    transmissions: JoinSet<(RequestId, Delivery)>,
    check_reporter: mpsc::Sender<(RequestId, Progress)>,
    check_reports: mpsc::Receiver<(RequestId, Progress)>,
}

#[derive(Clone)]
pub(crate) struct EngineHandle(mpsc::Sender<Command>);

enum Command {
    Submit(Request, Box<Transmission>, Reply<Request>),
    Refuse(Request, Cause, Reply<Request>),
    Call(RequestId, CallId, CallNews),
    /// The message is kept for the record unless its outcome settles a request.
    Receive(Option<Outcome>, UnmatchedMessage, Reply<Option<RequestId>>),
}

/// What has happened since the engine last looked.
#[derive(Default)]
struct News {
    commands: Vec<Command>,
    deliveries: Vec<Result<(RequestId, Delivery), JoinError>>,
    reports: Vec<(RequestId, Progress)>,
}

impl EngineHandle {
    pub(super) async fn submit(
        &self,
        request: Request,
        it: Transmission,
    ) -> Result<Request, Error> {
        self.ask(|reply| Command::Submit(request, Box::new(it), reply)).await
    }

    pub(super) async fn refuse(&self, request: Request, cause: Cause) -> Result<Request, Error> {
        self.ask(|reply| Command::Refuse(request, cause, reply)).await
    }

    pub(crate) async fn tell_of_call(&self, request: RequestId, call: CallId, news: CallNews) {
        drop(self.0.send(Command::Call(request, call, news)).await);
    }

    /// Queues a MESSAGE from the network at once, so that their order holds. The future ends when
    /// it is committed, with the request that it settled.
    pub(crate) fn receive(
        &self,
        outcome: Option<Outcome>,
        message: UnmatchedMessage,
    ) -> impl Future<Output = Result<Option<RequestId>, Error>> + use<> {
        let (reply, answer) = oneshot::channel();
        let queued = self.0.try_send(Command::Receive(outcome, message, reply)).is_ok();
        Self::answer(queued, answer)
    }

    async fn ask<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Result<T, Error> {
        // Half of the queue is kept for outcomes, which cannot be asked for again.
        let has_room = self.0.capacity() > MAX_WAITING_COMMANDS / 2;
        let (reply, answer) = oneshot::channel();
        let queued = has_room && self.0.try_send(command(reply)).is_ok();
        Self::answer(queued, answer).await
    }

    async fn answer<T>(
        queued: bool,
        answer: oneshot::Receiver<Result<T, Error>>,
    ) -> Result<T, Error> {
        if queued {
            answer.await.unwrap_or(Err(Error::NotRecorded))
        } else {
            Err(Error::Overloaded)
        }
    }
}

impl Engine {
    /// Takes up what the last run left open, and commits what that changes.
    pub(crate) async fn recover(
        store: Store,
        outcome_timeout: Duration,
    ) -> Result<(Self, EngineHandle), store::Error> {
        let now = now();
        let mut procedure = Procedure::new(outcome_timeout);
        for request in store.open_requests(now.wall.before(LATE_OUTCOME_WINDOW)).await? {
            procedure.restore(now, request);
        }
        procedure.handle_timeout(now);
        let (handle, commands) = mpsc::channel(MAX_WAITING_COMMANDS);
        let (batch, transmissions) = (Batch::default(), JoinSet::new());
        let (check_reporter, check_reports) = mpsc::channel(MAX_COMMANDS_AT_ONCE);
        let mut engine = Self {
            procedure,
            store,
            batch,
            commands,
            transmissions,
            check_reporter,
            check_reports,
        };
        engine.act();
        engine.commit_and_act().await?;
        Ok((engine, EngineHandle(handle)))
    }

    pub(crate) async fn run(mut self, stop: CancellationToken) {
        while !stop.is_cancelled() {
            self.turn(stop.cancelled()).await;
        }
        let deadline = time::Instant::now() + DRAIN;
        while !self.is_idle() && time::Instant::now() < deadline {
            self.turn(time::sleep_until(deadline)).await;
        }
    }

    fn is_idle(&self) -> bool {
        self.transmissions.is_empty() && self.commands.is_empty() && self.batch.records.is_empty()
    }

    async fn turn(&mut self, interruption: impl Future<Output = ()>) {
        let due = match self.batch.records.is_empty() {
            true => self.procedure.poll_timeout(),
            false => Some(Instant::now() + PAUSE_AFTER_FAILED_COMMIT),
        };
        let mut news = News::default();
        tokio::select! {
            Some(command) = self.commands.recv() => news.commands.push(command),
            Some(report) = self.check_reports.recv() => news.reports.push(report),
            Some(delivery) = self.transmissions.join_next() => news.deliveries.push(delivery),
            () = clock::sleep_until(due) => {}
            () = interruption => {}
        }
        self.take_in(news).await;
        if let Err(error) = self.commit_and_act().await {
            tracing::error!(%error, "cannot write to the database: no request is being sent");
        }
    }

    /// Handles the news, and all else that is waiting.
    async fn take_in(&mut self, News { mut commands, mut deliveries, mut reports }: News) {
        let waiting = iter::from_fn(|| self.commands.try_recv().ok());
        commands.extend(waiting.take(MAX_COMMANDS_AT_ONCE - commands.len()));
        reports.extend(iter::from_fn(|| self.check_reports.try_recv().ok()));
        deliveries.extend(iter::from_fn(|| self.transmissions.try_join_next()));

        let now = now();
        for (id, delivery) in deliveries.into_iter().flatten() {
            self.procedure.handle_delivery(now, id, delivery);
        }
        for (id, progress) in reports {
            match progress {
                Progress::Step(code, words) => {
                    self.procedure.handle_check_step(now, id, code, words)
                }
                Progress::Done(result) => self.procedure.handle_checked(now, id, result),
            }
        }
        for command in commands {
            self.handle(now, command).await;
        }
        self.procedure.handle_timeout(now);
        self.act();
    }

    async fn handle(&mut self, now: Moment, command: Command) {
        match command {
            Command::Submit(.., reply) | Command::Refuse(.., reply) if self.batch.is_in_doubt => {
                drop(reply.send(Err(Error::NotRecorded)));
            }
            Command::Submit(request, transmission, reply) => {
                let id = request.id;
                match self.procedure.submit(now, request, transmission) {
                    Ok(()) => drop(self.batch.submitters.insert(id, reply)),
                    Err(Busy::InFlight(other)) => self.batch.repeats.push((other, reply)),
                    Err(Busy::Full) => drop(reply.send(Err(Error::Overloaded))),
                }
            }
            Command::Refuse(request, cause, reply) => {
                self.batch.submitters.insert(request.id, reply);
                self.procedure.submit_refused(now, request, cause);
            }
            Command::Call(id, call, news) => {
                if !self.procedure.handle_call(now, id, call, &news)
                    && let Some(request) = self.closed_request(id).await
                {
                    self.procedure.note_call(now, request, call, &news);
                }
            }
            Command::Receive(outcome, mut message, reply) => {
                match outcome.map(|it| self.procedure.handle_outcome(now, &message.dispatcher, &it))
                {
                    Some(Ok(id)) => return self.batch.acknowledgers.push((Some(id), reply)),
                    Some(Err(why)) => {
                        (message.code, message.message) = (why.code().to_owned(), why.to_string())
                    }
                    None => {}
                }
                self.batch.acknowledgers.push((None, reply));
                self.batch.unmatched.push(message);
            }
        }
    }

    /// As it now stands, which may be newer than what is committed.
    async fn closed_request(&mut self, id: RequestId) -> Option<Request> {
        self.act();
        match self.batch.records.iter().rfind(|record| record.request.id == id) {
            Some(record) => Some(record.request.clone()),
            None => self.store.request(id).await.ok()?,
        }
    }

    async fn commit_and_act(&mut self) -> Result<(), store::Error> {
        let result = self.commit().await;
        let ids: Vec<_> = self.batch.records.iter().map(|record| record.request.id).collect();
        self.batch.conclude(&result);
        let now = now();
        for id in ids {
            match result {
                Ok(()) => self.procedure.handle_committed(now, id),
                Err(_) if self.batch.is_in_doubt => self.procedure.handle_commit_in_doubt(now, id),
                Err(_) => self.procedure.handle_commit_failed(now, id),
            }
        }
        self.act();
        result
    }

    async fn commit(&mut self) -> Result<(), store::Error> {
        if self.batch.has_nothing_to_write() {
            return Ok(());
        }
        let transaction = self.store.begin().await?;
        // What came during the wait for the lock would otherwise need a sync of its own.
        self.take_in(News::default()).await;
        self.batch.commit(transaction).await
    }

    fn act(&mut self) {
        while let Some(action) = self.procedure.poll_action() {
            match action {
                Action::Record(record) => {
                    let (request, state) = (record.request.id, record.request.state);
                    tracing::debug!(%request, %state, step = record.step.code, "request");
                    self.batch.records.push(*record);
                }
                Action::Check(id, transmission) => {
                    tokio::spawn(check::run(
                        id,
                        transmission,
                        self.store.clone(),
                        self.check_reporter.clone(),
                    ));
                }
                Action::Send(id, transmission) => {
                    self.transmissions.spawn(async move { (id, transmission.send().await) });
                }
            }
        }
    }
}

fn now() -> Moment {
    Moment { instant: Instant::now(), wall: Timestamp::now() }
}
