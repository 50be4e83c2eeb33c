//! Finds the account behind a session or a token.
//!
//! One task reads credentials for everyone, in batches, and keeps the last answer for each. So a
//! locked table costs one connection, and the live path has an answer while the database gives none.

use std::{
    collections::{HashMap, HashSet},
    mem,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use shared::Timestamp;
use tokio::{
    sync::{Notify, oneshot, watch},
    time::{self, timeout},
};

use super::credential::{Presented, SESSION_IDLE_MS};
use crate::{
    store::{self, CredentialKind, Holder, Store},
    util::sync::lock,
};

/// An answer counts as current for this long, unless this process has changed access since.
const CURRENT_FOR: Duration = Duration::from_millis(20);
/// How long a caller waits for the database if the last known answer will not do.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long a read may take before the live path goes on with the last known answer.
const LIVE_PATIENCE: Duration = Duration::from_millis(500);
/// The credentials that are in use are read again at this interval, which ends a revoked one's sockets.
const RECHECK_INTERVAL: Duration = Duration::from_millis(500);
const IN_USE_FOR: Duration = Duration::from_secs(2);
/// The other known credentials are read again at this interval, and at each change of access.
const FULL_RECHECK_INTERVAL: Duration = Duration::from_secs(5);
/// Past this many known credentials, the least recently used are forgotten.
const MAX_KNOWN: usize = 10_000;
/// How exact the time of a credential's last use is, and so how often it is written.
const USE_PRECISION_MS: i64 = 60_000;

/// A session that has been handed over stands for the relief's for this long, so that its sockets and
/// the HTTP requests on their way are not cut off.
const HANDOVER_GRACE: Duration = Duration::from_secs(10);

type Answer = Option<Arc<Holder>>;

pub(crate) struct Holders {
    store: Store,
    access_changes: watch::Receiver<u64>,
    state: Mutex<State>,
    wake_reader: Notify,
}

#[derive(Default)]
struct State {
    /// The credentials that were valid when they were last read.
    known: HashMap<Presented, Known>,
    /// The callers who wait for the next read. A read that fails drops them.
    waiting: Vec<(Presented, oneshot::Sender<Answer>)>,
    /// Since when the reader has had no answer from the database.
    unanswered_since: Option<Instant>,
    unrecorded_uses: HashMap<Presented, Timestamp>,
    /// The sessions that have just been handed over, each with its successor and the time.
    successors: HashMap<Presented, (Presented, Instant)>,
}

struct Known {
    holder: Arc<Holder>,
    /// When the read began, and how many changes of access there had been by then.
    read: (Instant, u64),
    used_at: Instant,
}

impl Holders {
    pub(crate) fn new(store: Store) -> Self {
        let (access_changes, (state, wake_reader)) = (store.access_changes(), Default::default());
        Self { store, access_changes, state, wake_reader }
    }

    /// Finds the holder as the database has it now. `None` means that the credential is not valid.
    pub(crate) async fn confirmed(&self, presented: &Presented) -> Result<Answer, store::Error> {
        let changes = *self.access_changes.borrow();
        let answer = {
            let mut state = lock(&self.state);
            let is_current = |it: &Known| it.read.0.elapsed() < CURRENT_FOR && it.read.1 == changes;
            if state.known.get(presented).is_some_and(is_current) {
                return Ok(state.use_known(presented));
            }
            let (reply, answer) = oneshot::channel();
            state.waiting.push((presented.clone(), reply));
            answer
        };
        self.wake_reader.notify_one();
        timeout(PATIENCE, answer).await.ok().and_then(Result::ok).ok_or(store::Error::Silent)
    }

    /// As [`Self::confirmed`], but the last known answer holds if the database is slow or away.
    pub(crate) async fn last_known_or_better(
        &self,
        presented: &Presented,
    ) -> Result<Answer, store::Error> {
        if self.last_known(presented).is_none() {
            return self.confirmed(presented).await;
        }
        let unanswered_since = lock(&self.state).unanswered_since;
        let patience = LIVE_PATIENCE
            .saturating_sub(unanswered_since.map_or(Duration::ZERO, |it| it.elapsed()));
        if !patience.is_zero()
            && let Ok(Ok(answer)) = timeout(patience, self.confirmed(presented)).await
        {
            return Ok(answer);
        }
        Ok(self.last_known(presented))
    }

    /// Gives the last known answer at once. Asking keeps the credential among those that are rechecked.
    pub(crate) fn last_known(&self, presented: &Presented) -> Answer {
        lock(&self.state).use_known(presented)
    }

    pub(crate) fn hand_over(&self, from: Presented, to: Presented) {
        let successors = &mut lock(&self.state).successors;
        successors.retain(|_, (_, at)| at.elapsed() < HANDOVER_GRACE);
        successors.insert(from, (to, Instant::now()));
    }

    /// Replaces a session that has just been handed over by the relief's, and tells whether it did.
    pub(crate) fn follow_handover(&self, presented: &mut Presented) -> bool {
        let (state, mut is_replaced) = (lock(&self.state), false);
        while let Some((next, _)) =
            state.successors.get(presented).filter(|(_, at)| at.elapsed() < HANDOVER_GRACE)
        {
            presented.clone_from(next);
            is_replaced = true;
        }
        is_replaced
    }

    pub(super) async fn run(&self) {
        tokio::join!(self.keep_reading(), self.keep_recording_uses());
    }

    async fn keep_reading(&self) {
        let (mut rechecks, mut access_changes) =
            (time::interval(RECHECK_INTERVAL), self.store.access_changes());
        rechecks.set_missed_tick_behavior(time::MissedTickBehavior::Delay);
        let mut full_recheck_due = Instant::now();
        loop {
            let used_within = tokio::select! {
                biased;
                _ = access_changes.changed() => Some(Duration::MAX),
                _ = rechecks.tick() => Some(if Instant::now() < full_recheck_due { IN_USE_FOR } else { Duration::MAX }),
                () = self.wake_reader.notified() => None,
            };
            let is_read = self.read(used_within).await;
            if used_within == Some(Duration::MAX) {
                full_recheck_due =
                    Instant::now() + if is_read { FULL_RECHECK_INTERVAL } else { Duration::ZERO };
            }
        }
    }

    /// Reads the credentials that callers wait for, and the known ones that were used within a time.
    async fn read(&self, used_within: Option<Duration>) -> bool {
        let read = (Instant::now(), *self.access_changes.borrow());
        let (waiting, asked) = lock(&self.state).begin_read(read.0, used_within);
        let digests: Vec<_> = asked.iter().map(|presented| &presented.digest[..]).collect();
        let Ok(found) = self.store.holders(&digests).await else { return false };
        let found: HashMap<_, _> =
            found.into_iter().map(|(digest, it)| (digest, Arc::new(it))).collect();

        let mut state = lock(&self.state);
        state.unanswered_since = None;
        for presented in asked {
            let used_at = state.known.remove(&presented).map_or(read.0, |known| known.used_at);
            let holder =
                found.get(&presented.digest).filter(|holder| holder.kind == presented.kind);
            state
                .known
                .extend(holder.cloned().map(|holder| (presented, Known { holder, read, used_at })));
        }
        for (presented, reply) in waiting {
            drop(reply.send(state.use_known(&presented)));
        }
        state.forget_least_used();
        true
    }

    async fn keep_recording_uses(&self) {
        loop {
            time::sleep(RECHECK_INTERVAL).await;
            // A locked table would hold this write, and with it the write lock that alerts need.
            let is_answering =
                lock(&self.state).unanswered_since.is_none_or(|it| it.elapsed() < CURRENT_FOR);
            if is_answering
                && self.store.is_writable()
                && let Err(error) = self.record_uses().await
            {
                tracing::warn!(%error, "cannot record the use of sessions and tokens");
            }
        }
    }

    async fn record_uses(&self) -> Result<(), store::Error> {
        let uses = mem::take(&mut lock(&self.state).unrecorded_uses);
        if uses.is_empty() {
            return Ok(());
        }
        let mut transaction = self.store.begin().await?;
        for (Presented { kind, digest }, at) in uses {
            let renewed = (kind == CredentialKind::Session).then_some(at.0 + SESSION_IDLE_MS);
            transaction.record_use(&digest, at, renewed.map(Timestamp)).await?;
        }
        transaction.commit().await
    }
}

impl State {
    fn use_known(&mut self, presented: &Presented) -> Answer {
        let (known, now) = (self.known.get_mut(presented)?, Timestamp::now());
        let terms = &known.holder.terms;
        if terms.expires_at.is_some_and(|end| end <= now) {
            return None;
        }
        if terms.last_used_at.is_none_or(|last| (now.0 - last.0).abs() >= USE_PRECISION_MS) {
            self.unrecorded_uses.insert(presented.clone(), now);
        }
        known.used_at = Instant::now();
        Some(known.holder.clone())
    }

    /// Takes the waiting callers, and lists the credentials to read.
    fn begin_read(
        &mut self,
        now: Instant,
        used_within: Option<Duration>,
    ) -> (Vec<(Presented, oneshot::Sender<Answer>)>, HashSet<Presented>) {
        self.unanswered_since.get_or_insert(now);
        let waiting = mem::take(&mut self.waiting);
        let mut asked: HashSet<_> =
            waiting.iter().map(|(presented, _)| presented.clone()).collect();
        if let Some(span) = used_within {
            let used = self.known.iter().filter(|(_, known)| now - known.used_at < span);
            asked.extend(used.map(|(presented, _)| presented.clone()));
        }
        (waiting, asked)
    }

    fn forget_least_used(&mut self) {
        if self.known.len() > MAX_KNOWN {
            let mut uses: Vec<_> = self.known.values().map(|known| known.used_at).collect();
            let oldest_kept = *uses.select_nth_unstable(MAX_KNOWN / 10).1;
            self.known.retain(|_, known| known.used_at >= oldest_kept);
        }
    }
}
