//! Runs [`mcptt::timers`] on real time. As with alerts, memory is the truth and the database follows.

use std::sync::Arc;

use mcptt::{
    Moment,
    timers::{self, TooManyTimers},
};
use shared::{EventType, InvalidField, NewTimer, Timer, TimerId, TimerState};
use tokio::sync::watch;

use super::{
    alerts::Alerts, directory::Directory, locations::Locations, signs_of_life::SignsOfLife,
};
use crate::{
    access::policy::{self, Actor},
    events::{feed::Follower, writer::Writer},
    store::{self, LiveRecord, Store},
    util::{clock, sync},
};

pub(crate) struct Timers {
    parts: Parts,
    machine: watch::Sender<timers::Timers>,
}

/// What timers are built from.
pub(crate) struct Parts {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) directory: Arc<Directory>,
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) locations: Arc<Locations>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    TooMany(#[from] TooManyTimers),
    #[error("This desk has no such timer.")]
    NotFound,
}

impl Timers {
    /// Takes up the timers that the last run left, after the alerts have been.
    pub(crate) async fn recover(parts: Parts) -> Result<Self, store::Error> {
        let timers = Self { parts, machine: watch::Sender::default() };
        timers.parts.store.live_timers().await?.into_iter().for_each(|timer| timers.restore(timer));
        Ok(timers)
    }

    /// Lets timers run out, and starts those of a user anew who transmits.
    pub(crate) async fn run(&self, signs_of_life: &SignsOfLife) {
        let (mut changes, mut signs) = (self.watch(), signs_of_life.subscribe());
        loop {
            let due = changes.borrow_and_update().poll_timeout();
            tokio::select! {
                _ = changes.changed() => {}
                () = clock::sleep_until(due) => self.change(timers::Timers::handle_timeout),
                sign = signs.recv() => if let Ok(user) = sign {
                    self.change(|machine, now| machine.handle_transmission(now, &user));
                },
            }
        }
    }

    /// Takes up the timers that a former leader stores late.
    pub(crate) async fn follow(&self, mut log: Follower) {
        let Parts { store, writer, .. } = &self.parts;
        let timers = log.subscribe(|logged| logged.is(EventType::TimerUpdated));
        loop {
            let (_, logged) = log.next_for(&timers).await;
            if let Ok(Timer { id, state, .. }) = serde_json::from_str(logged.event.data.get())
                && state != TimerState::Stopped
                && self.machine.borrow().get(id).is_none()
                // If the timer was ours and we have stopped it, the database says so after this.
                && writer.stored().await
                && let Ok(stored) = store.live_timers().await
            {
                stored.into_iter().filter(|it| it.id == id).for_each(|timer| self.restore(timer));
            }
        }
    }

    pub(crate) fn watch(&self) -> watch::Receiver<timers::Timers> {
        self.machine.subscribe()
    }

    pub(crate) fn seen_by(&self, actor: &Actor) -> Vec<Timer> {
        self.machine
            .borrow()
            .live()
            .filter(|it| policy::sees_work_of(actor, &it.dispatcher))
            .cloned()
            .collect()
    }

    pub(crate) fn start(&self, actor: &Actor, mut new: NewTimer) -> Result<Timer, Error> {
        new.validate()?;
        if new.users.iter().any(|user| policy::reach(actor, user).is_err()) {
            return Err(InvalidField::new("users", "has one of another agency").into());
        }
        new.users.sort();
        new.users.dedup();
        let users = new.users.iter().map(|user| self.parts.directory.named(user)).collect();
        let id = TimerId(uuid::Uuid::now_v7());
        Ok(self
            .change(|machine, now| machine.start(now, id, actor.names(), users, new.interval_s))?)
    }

    pub(crate) fn check_in(&self, by: &Actor, id: TimerId) -> Result<(), Error> {
        self.admit(by, id)
            .map(|()| self.change(|machine, now| machine.handle_check_in(now, id, by.name())))
    }

    pub(crate) fn stop(&self, by: &Actor, id: TimerId) -> Result<(), Error> {
        self.admit(by, id)
            .map(|()| self.change(|machine, now| machine.handle_stop(now, id, by.name())))
    }

    fn admit(&self, actor: &Actor, id: TimerId) -> Result<(), Error> {
        let timer = self.machine.borrow().get(id).cloned().ok_or(Error::NotFound)?;
        let alerts = self.parts.alerts.watch();
        let may = policy::keeps_timer(actor, &timer, alerts.borrow().active().map(|it| &**it));
        may.then_some(()).ok_or(Error::NotFound)
    }

    fn restore(&self, timer: Timer) {
        self.machine.send_modify(|machine| {
            self.tell_alerts(&timer);
            machine.restore(clock::now(), timer);
        });
    }

    fn change<T>(&self, change: impl FnOnce(&mut timers::Timers, Moment) -> T) -> T {
        sync::drive(
            &self.machine,
            |it| change(it, clock::now()),
            timers::Timers::poll_record,
            |timer| {
                // The alarm's end is stored first: a restart could not end that of a stopped timer.
                self.tell_alerts(&timer);
                self.parts.writer.record(LiveRecord::Timer(timer.into()), |_| ());
            },
        )
    }

    fn tell_alerts(&self, timer: &Timer) {
        self.parts
            .alerts
            .follow_timer(timer, |user| Some(self.parts.locations.at_hand(user)?.position));
    }
}
