//! The task that sends one roll call's requests.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::call::Command;
use shared::{
    AccountName, CallKind, Cause, CauseCode, Kind, Request, RequestId, State, VoiceCall,
    batch::{Batch, BatchId, BatchState, Change, Member, Mode, Running},
};

use super::{
    RollCalls, Underway, ended, halt, record, request_key, request_to,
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
/// A roll call that has waited this long for a console stops, since nobody expects it any more.
const LONGEST_PAUSE: Duration = Duration::from_mins(10);

struct Runner {
    roll_calls: Arc<RollCalls>,
    dispatcher: AccountName,
    id: BatchId,
    /// When a paced batch may send again.
    due: Instant,
    /// The last request that was seen to have succeeded, and when that was.
    success_seen: Option<(RequestId, Instant)>,
    /// Whether somebody is meant to listen at the desk, so that it pauses while nobody does.
    needs_console: bool,
    paused_at: Option<Instant>,
    /// A checklist sends nothing, so it outlasts an outage of the database.
    is_checklist: bool,
}

enum Step {
    Again,
    Wait(Instant),
    /// Something holds the next request up, which the dispatcher can mend.
    Held(Cause),
    Done,
}

pub(super) async fn run(roll_calls: Arc<RollCalls>, batch: Batch) {
    let Batch { id, dispatcher, request, checklist: is_checklist, .. } = batch;
    let (desk, is_attended) = (
        roll_calls.requests.desks.ready(&dispatcher),
        roll_calls.calls.line(&dispatcher).is_attended(),
    );
    let needs_console = is_attended
        || desk.as_ref().is_some_and(|desk| request.target.as_ref() == Some(&desk.mcptt_id));
    // The answers on a group would be inaudible at a desk that is not on it.
    if let Some((desk, group)) =
        desk.zip(request.target).filter(|_| is_attended && request.kind == Kind::Group)
    {
        let affiliations = &roll_calls.requests.affiliations;
        if !affiliations.groups_of(&dispatcher).contains(&group) {
            drop(affiliations.join_for_call(&desk, &group).await);
        }
    }
    let mut runner = Runner {
        roll_calls,
        dispatcher,
        id,
        due: Instant::now(),
        success_seen: None,
        needs_console,
        paused_at: None,
        is_checklist,
    };
    let result = runner.run().await;
    runner
        .roll_calls
        .underway
        .send_modify(|underway| underway.retain(|_, it| it.shown.batch.id != id));
    let Err(error) = result else { return };
    tracing::error!(batch = %id, %error, "the database failed: stopping a roll call");
    // To go on once the database is back would open microphones when nobody expects it.
    while runner.abandon().await.is_err() {
        tokio::time::sleep(LOOK_AGAIN).await;
    }
}

/// Whether a call has a microphone open that a request has opened.
pub(super) fn is_in_the_way(call: &VoiceCall) -> bool {
    call.kind == CallKind::Private && call.request.is_some()
}

impl Runner {
    async fn run(&mut self) -> Result<()> {
        loop {
            let own = Some(self.dispatcher.clone());
            // Subscribing comes before the step reads, so that no change falls between the two.
            let news = self.roll_calls.feed.subscribe(move |logged| logged.account == own);
            let deadline = match self.show_step().await {
                Ok(Step::Again) => continue,
                Ok(Step::Wait(deadline)) => deadline,
                Ok(Step::Done) => return Ok(()),
                Err(error) if !self.is_checklist => return Err(error),
                Ok(Step::Held(_)) | Err(_) => Instant::now() + LOOK_AGAIN,
            };
            tokio::select! {
                () = news.notified() => {}
                () = clock::sleep_until(Some(deadline)) => {}
            }
        }
    }

    /// Takes a step, and shows on the desk's board where the roll call stands.
    async fn show_step(&mut self) -> Result<Step> {
        let _lock = self.roll_calls.lock(&self.dispatcher).await;
        let Some(batch) = self.running().await? else { return Ok(Step::Done) };
        let member = match batch.current {
            Some(position) => self.roll_calls.store.member(self.id, position).await?,
            None => None,
        };
        let step = self.step(batch.clone(), member.as_ref()).await?;
        let waiting = if let Step::Held(cause) = &step { Some(cause.clone()) } else { None };
        let shown = Running { batch, member, waiting };
        self.roll_calls.underway.send_if_modified(|underway| {
            let before =
                underway.remove(&self.dispatcher).filter(|it| it.shown.batch.id == self.id);
            let is_news = before.as_ref().is_none_or(|it| it.shown != shown);
            let beside = before.map(|it| it.beside).unwrap_or_default();
            underway.insert(self.dispatcher.clone(), Underway { shown, beside });
            is_news
        });
        Ok(step)
    }

    async fn step(&mut self, batch: Batch, current: Option<&Member>) -> Result<Step> {
        let is_unfinished = match batch.checklist {
            true => batch.heard_count < batch.member_count,
            false => !self.close_turn(&batch, current).await?,
        };
        if is_unfinished {
            return Ok(Step::Wait(Instant::now() + LOOK_AGAIN));
        }
        let Some(member) =
            self.roll_calls.store.waiting_member(self.id).await?.filter(|_| !batch.checklist)
        else {
            let batch = ended(batch, BatchState::Finished);
            record(&self.roll_calls.store, batch, Change::Finished, None, None).await?;
            return Ok(Step::Done);
        };
        if member.heard_at.is_some() {
            let cause = Cause::new(CauseCode::AlreadyHeard, "Not sent: already heard from.");
            return self.note(batch, Member { not_sent: Some(cause), ..member }).await;
        }
        // A gateway that stops hangs up its calls, which must not pass for the end of a turn.
        if self.roll_calls.stopping.is_cancelled() {
            return Ok(Step::Done);
        } else if self.needs_console && !self.roll_calls.calls.line(&self.dispatcher).is_attended()
        {
            return self.pause(batch).await;
        }
        self.paused_at = None;
        if batch.mode == Mode::InTurn
            && let Some(words) = self.other_call().await?
        {
            return Ok(Step::Held(Cause::new(CauseCode::OtherCall, words)));
        } else if Instant::now() < self.due {
            return Ok(Step::Wait(self.due));
        }
        self.send(batch, member).await
    }

    async fn pause(&mut self, batch: Batch) -> Result<Step> {
        if self.paused_at.get_or_insert_with(Instant::now).elapsed() < LONGEST_PAUSE {
            return Ok(Step::Held(Cause::new(
                CauseCode::NoConsole,
                "Paused: no console is open at this desk.",
            )));
        }
        let cause = Cause::new(CauseCode::NoConsole, "No console was open for ten minutes.");
        halt(&self.roll_calls.store, batch, None, cause).await.map(|_| Step::Done)
    }

    /// Returns whether the last member's turn is over, and hangs up if only the call prolongs it.
    async fn close_turn(&mut self, batch: &Batch, member: Option<&Member>) -> Result<bool> {
        let Some(request) = member.and_then(|member| member.request.as_ref()) else {
            return Ok(true);
        };
        let line = self.roll_calls.calls.line(&self.dispatcher);
        let live = line.calls(|call| call.request == Some(request.id)).pop();
        let call = match live.as_ref().map(|call| call.kind) {
            Some(CallKind::Private) => Call::LivePrivate,
            Some(CallKind::Group) => Call::LiveGroup,
            None => self.absent_call(request).await?,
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

    /// Says which microphone outside this turn is open or may open, if any: that of a single request,
    /// one that answered late, or one that a roll call opened just before it was stopped.
    async fn other_call(&self) -> Result<Option<String>> {
        let beside =
            self.roll_calls.underway.borrow().get(&self.dispatcher).map(|it| it.beside.clone());
        let (beside, line) =
            (beside.unwrap_or_default(), self.roll_calls.calls.line(&self.dispatcher));
        let is_in_flight =
            self.roll_calls.store.has_batch_request_in_flight(&self.dispatcher).await?;
        Ok(match line.calls(|call| is_in_the_way(call) && !beside.contains(&call.id)).pop() {
            Some(call) => Some(format!("Waiting for the call with {} to end.", call.label())),
            None => is_in_flight
                .then(|| "Waiting for the result of an earlier roll call's request.".to_owned()),
        })
    }

    async fn send(&mut self, batch: Batch, mut member: Member) -> Result<Step> {
        let store = &self.roll_calls.store;
        let operator = batch.operator.as_ref().unwrap_or(&self.dispatcher);
        let Some(actor) = self.roll_calls.agencies.actor_now(operator, &self.dispatcher).await?
        else {
            let words = "The dispatcher's account was disabled, or may no longer staff this desk.";
            let cause = Cause::new(CauseCode::AccountDisabled, words);
            return halt(store, batch, None, cause).await.map(|_| Step::Done);
        };
        let new = request_to(member.user.clone(), &batch.request);
        let key = request_key(self.id, &member);
        let result = self
            .roll_calls
            .requests
            .clone()
            .submit_once(Posting { actor, new, posted_at: Instant::now() }, key)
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
        NoHolder(cause) => cause.code.clone(),
        Invalid(_) => CauseCode::InvalidField,
        Refused(_) => CauseCode::NotAllowed,
        InFlight(_) => CauseCode::InFlight,
        NoNetwork(_) => CauseCode::NoNetwork,
        Overloaded => CauseCode::Overloaded,
        NotRecorded | Store(_) => CauseCode::StorageUnavailable,
    }
}
