//! Carries out wishes so that none undoes another.
//!
//! A user's changes take turns. A job publishes only from a reading that it asked for during its
//! own turn, and keeps the turn until the network has answered its PUBLISH, even if its own time
//! has run out. A wish that is met already needs no turn, so it never waits behind a slow change.
//!
//! Some servers send no NOTIFY after a PUBLISH, so a change that stays unconfirmed is read again.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    time::{Duration, Instant},
};

use shared::{AffiliationStatus, Cause, McpttId};

use super::{Fulfilled, Goal, GroupList, Obstacle, Presence, Wish, unconfirmed::Unconfirmed};

/// A change is first read again this long after its PUBLISH was answered. Each pause is then doubled.
const FIRST_PAUSE: Duration = Duration::from_secs(1);

pub struct Coordinator {
    timeout: Duration,
    /// Makes this run's `p-id`s differ from every other's.
    nonce: u64,
    last_number: u64,
    /// Oldest first, which is also the order of their deadlines.
    jobs: BTreeMap<JobId, Job>,
    /// The first in each queue has the turn.
    turns: HashMap<McpttId, VecDeque<JobId>>,
    /// The PUBLISHes without a final response, by the job that sent them.
    unanswered: HashMap<JobId, (McpttId, usize)>,
    /// When to read each change again, with the pause that leads there.
    rereadings: BTreeSet<(Instant, JobId, Duration)>,
    unconfirmed: Unconfirmed,
    actions: VecDeque<Action>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(u64);

/// Names one subscription of a job, so that a NOTIFY of an earlier one is told apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ticket {
    pub job: JobId,
    number: u64,
}

#[derive(Debug, PartialEq)]
pub enum Action {
    /// Subscribe anew, in place of the job's earlier subscription, and call `handle_reading` with
    /// each NOTIFY in order.
    Subscribe(Ticket, McpttId),
    /// Send it once, then call `handle_published`.
    Publish(JobId, GroupList),
    /// We are about to change someone's groups, which belongs on the record.
    Announce(JobId, String),
    /// A change to this user or group went unannounced, so other subscriptions to it may be stale.
    Doubt(McpttId),
    /// End the job's subscription.
    Finish(JobId, Result<Fulfilled, Cause>),
}

struct Job {
    wish: Wish,
    deadline: Instant,
    phase: Phase,
    ticket: Option<Ticket>,
    /// The first that it has published for.
    device: Option<String>,
}

enum Phase {
    Reading { has_turn: bool },
    Queued,
    Confirming { is_taken_up: bool, is_reread: bool },
}

impl Coordinator {
    pub fn new(timeout: Duration, nonce: u64) -> Self {
        Self {
            timeout,
            nonce,
            last_number: 0,
            jobs: BTreeMap::new(),
            turns: HashMap::new(),
            unanswered: HashMap::new(),
            rereadings: BTreeSet::new(),
            unconfirmed: Unconfirmed::default(),
            actions: VecDeque::new(),
        }
    }

    pub fn submit(&mut self, now: Instant, wish: Wish) -> JobId {
        self.unconfirmed.expire(now);
        let id = JobId(self.next_number());
        let has_turn = wish.goal != Goal::Verify && !self.turns.contains_key(&wish.user);
        if has_turn {
            self.turns.insert(wish.user.clone(), [id].into());
        }
        let deadline = now + self.timeout;
        self.jobs
            .insert(id, Job { wish, deadline, phase: Phase::Queued, ticket: None, device: None });
        self.read(id, has_turn);
        id
    }

