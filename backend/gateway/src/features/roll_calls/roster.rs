//! Starting a roll call: how it is to run, and whether it has been started already.

use std::collections::HashSet;

use ring::digest::{SHA256, digest};
use serde::Serialize;
use shared::{
    InvalidField, InvalidPriority, Kind, McpttId, Timestamp,
    batch::{
        Batch, BatchFilter, BatchId, BatchState, BatchUpdate, Change, DEFAULT_INTERVAL_MS,
        INTERVALS_MS, Member, Mode, NewBatch, Reminder, Template,
    },
};

use super::{Error, RollCalls, request_to};
use crate::{access::policy::Actor, features::requests::idempotency, store::batches::Receipt};

const MAX_REMINDERS: usize = 10;

#[derive(Serialize)]
pub(crate) enum Start {
    New(Box<NewBatch>),
    /// A repeat of this roll call, for the members who were not heard from.
    Repeat(BatchId),
    /// A new roll call like this one, of all its members.
    Again(BatchId),
}

type Plan = (Batch, Vec<Member>);

/// What a roll call has in common with its repeats.
struct Manner {
    name: Option<String>,
    mode: Mode,
    interval_ms: Option<u32>,
    request: Template,
    checklist: bool,
    remind_after_s: Option<u32>,
}

impl RollCalls {
    /// Starts a roll call. If `key` has started one before, it returns that one and starts nothing.
    pub(crate) async fn start(
        &self,
        actor: &Actor,
        start: Start,
        key: Option<String>,
    ) -> Result<Batch, Error> {
        let dispatcher = &actor.desk.name;
        let receipt = key.map(|key| Receipt { key, fingerprint: fingerprint(&start) });
        let _lock = self.lock(dispatcher).await;
        if let Some(Receipt { key, fingerprint }) = &receipt
            && let Some((first, its_fingerprint)) =
                self.store.batch_with_key(dispatcher, key).await?
        {
            let reused =
                InvalidField::new(idempotency::HEADER, "was used before, with another body");
            return if its_fingerprint == *fingerprint { Ok(first) } else { Err(reused.into()) };
        }

        let (mut replaced, is_repeat) = (None, matches!(start, Start::Repeat(_)));
        let (batch, members) = match start {
            Start::New(new) => self.plan(actor, *new).await?,
            Start::Repeat(id) => self.plan_repeat(actor, id).await?,
            Start::Again(id) => {
                let first =
                    self.store.batch_family(self.own(dispatcher, id).await?).await?.remove(0);
                let members = self.store.members(*replaced.insert(first.id)).await?;
                Manner::of(first).plan(
                    actor,
                    None,
                    members.into_iter().map(|it| waiting(it.user, it.name)),
                )
            }
        };
        let running = BatchFilter { state: Some(BatchState::Running), ..Default::default() };
        if !self.store.batches(&running, &Some(vec![dispatcher.clone()]), None, 1).await?.is_empty()
        {
            return Err(Error::Running);
        }

        let mut transaction = self.store.begin().await?;
        transaction.add_batch(&batch, &members, receipt.as_ref()).await?;
        let by = Some(actor.name().clone());
        let update = BatchUpdate { change: Change::Started, by, batch, member: None };
        transaction.update_batch(&update).await?;
        transaction.commit().await?;
        if !is_repeat {
            self.remind(&update.batch, replaced);
        }
        Ok(update.batch)
    }

    /// Sets a new roll call's reminder, if it has one, and drops that of the one which it replaces.
    fn remind(&self, batch: &Batch, replaced: Option<BatchId>) {
        let reminder = |seconds| Reminder {
            batch: batch.id,
            name: batch.name.clone(),
            due_at: Timestamp(batch.created_at.0 + i64::from(seconds) * 1000),
        };
        self.desk_boards.change(&batch.dispatcher, |board| {
            board.reminders.retain(|it| {
                Some(it.batch) != replaced && (it.name.is_none() || it.name != batch.name)
            });
            board.reminders.splice(..0, batch.remind_after_s.map(reminder));
            board.reminders.truncate(MAX_REMINDERS);
        });
    }

