//! Starting a roll call: who is in it, and whether it has been started already.

use std::collections::HashSet;

use ring::digest::{SHA256, digest};
use serde::Serialize;
use shared::{
    AccountName, EntryKind, InvalidField, InvalidPriority, Kind, McpttId, Timestamp,
    batch::{
        Batch, BatchFilter, BatchId, BatchState, BatchUpdate, Change, DEFAULT_INTERVAL_MS,
        INTERVALS_MS, MAX_MEMBERS, Member, Mode, NewBatch, Template,
    },
    fold,
};

use super::{Error, RollCalls, request_to};
use crate::{
    features::{directory::Index, requests::idempotency},
    store::{StoredAccount, batches::Receipt},
};

#[derive(Serialize)]
pub(crate) enum Start {
    New(Box<NewBatch>),
    /// A repeat of this roll call, for the members who were not heard from.
    Repeat(BatchId),
}

struct Plan {
    name: Option<String>,
    mode: Mode,
    interval_ms: Option<u32>,
    request: Template,
    repeats: Option<BatchId>,
    users: Vec<(McpttId, Option<String>)>,
}

impl RollCalls {
    /// Starts a roll call. If `key` has started one before, it returns that one and starts nothing.
    pub(crate) async fn start(
        &self,
        account: &StoredAccount,
        start: Start,
        key: Option<String>,
    ) -> Result<Batch, Error> {
        let dispatcher = &account.name;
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

        let plan = match start {
            Start::New(new) => self.plan(account, *new).await?,
            Start::Repeat(id) => self.plan_repeat(dispatcher, id).await?,
        };
        let running = BatchFilter {
            state: Some(BatchState::Running),
            dispatcher: Some(dispatcher.clone()),
            ..Default::default()
        };
        if !self.store.batches(&running, None, 1).await?.is_empty() {
            return Err(Error::Running);
        }

        let (batch, members) = plan.into_batch(dispatcher);
        let mut transaction = self.store.begin().await?;
        transaction.add_batch(&batch, &members, receipt.as_ref()).await?;
        let by = Some(dispatcher.clone());
        let update = BatchUpdate { change: Change::Started, by, batch, member: None };
        transaction.update_batch(&update).await?;
        transaction.commit().await?;
        Ok(update.batch)
    }

    async fn plan(&self, account: &StoredAccount, new: NewBatch) -> Result<Plan, Error> {
        let interval_ms = interval(&new)?;
        let mut request = new.request.clone();
        if !matches!(request.kind, Kind::Group | Kind::Private) {
            return Err(InvalidField::new("request.kind", "must be group or private").into());
        }
        if request.kind == Kind::Private && request.target.is_none() {
            request.target.clone_from(&account.mcptt_id);
        }
        let directory = self.directory.current().await?;
        let (field, name, mut users) = choose(new, &directory)?;

        let mut seen: HashSet<_> =
            account.mcptt_id.iter().chain(&request.target).cloned().collect();
        users.retain(|user| seen.insert(user.clone()));
        let Some(first) = users.first() else {
            return Err(InvalidField::new(field, "names nobody to call").into());
        };
        if users.len() > MAX_MEMBERS {
            let reason =
                format!("names {} users, and a roll call takes {MAX_MEMBERS}", users.len());
            return Err(InvalidField::new(field, reason).into());
        }
        let order = request_to(first.clone(), &request).validate();
        let order =
            order.map_err(|it| InvalidField { field: format!("request.{}", it.field), ..it })?;
        if !self.store.admits(order.priority.as_ref()).await? {
            return Err(InvalidField::new("request.priority", InvalidPriority).into());
        }

        let named = |user: McpttId| {
            let name = directory.get(&user).map(|entry| entry.name().to_owned());
            (user, name)
        };
        let mode = if interval_ms.is_some() { Mode::Paced } else { Mode::InTurn };
        let users = users.into_iter().map(named).collect();
        Ok(Plan { name, mode, interval_ms, request, repeats: None, users })
    }

    async fn plan_repeat(&self, dispatcher: &AccountName, id: BatchId) -> Result<Plan, Error> {
        let Batch { name, mode, interval_ms, request, .. } = self.own(dispatcher, id).await?;
        let unheard = self.store.members(id).await?.into_iter().filter(|it| it.heard_at.is_none());
        let users: Vec<_> = unheard.map(|member| (member.user, member.name)).collect();
        if users.is_empty() {
            return Err(Error::AllHeard);
        }
        Ok(Plan { name, mode, interval_ms, request, repeats: Some(id), users })
    }
}

fn interval(new: &NewBatch) -> Result<Option<u32>, InvalidField> {
    let invalid = |reason: &str| Err(InvalidField::new("interval_ms", reason));
    match (new.mode, new.interval_ms) {
        (Mode::InTurn, None) => Ok(None),
        (Mode::InTurn, Some(_)) => invalid("applies to a paced roll call only"),
        (Mode::Paced, Some(interval)) if !INTERVALS_MS.contains(&interval) => {
            invalid(&format!("must be from {} to {}", INTERVALS_MS.start(), INTERVALS_MS.end()))
        }
        (Mode::Paced, interval) => Ok(interval.or(Some(DEFAULT_INTERVAL_MS))),
    }
}

/// Picks the members. Returns the field that chose them, a name for the roll call, and the users in
/// the order of their turns.
fn choose(
    new: NewBatch,
    directory: &Index,
) -> Result<(&'static str, Option<String>, Vec<McpttId>), InvalidField> {
    match (new.users, new.group, new.tag) {
        (Some(users), None, None) => Ok(("users", None, users)),
        (None, Some(group), None) => {
            let unknown = || InvalidField::new("group", "has no document that lists its members");
            let members = directory.members(&group).ok_or_else(unknown)?;
            let by_name = directory.seen_by(None).search_among(members, "");
            let name = directory.get(&group).map_or(group.short(), |entry| entry.name());
            Ok(("group", Some(name.to_owned()), by_name.into_iter().map(|it| it.id).collect()))
        }
        (None, None, Some(tag)) => {
            let wanted = fold(tag.trim());
            let users = directory.entries().filter(|entry| {
                entry.kind == EntryKind::User && entry.tags().any(|tag| fold(tag) == wanted)
            });
            let users = users.map(|entry| entry.id.clone()).collect();
            Ok(("tag", Some(tag.trim().to_owned()), users))
        }
        _ => Err(InvalidField::new("users", "give exactly one of users, group and tag")),
    }
}

fn fingerprint(start: &Start) -> String {
    hex::encode(digest(&SHA256, &serde_json::to_vec(start).unwrap_or_default()))
}

impl Plan {
    fn into_batch(self, dispatcher: &AccountName) -> (Batch, Vec<Member>) {
        let waiting = |(position, (user, name))| Member {
            position,
            user,
            name,
            request: None,
            not_sent: None,
            heard_at: None,
        };
        let members: Vec<_> = (0..).zip(self.users).map(waiting).collect();
        let batch = Batch {
            id: BatchId(uuid::Uuid::now_v7()),
            dispatcher: dispatcher.clone(),
            created_at: Timestamp::now(),
            ended_at: None,
            revision: 1,
            name: self.name,
            mode: self.mode,
            interval_ms: self.interval_ms,
            request: self.request,
            repeats: self.repeats,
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
