//! Runs the [`Coordinator`] on real time and SIP. One task serves every desk, so that two
//! dispatchers' changes to one user take turns.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::affiliation::{
    self, Action, Coordinator, Fulfilled, GroupList, JobId, Obstacle, Presence, Ticket, Wish,
};
use shared::{Cause, CauseCode, EntryKind};
use sip::{SendError, Tap};
use tokio::sync::{mpsc, oneshot};
use tokio_util::task::AbortOnDropHandle;

use super::watches::Watches;
use crate::{
    network::{desks::Desk, outbox::Status, presence::PresenceSubscription},
    util::clock,
};

/// The limit on checks and changes under way. As many again may wait in the queue.
const MAX_JOBS: usize = 2048;

pub(crate) struct Changer {
    coordinator: Coordinator,
    orders: mpsc::Receiver<Order>,
    jobs: HashMap<JobId, Running>,
    reporter: mpsc::Sender<Report>,
    reports: mpsc::Receiver<Report>,
}

pub(super) type Orders = mpsc::Sender<Order>;

/// A check or a change of affiliation that has not started, and the desk that is to make it.
pub(crate) struct Task {
    pub(super) orders: Orders,
    pub(super) desk: Arc<Desk>,
    pub(super) wish: Box<Wish>,
    pub(super) tap: Option<Tap>,
}

/// A started task. Dropping this does not stop it.
pub(crate) struct Job {
    announcement: oneshot::Receiver<String>,
    result: oneshot::Receiver<Result<Fulfilled, Cause>>,
}

pub(super) struct Order(Box<Wish>, Running);

struct Running {
    desk: Arc<Desk>,
    tap: Option<Tap>,
    announcement: Option<oneshot::Sender<String>>,
    result: oneshot::Sender<Result<Fulfilled, Cause>>,
    subscription: Option<AbortOnDropHandle<()>>,
}

enum Report {
    Reading(Ticket, Result<Presence, Obstacle>),
    Published(JobId, Result<(), Obstacle>),
}

impl Task {
    /// Passes the task's SIP messages to `tap`.
    pub(crate) fn tap(self, tap: Tap) -> Self {
        Self { tap: Some(tap), ..self }
    }

    pub(crate) fn start(self) -> Job {
        let ((announcer, announcement), (reporter, result)) =
            (oneshot::channel(), oneshot::channel());
        let (desk, announcer) = (self.desk, Some(announcer));
        let running = Running {
            desk,
            tap: self.tap,
            announcement: announcer,
            result: reporter,
            subscription: None,
        };
        // If the queue is full the order is dropped, which its job reports as an overload.
        drop(self.orders.try_send(Order(self.wish, running)));
        Job { announcement, result }
    }
}

impl Job {
    /// Waits for the words for the change being asked of the network, or `None` if none will be.
    pub(crate) async fn announcement(&mut self) -> Option<String> {
        (&mut self.announcement).await.ok()
    }

    pub(crate) async fn result(self) -> Result<Fulfilled, Cause> {
        let overloaded = "Affiliation cannot be checked now: the gateway is overloaded.";
        self.result
            .await
            .unwrap_or_else(|_| Err(Cause::new(CauseCode::AffiliationNotKnown, overloaded)))
    }
}

impl Changer {
    pub(super) fn new(timeout: Duration) -> (Self, Orders) {
        let ((sender, orders), (reporter, reports)) =
            (mpsc::channel(MAX_JOBS), mpsc::channel(MAX_JOBS));
        let coordinator = Coordinator::new(timeout, fastrand::u64(..));
        (Self { coordinator, orders, jobs: HashMap::new(), reporter, reports }, sender)
    }

    pub(super) async fn run(mut self, watches: &Watches) {
        loop {
            tokio::select! {
                Some(Order(wish, running)) = self.orders.recv() => if self.jobs.len() < MAX_JOBS {
                    self.jobs.insert(self.coordinator.submit(Instant::now(), *wish), running);
                },
                Some(report) = self.reports.recv() => match report {
                    Report::Reading(ticket, reading) => self.coordinator.handle_reading(ticket, reading),
                    Report::Published(job, result) => self.coordinator.handle_published(Instant::now(), job, result),
                },
                () = clock::sleep_until(self.coordinator.poll_timeout()) => {
                    self.coordinator.handle_timeout(Instant::now());
                }
            }
            while let Some(action) = self.coordinator.poll_action() {
                self.act(action, watches);
            }
        }
    }

    fn act(&mut self, action: Action, watches: &Watches) -> Option<()> {
        let reporter = self.reporter.clone();
        match action {
            Action::Subscribe(ticket, user) => {
                let job = self.jobs.get_mut(&ticket.job)?;
                let subscription =
                    PresenceSubscription::start(&job.desk, user, EntryKind::User, job.tap.clone());
                let task = tokio::spawn(follow(subscription, ticket, reporter));
                job.subscription = Some(AbortOnDropHandle::new(task));
            }
            Action::Publish(id, list) => {
                let (desk, tap) =
                    self.jobs.get(&id).map(|job| (job.desk.clone(), job.tap.clone()))?;
                tokio::spawn(async move {
                    drop(
                        reporter
                            .send(Report::Published(id, publish(&desk, tap, &list).await))
                            .await,
                    );
                });
            }
            Action::Announce(id, words) => {
                drop(self.jobs.get_mut(&id)?.announcement.take()?.send(words))
            }
            Action::Doubt(subject) => watches.read_again(&subject),
            Action::Finish(id, result) => drop(self.jobs.remove(&id)?.result.send(result)),
        }
        Some(())
    }
}

async fn follow(
    subscription: PresenceSubscription,
    ticket: Ticket,
    reporter: mpsc::Sender<Report>,
) {
    let mut readings = subscription.readings();
    while readings.changed().await.is_ok() {
        let Some(reading) = readings.borrow_and_update().clone() else { continue };
        let presence = reading.presence.map(Arc::unwrap_or_clone);
        drop(reporter.send(Report::Reading(ticket, presence)).await);
    }
}

async fn publish(desk: &Desk, tap: Option<Tap>, list: &GroupList) -> Result<(), Obstacle> {
    match desk.publish(affiliation::publication(&desk.sender, list), tap).await {
        Ok(Status { code: ..300 | 408 | 504, .. }) => Ok(()),
        Ok(Status { code, warning }) => Err(Obstacle::Refused { status: code, warning }),
        Err(SendError::NotSent(reason)) => Err(Obstacle::Failed(reason)),
        // The PUBLISH may have arrived, and then a NOTIFY will say so.
        Err(SendError::Timeout | SendError::Broken(_)) => Ok(()),
    }
}
