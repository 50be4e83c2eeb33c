//! Runs [`mcptt::alerts`] on real time. Unlike with requests, memory is the truth here and the
//! database follows it: storage trouble must never hide an emergency.

use std::sync::Arc;

use mcptt::{
    EmergencyNotice, Moment,
    alerts::{self, MAX_ALERTS, Registry},
    procedure::ConfirmedCancel,
};
use shared::{AccountName, Alert, AlertFilter, AlertId, EventType, McpttId, Position};
use tokio::sync::watch;

use super::directory::Directory;
use crate::{
    access::policy,
    events::{
        feed::Follower,
        writer::{Fate, Writer},
    },
    store::{self, LiveRecord, Store, StoredAccount},
    util::clock,
};

/// The active alerts. Each change shows at once and is queued for the writer, whose `durable` tells
/// when it is safe.
pub(crate) struct Alerts {
    machine: watch::Sender<alerts::Alerts>,
    directory: Arc<Directory>,
    writer: Writer,
}

impl Alerts {
    pub(crate) fn new(directory: Arc<Directory>, writer: Writer) -> Self {
        Self { machine: watch::Sender::default(), directory, writer }
    }

    /// Takes up the alerts that the last run left active, each at its user's last position.
    pub(crate) async fn recover(&self, store: &Store) -> Result<(), store::Error> {
        let active = AlertFilter { active: Some(true), ..AlertFilter::default() };
        for mut alert in store.alerts(None, &active, None, MAX_ALERTS as u32).await? {
            if let Some(user) = &alert.user
                && let Some(last) = store.sighting(user).await?
                && last.position.at >= alert.position.map_or(alert.raised_at, |it| it.at)
            {
                alert.position = Some(last.position);
            }
            self.change(|machine, now| machine.restore(now, alert));
        }
        Ok(())
    }

    /// Gives the present alerts, and wakes when they may have changed.
    pub(crate) fn watch(&self) -> watch::Receiver<alerts::Alerts> {
        self.machine.subscribe()
    }

    /// Handles an emergency notice. `desk` is `None` if its MESSAGE came for no desk of ours.
    pub(crate) fn take_notice(&self, desk: Option<&AccountName>, notice: &EmergencyNotice) {
        self.change(|machine, now| machine.handle_notice(now, desk, notice, self));
    }

    /// Raises an alert that came with a call or a request.
    pub(crate) fn raise(&self, desk: Option<&AccountName>, notice: &EmergencyNotice) {
        self.change(|machine, now| machine.handle_raised(now, desk, notice, self));
    }

    pub(crate) fn confirm_cancel(&self, cancel: &ConfirmedCancel) {
        self.change(|machine, now| machine.handle_cancel_confirmed(now, cancel));
    }

    /// Acknowledges an alert. Returns `false` if the account has no such active alert.
    pub(crate) fn acknowledge(&self, id: AlertId, by: &StoredAccount) -> bool {
        let may = self.machine.borrow().get(id).is_some_and(|it| policy::may_acknowledge(by, it));
        if may {
            self.change(|machine, now| machine.handle_acknowledged(now, id, &by.name));
        }
        may
    }

    /// Updates the position of the user's alert, if there is one.
    pub(crate) fn follow_user(&self, user: &McpttId, position: Position) {
        self.machine.send_if_modified(|machine| machine.handle_position(user, position));
    }

    /// Lists the alerts that the database lacks, for the node that takes over from this one.
    pub(crate) fn unrecorded(&self) -> Vec<Alert> {
        let machine = self.machine.borrow();
        machine.active().filter(|alert| !alert.recorded).map(|alert| Alert::clone(alert)).collect()
    }

    /// Takes an alert that a former leader has had while it was cut off from the database.
    pub(crate) fn adopt(&self, alert: Alert) {
        self.change(|machine, now| machine.adopt(now, alert, self));
    }

    /// Adopts the alerts that a former leader stores late. Our own events change nothing.
    pub(crate) async fn follow(&self, mut log: Follower) {
        let alerts = log.subscribe(|logged| logged.is(EventType::AlertUpdated));
        loop {
            let (_, logged) = log.next_for(&alerts).await;
            if logged.is(EventType::AlertUpdated)
                && let Ok(alert) = serde_json::from_str(logged.event.data.get())
            {
                self.adopt(alert);
            }
        }
    }

    /// Applies a change, and queues its records under the machine's lock so that they keep order.
    fn change(&self, change: impl FnOnce(&mut alerts::Alerts, Moment)) {
        self.machine.send_modify(|machine| {
            change(machine, clock::now());
            while let Some(alert) = machine.poll_record() {
                let (watched, id, revision) = (self.machine.clone(), alert.id, alert.revision);
                self.writer.record(LiveRecord::Alert(alert.into()), move |fate| {
                    watched.send_if_modified(|it| {
                        it.handle_storage(id, revision, fate == Fate::Stored)
                    });
                });
            }
        });
    }
}

impl Registry for Alerts {
    fn new_id(&self) -> AlertId {
        AlertId(uuid::Uuid::now_v7())
    }

    fn name_of(&self, id: &McpttId) -> Option<String> {
        self.directory.name_at_hand(id)
    }
}
