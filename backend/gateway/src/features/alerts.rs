//! Runs [`mcptt::alerts`] on real time. Unlike with requests, memory is the truth here and the
//! database follows it: storage trouble must never hide an emergency.

use std::sync::Arc;

use mcptt::{
    ConditionNews, EmergencyNotice, Moment,
    alerts::{self, ControlRoom, MAX_ALERTS, Registry},
    procedure::ConfirmedCancel,
};
use shared::{
    AccountName, Agency, Alert, AlertFilter, AlertId, EventType, GroupCondition, McpttId, Position,
    Timer, Timestamp,
};
use tokio::sync::{broadcast, watch};

use super::{agencies::Agencies, directory::Directory};
use crate::{
    access::policy::{self, Actor},
    events::{
        feed::Follower,
        writer::{Fate, Writer},
    },
    store::{self, LiveRecord, Store},
    util::clock,
};

/// The active alerts. Each change shows at once and is queued for the writer, whose `durable` tells
/// when it is safe.
pub(crate) struct Alerts {
    machine: watch::Sender<alerts::Alerts>,
    receipts: broadcast::Sender<Receipt>,
    directory: Arc<Directory>,
    agencies: Arc<Agencies>,
    writer: Writer,
}

/// The server's answer to a desk's cancel of a group's emergency.
#[derive(Clone)]
pub(crate) struct Receipt {
    pub(crate) desk: AccountName,
    pub(crate) group: Option<McpttId>,
    pub(crate) news: ConditionNews,
}

impl Alerts {
    pub(crate) fn new(
        machine: watch::Sender<alerts::Alerts>,
        directory: Arc<Directory>,
        agencies: Arc<Agencies>,
        writer: Writer,
    ) -> Self {
        Self { machine, agencies, receipts: broadcast::Sender::new(64), directory, writer }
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
        let shown_at = desk.filter(|desk| self.concerns(desk, notice));
        self.change(|machine, now| machine.handle_notice(now, shown_at, notice, self));
        if let Some(desk) = desk.filter(|_| notice.condition.is_receipt).cloned() {
            // This fails only if nobody is waiting for a receipt.
            let _ = self.receipts.send(Receipt {
                desk,
                group: notice.group.clone(),
                news: notice.condition,
            });
        }
    }

    pub(crate) fn receipts(&self) -> broadcast::Receiver<Receipt> {
        self.receipts.subscribe()
    }

    /// Raises an alert for an emergency call that came without one.
    pub(crate) fn raise_mayday(&self, desk: &AccountName, notice: &EmergencyNotice) {
        self.change(|machine, now| machine.handle_mayday(now, desk, notice, self));
    }

    pub(crate) fn told_condition(&self, group: &McpttId) -> Option<GroupCondition> {
        self.machine.borrow().told_condition(group)
    }

    pub(crate) fn follow_condition(&self, group: &McpttId, news: ConditionNews) {
        self.change(|machine, _| machine.handle_condition(group, news));
    }

    pub(crate) fn review(&self, room: &ControlRoom) {
        self.machine.send_if_modified(|machine| {
            machine.review(clock::now(), room);
            self.record_changes(machine)
        });
    }

    /// Raises an alert that came with a call or a request.
    pub(crate) fn raise(&self, desk: Option<&AccountName>, notice: &EmergencyNotice) {
        self.change(|machine, now| machine.handle_raised(now, desk, notice, self));
    }

    pub(crate) fn confirm_cancel(&self, cancel: &ConfirmedCancel) {
        self.change(|machine, now| machine.handle_cancel_confirmed(now, cancel));
    }

    /// Acknowledges an alert. Returns `false` if the account has no such active alert.
    pub(crate) fn acknowledge(&self, id: AlertId, by: &Actor) -> bool {
        let may = self.machine.borrow().get(id).is_some_and(|it| policy::may_acknowledge(by, it));
        if may {
            self.change(|machine, now| {
                machine.handle_acknowledged(now, id, &by.desk.name, by.name())
            });
        }
        may
    }

    /// Passes an alert to a desk. Returns `false` if the actor sees no such active alert.
    pub(crate) fn pass(&self, id: AlertId, to: &AccountName, by: &Actor) -> bool {
        let may = self.machine.borrow().get(id).is_some_and(|it| policy::sees_alert(by, it));
        if may {
            self.change(|machine, now| machine.handle_passed(now, id, to, by.name()));
        }
        may
    }

    /// Updates the position of the user's alert, if there is one.
    pub(crate) fn follow_user(&self, user: &McpttId, position: Position) {
        self.machine.send_if_modified(|machine| machine.handle_position(user, position));
    }

    /// Raises or ends the alarms of a check-in timer.
    pub(crate) fn follow_timer(
        &self,
        timer: &Timer,
        last_position: impl Fn(&McpttId) -> Option<Position>,
    ) {
        self.change(|machine, now| machine.handle_timer(now, timer, last_position, self));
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

    /// Whether a desk is to have an alert that the network has sent it. Another agency's reaches it
    /// only by escalation, unless it is on one of the desk's own or borrowed groups.
    fn concerns(&self, desk: &AccountName, notice: &EmergencyNotice) -> bool {
        let Some(agency) = self.agencies.of_accounts().get(desk).cloned() else { return true };
        let is_with_desk = |id: Option<&McpttId>| {
            Some(self.agencies.belonging(id?)?.is_with(&agency, Timestamp::now()))
        };
        let user = notice.user.as_ref().and_then(|user| user.as_ref().ok());
        let (user, group) = (is_with_desk(user), is_with_desk(notice.group.as_ref()));
        user.or(group).unwrap_or(true) || group == Some(true)
    }

    /// Applies a change, and queues its records under the machine's lock so that they keep order.
    fn change(&self, change: impl FnOnce(&mut alerts::Alerts, Moment)) {
        self.machine.send_modify(|machine| {
            change(machine, clock::now());
            self.record_changes(machine);
        });
    }

    /// Queues the machine's records, and tells whether it had any.
    fn record_changes(&self, machine: &mut alerts::Alerts) -> bool {
        let mut has_changed = false;
        while let Some(alert) = machine.poll_record() {
            let (watched, id, revision) = (self.machine.clone(), alert.id, alert.revision);
            self.writer.record(LiveRecord::Alert(alert.into()), move |fate| {
                watched
                    .send_if_modified(|it| it.handle_storage(id, revision, fate == Fate::Stored));
            });
            has_changed = true;
        }
        has_changed
    }
}

impl Registry for Alerts {
    fn new_id(&self) -> AlertId {
        AlertId(uuid::Uuid::now_v7())
    }

    fn name_of(&self, id: &McpttId) -> Option<String> {
        self.directory.name_at_hand(id)
    }

    fn agency_of(&self, alert: &Alert) -> Option<Agency> {
        let owner =
            alert.user.iter().chain(&alert.group).find_map(|id| self.agencies.belonging(id));
        let of_desk = || self.agencies.of_accounts().get(alert.desks.first()?).cloned();
        owner.map(|it| it.agency).or_else(of_desk)
    }
}