    async fn plan(&self, actor: &Actor, new: NewBatch) -> Result<Plan, Error> {
        let (mode, interval_ms, mut request) = procedure(&new)?;
        new.remind_after_s
            .map_or(Ok(()), |it| InvalidField::check_range("remind_after_s", it, 1..=86_400))?;
        if request.kind == Kind::Private && request.target.is_none() {
            request.target.clone_from(&actor.desk.mcptt_id);
        }
        let directory = self.directory.current().await?;
        if request.target.as_ref().is_some_and(|it| directory.is_preconfigured_only(it)) {
            return Err(InvalidField::new("request.target", "is for preconfigured use only").into());
        }
        let (name, users) = self.choose(actor, &new, request.target.as_ref(), &directory).await?;
        if let Some(first) = users.first().filter(|_| !new.checklist) {
            let order = request_to(first.clone(), &request).validate();
            let order = order
                .map_err(|it| InvalidField { field: format!("request.{}", it.field), ..it })?;
            if !self.store.admits(order.priority.as_ref()).await? {
                return Err(InvalidField::new("request.priority", InvalidPriority).into());
            }
        }
        let NewBatch { checklist, remind_after_s, .. } = new;
        let manner = Manner { name, mode, interval_ms, request, checklist, remind_after_s };
        let member = |user: McpttId| {
            waiting(user.clone(), directory.get(&user).map(|it| it.name().to_owned()))
        };
        Ok(manner.plan(actor, None, users.into_iter().map(member)))
    }

    /// Plans a roll call of those whom neither the first one nor any repeat has marked.
    async fn plan_repeat(&self, actor: &Actor, id: BatchId) -> Result<Plan, Error> {
        let (batch, mut members) = (self.own(&actor.desk.name, id).await?, Vec::new());
        for relative in self.store.batch_family(batch.clone()).await? {
            members.extend(self.store.members(relative.id).await?);
        }
        let mut settled: HashSet<_> =
            members.iter().filter(|it| it.heard_at.is_some()).map(|it| it.user.clone()).collect();
        members.retain(|it| settled.insert(it.user.clone()));
        if members.is_empty() {
            return Err(Error::AllHeard);
        }
        let again =
            |it: Member| Member { transmitted_at: it.transmitted_at, ..waiting(it.user, it.name) };
        Ok(Manner::of(batch).plan(actor, Some(id), members.into_iter().map(again)))
    }
}

/// Reads how a roll call is to run: its mode, its interval and its request.
fn procedure(new: &NewBatch) -> Result<(Mode, Option<u32>, Template), InvalidField> {
    let invalid = |field, reason: &str| Err(InvalidField::new(field, reason));
    match (new.checklist, new.mode, new.interval_ms, new.request.clone()) {
        (true, None, None, None) => Ok((Mode::InTurn, None, Template::plain(Kind::Private))),
        (true, ..) => {
            invalid("checklist", "sends nothing, so it takes no mode, interval or request")
        }
        (_, None, ..) => invalid("mode", "is required"),
        (.., None) => invalid("request", "is required"),
        (_, Some(Mode::InTurn), Some(_), _) => {
            invalid("interval_ms", "applies to a paced roll call only")
        }
        (.., Some(request)) if !request.kind.is_call() => {
            invalid("request.kind", "must be group or private")
        }
        (_, Some(Mode::InTurn), None, Some(request)) => Ok((Mode::InTurn, None, request)),
        (_, Some(Mode::Paced), interval, Some(request)) => {
            let interval = interval.unwrap_or(DEFAULT_INTERVAL_MS);
            InvalidField::check_range("interval_ms", interval, INTERVALS_MS)?;
            Ok((Mode::Paced, Some(interval), request))
        }
    }
}

fn fingerprint(start: &Start) -> String {
    hex::encode(digest(&SHA256, &serde_json::to_vec(start).unwrap_or_default()))
}

fn waiting(user: McpttId, name: Option<String>) -> Member {
    Member {
        position: 0,
        user,
        name,
        request: None,
        not_sent: None,
        heard_at: None,
        transmitted_at: None,
    }
}

impl Manner {
    fn of(
        Batch { name, mode, interval_ms, request, checklist, remind_after_s, .. }: Batch,
    ) -> Self {
        Self { name, mode, interval_ms, request, checklist, remind_after_s }
    }

    fn plan(
        self,
        actor: &Actor,
        repeats: Option<BatchId>,
        members: impl Iterator<Item = Member>,
    ) -> Plan {
        let members =
            Vec::from_iter((0..).zip(members).map(|(position, it)| Member { position, ..it }));
        let batch = Batch {
            id: BatchId(uuid::Uuid::now_v7()),
            dispatcher: actor.desk.name.clone(),
            operator: Some(actor.name().clone()),
            created_at: Timestamp::now(),
            ended_at: None,
            revision: 1,
            name: self.name,
            mode: self.mode,
            interval_ms: self.interval_ms,
            request: self.request,
            checklist: self.checklist,
            remind_after_s: self.remind_after_s,
            repeats,
            state: BatchState::Running,
            cause: None,
            current: None,
            moving_on: false,
            member_count: members.len() as u32,
            heard_count: 0,
        };
        (batch, members)
    }
}
