//! The task that sends one roll call's requests.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::call::Command;
use shared::{
    AccountName, CallKind, Cause, CauseCode, Kind, Request, RequestId, State,
    batch::{Batch, BatchId, BatchState, Change, Member, Mode},
};

use super::{
    RollCalls, ended, halt, record, request_key, request_to,
    turn::{self, Call, Turn},
};
use crate::{
    features::requests::{self, Posting},
    store,
    util::clock,
};

type Result<T> = std::result::Result<T, store::Error>;

/// The interval for polling, since not all is an event: time passes, and a call may go unrecorded.
const LOOK_AGAIN: Duration = Duration::from_millis(500);

struct Runner {
    roll_calls: Arc<RollCalls>,
    dispatcher: AccountName,
    id: BatchId,
    /// When a paced batch may send again.
    due: Instant,
    /// The last request that was seen to have succeeded, and when that was.
    success_seen: Option<(RequestId, Instant)>,
}

enum Step {
    Again,
    Wait(Instant),
    Done,
}

pub(super) async fn run(roll_calls: Arc<RollCalls>, dispatcher: AccountName, id: BatchId) {
    let mut runner = Runner { roll_calls, dispatcher, id, due: Instant::now(), success_seen: None };
    let Err(error) = runner.run().await else { return };
    tracing::error!(batch = %id, %error, "the database failed: stopping a roll call");
    // To go on once the database is back would open microphones when nobody expects it.
    while runner.abandon().await.is_err() {
        tokio::time::sleep(LOOK_AGAIN).await;
    }
}

impl Runner {
    async fn run(&mut self) -> Result<()> {
        loop {
            let own = Some(self.dispatcher.clone());
            // Subscribing comes before the step reads, so that no change falls between the two.
            let news = self.roll_calls.feed.subscribe(move |logged| logged.account == own);
            let deadline = match self.step().await? {
                Step::Again => continue,
                Step::Wait(deadline) => deadline,
                Step::Done => return Ok(()),
            };
            tokio::select! {
                () = news.notified() => {}
                () = clock::sleep_until(Some(deadline)) => {}
            }
        }
    }

    async fn step(&mut self) -> Result<Step> {
        let _lock = self.roll_calls.lock(&self.dispatcher).await;
        let Some(batch) = self.running().await? else { return Ok(Step::Done) };
        let later = Step::Wait(Instant::now() + LOOK_AGAIN);
        if !self.close_turn(&batch).await? {
            return Ok(later);
        }
        let Some(member) = self.roll_calls.store.waiting_member(self.id).await? else {
            let batch = ended(batch, BatchState::Finished);
            record(&self.roll_calls.store, batch, Change::Finished, None, None).await?;
            return Ok(Step::Done);
        };
        if member.heard_at.is_some() {
            let cause = Cause::new(CauseCode::AlreadyHeard, "Not sent: already heard from.");
            return self.note(batch, Member { not_sent: Some(cause), ..member }).await;
        }
        match batch.mode {
            Mode::Paced if Instant::now() < self.due => Ok(Step::Wait(self.due)),
            Mode::InTurn if self.is_desk_busy().await? => Ok(later),
            // A gateway that stops hangs up its calls, which must not pass for the end of a turn.
            _ if self.roll_calls.stopping.is_cancelled() => Ok(Step::Done),
            _ => self.send(batch, member).await,
        }
    }

    /// Returns whether the last member's turn is over, and hangs up if only the call prolongs it.
    async fn close_turn(&mut self, batch: &Batch) -> Result<bool> {
        let Some(position) = batch.current else { return Ok(true) };
        let member = self.roll_calls.store.member(self.id, position).await?;
        let Some(request) = member.and_then(|member| member.request) else { return Ok(true) };
        let line = self.roll_calls.calls.line(&self.dispatcher);
        let live = line.calls(|call| call.request == Some(request.id)).pop();
        let call = match live.as_ref().map(|call| call.kind) {
            Some(CallKind::Private) => Call::LivePrivate,
            Some(CallKind::Group) => Call::LiveGroup,
            None => self.absent_call(&request).await?,
        };
        let turn = turn::judge(request.state, call, batch.moving_on);
        if let (Turn::HangUp, Some(call)) = (turn, live) {
            line.command(call.id, Command::End);
        }
        Ok(turn == Turn::Over)
    }