    pub fn handle_reading(&mut self, ticket: Ticket, reading: Result<Presence, Obstacle>) {
        let id = ticket.job;
        let Some(job) = self.jobs.get_mut(&id).filter(|job| job.ticket == Some(ticket)) else {
            return;
        };
        let (wish, publication_id) = (&job.wish, format!("{:016x}-{}", self.nonce, id.0));
        let reading = match job.phase {
            Phase::Reading { .. } => {
                reading.map(|presence| self.unconfirmed.add_to(wish, presence))
            }
            _ => reading,
        };
        let result = match (&mut job.phase, reading) {
            (Phase::Confirming { is_reread, .. }, Ok(presence)) if wish.is_met(&presence) => {
                if *is_reread {
                    self.actions
                        .extend([&wish.user, &wish.group].map(|it| Action::Doubt(it.clone())));
                }
                Ok(wish.fulfilled(true))
            }
            (Phase::Confirming { is_taken_up, .. }, Ok(presence)) => {
                let is_pending = wish.status(&presence) == Some(AffiliationStatus::Affiliating);
                *is_taken_up |= is_pending || presence.publication_id == Some(publication_id);
                if wish.goal == Goal::Deaffiliate || is_pending || !*is_taken_up {
                    return;
                }
                let reason = "the network dropped the group, of which they may not be a member";
                Err(wish.not_changed(&Obstacle::Failed(reason.to_owned())))
            }
            // The subscription is made anew, and may yet confirm in time.
            (Phase::Confirming { .. }, Err(_)) => return,
            (_, Ok(presence)) if wish.is_met(&presence) => Ok(wish.fulfilled(false)),
            (Phase::Queued, _) => return,
            (Phase::Reading { .. }, Err(obstacle)) => Err(wish.unreadable(&obstacle)),
            (&mut Phase::Reading { has_turn }, Ok(presence)) => match wish.plan(&presence) {
                Ok(plan) if has_turn => {
                    self.actions
                        .push_back(Action::Announce(id, wish.describe_plan(&presence, &plan)));
                    self.unanswered.insert(id, (wish.user.clone(), plan.len()));
                    self.unconfirmed.forget(wish);
                    job.device = plan.first().map(|(device, _)| device.clone());
                    self.actions.extend(plan.into_iter().map(|(device, groups)| {
                        let (user, publication_id) = (wish.user.clone(), publication_id.clone());
                        Action::Publish(id, GroupList { user, device, groups, publication_id })
                    }));
                    job.phase = Phase::Confirming { is_taken_up: false, is_reread: false };
                    return;
                }
                Ok(_) => return self.queue(id),
                Err(cause) => Err(cause),
            },
        };
        self.finish(id, result);
    }

    /// A 2xx proves nothing: only a NOTIFY does. Nor does silence, so it counts as `Ok`.
    pub fn handle_published(&mut self, now: Instant, id: JobId, result: Result<(), Obstacle>) {
        if let (Err(obstacle), Some(job)) = (result, self.jobs.get(&id)) {
            self.finish(id, Err(job.wish.not_changed(&obstacle)));
        }
        let Some((user, count)) = self.unanswered.remove(&id) else { return };
        if count > 1 {
            self.unanswered.insert(id, (user, count - 1));
        } else if self.jobs.contains_key(&id) {
            let pause = FIRST_PAUSE.min(self.timeout / 4);
            self.rereadings.insert((now + pause, id, pause));
        } else {
            self.leave_queue(id, &user);
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some((&id, job)) =
            self.jobs.first_key_value().filter(|(_, job)| job.deadline <= now)
        {
            let failed = |reason: &str| Obstacle::Failed(reason.to_owned());
            let cause = match job.phase {
                Phase::Reading { .. } => {
                    job.wish.unreadable(&failed("the network did not say in time"))
                }
                Phase::Queued => job.wish.not_changed(&failed("another change is still under way")),
                Phase::Confirming { .. } => {
                    self.unconfirmed.remember(now, &job.wish, job.device.clone());
                    job.wish.unconfirmed()
                }
            };
            self.finish(id, Err(cause));
        }
        while let Some(due @ (_, id, pause)) =
            self.rereadings.first().copied().filter(|it| it.0 <= now)
        {
            self.rereadings.remove(&due);
            if let Some(Job { phase: Phase::Confirming { is_reread, .. }, .. }) =
                self.jobs.get_mut(&id)
            {
                *is_reread = true;
                self.subscribe(id);
                self.rereadings.insert((now + 2 * pause, id, 2 * pause));
            }
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        let rereading = self.rereadings.first().map(|(due, ..)| *due);
        self.jobs.values().next().map(|job| job.deadline).into_iter().chain(rereading).min()
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    fn read(&mut self, id: JobId, has_turn: bool) {
        self.jobs.entry(id).and_modify(|job| job.phase = Phase::Reading { has_turn });
        self.subscribe(id);
    }

    fn subscribe(&mut self, id: JobId) {
        let ticket = Ticket { job: id, number: self.next_number() };
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.ticket = Some(ticket);
        self.actions.push_back(Action::Subscribe(ticket, job.wish.user.clone()));
    }

    fn queue(&mut self, id: JobId) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.phase = Phase::Queued;
        let queue = self.turns.entry(job.wish.user.clone()).or_default();
        queue.push_back(id);
        // The turn is free by now, but the reading may be from before the last change.
        if queue.len() == 1 {
            self.read(id, true);
        }
    }

    fn finish(&mut self, id: JobId, result: Result<Fulfilled, Cause>) {
        let Some(job) = self.jobs.remove(&id) else { return };
        self.actions.push_back(Action::Finish(id, result));
        if !self.unanswered.contains_key(&id) {
            self.leave_queue(id, &job.wish.user);
        }
    }

    fn leave_queue(&mut self, id: JobId, user: &McpttId) {
        let Some(queue) = self.turns.get_mut(user) else { return };
        let had_turn = queue.front() == Some(&id);
        queue.retain(|other| *other != id);
        match queue.front().copied() {
            Some(next) if had_turn => self.read(next, true),
            Some(_) => {}
            None => drop(self.turns.remove(user)),
        }
    }

    fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }
}