    async fn absent_call(&mut self, request: &Request) -> Result<Call> {
        let is_private = request.kind == Kind::Private;
        let Some(id) = request.call else {
            if !is_private || request.state != State::Succeeded {
                return Ok(Call::Unseen);
            }
            self.success_seen.take_if(|(id, _)| *id != request.id);
            let (_, seen_at) = self.success_seen.get_or_insert((request.id, Instant::now()));
            let is_expected = seen_at.elapsed() < turn::CALL_AFTER_OUTCOME;
            return Ok(if is_expected { Call::Expected } else { Call::Unseen });
        };
        let was_joined =
            self.roll_calls.store.call(id).await?.is_some_and(|it| it.answered_at.is_some());
        Ok(if is_private || was_joined { Call::Ended } else { Call::Unseen })
    }

    /// Whether a microphone outside this turn is open or may open: one that answered late, or that
    /// a roll call opened just before it was stopped.
    async fn is_desk_busy(&self) -> Result<bool> {
        let line = self.roll_calls.calls.line(&self.dispatcher);
        Ok(self.roll_calls.store.has_batch_request_in_flight(&self.dispatcher).await?
            || !line
                .calls(|call| call.kind == CallKind::Private && call.request.is_some())
                .is_empty())
    }

    async fn send(&mut self, batch: Batch, mut member: Member) -> Result<Step> {
        let store = &self.roll_calls.store;
        let Some(account) = store.account(&self.dispatcher).await?.filter(|it| !it.disabled) else {
            let cause =
                Cause::new(CauseCode::AccountDisabled, "The dispatcher's account was disabled.");
            return halt(store, batch, None, cause).await.map(|_| Step::Done);
        };
        let new = request_to(member.user.clone(), &batch.request);
        let key = request_key(self.id, &member);
        let result = self
            .roll_calls
            .requests
            .clone()
            .submit_once(Posting { account, new, posted_at: Instant::now() }, key)
            .await;
        self.due = Instant::now() + Duration::from_millis(batch.interval_ms.unwrap_or(0).into());
        (member.request, member.not_sent) = match result {
            Ok(request) => (Some(request), None),
            Err(requests::Error::Refused(request)) => (Some(*request.clone()), request.cause),
            Err(requests::Error::Store(error)) => return Err(error),
            Err(error) => (None, Some(Cause::new(code(&error), error.to_string()))),
        };
        self.note(batch, member).await
    }

    async fn note(&self, batch: Batch, member: Member) -> Result<Step> {
        let is_sent = member.not_sent.is_none();
        let change = if is_sent { Change::Sent } else { Change::NotSent };
        let current = (is_sent && batch.mode == Mode::InTurn).then_some(member.position);
        let batch = Batch { current, moving_on: false, ..batch };
        record(&self.roll_calls.store, batch, change, None, Some(member)).await.map(|_| Step::Again)
    }

    async fn abandon(&self) -> Result<()> {
        let _lock = self.roll_calls.lock(&self.dispatcher).await;
        let Some(batch) = self.running().await? else { return Ok(()) };
        let cause = Cause::new(CauseCode::StorageUnavailable, "The database was not available.");
        halt(&self.roll_calls.store, batch, None, cause).await.map(drop)
    }

    async fn running(&self) -> Result<Option<Batch>> {
        Ok(self.roll_calls.store.batch(self.id).await?.filter(|it| it.state == BatchState::Running))
    }
}

/// Gives the cause code that `POST /requests` answers this error with.
fn code(error: &requests::Error) -> CauseCode {
    use requests::Error::*;
    match error {
        Invalid(_) => CauseCode::InvalidField,
        Refused(_) => CauseCode::NotAllowed,
        InFlight(_) => CauseCode::InFlight,
        NoNetwork(_) => CauseCode::NoNetwork,
        Overloaded => CauseCode::Overloaded,
        NotRecorded | Store(_) => CauseCode::StorageUnavailable,
    }
}
