//! The emergency alerts that are active, and the conditions of groups (TS 24.379 12.1).
//!
//! A change shows in [`Alerts::active`] at once. Its record comes out of [`Alerts::poll_record`], to
//! be stored when that is possible: storage trouble must never hide an emergency.

mod overdue;
mod review;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
    time::Instant,
};

use shared::{
    AccountName, Agency, Alert, AlertId, Cause, CauseCode, GroupCondition, McpttId, Position,
    TimerId, Timestamp,
};

pub use self::review::ControlRoom;
use crate::{AlertNews, ConditionNews, EmergencyNotice, Moment, procedure::ConfirmedCancel};

/// The limit on active alerts, and likewise on the groups that are in a condition.
pub const MAX_ALERTS: usize = 10_000;

/// What a new alert needs from outside the state machine.
pub trait Registry {
    /// Makes an ID that is greater than every earlier one.
    fn new_id(&self) -> AlertId;

    /// Looks a user or a group up in the directory.
    fn name_of(&self, id: &McpttId) -> Option<String>;

    /// Gives the agency of an alert's user, or else that of its group or of its first desk.
    fn agency_of(&self, _: &Alert) -> Option<Agency> {
        None
    }
}

#[derive(Default)]
pub struct Alerts {
    active: BTreeMap<AlertId, Active>,
    by_subject: BTreeMap<Subject, AlertId>,
    /// The latest alerts to have ended, which an older copy from another node must not revive.
    ended: VecDeque<AlertId>,
    /// The conditions that the server's notices have told.
    conditions: HashMap<McpttId, GroupCondition>,
    records: VecDeque<Alert>,
}

struct Active {
    /// The alert. Readers share it, and see by the pointer whether it has changed.
    alert: Arc<Alert>,
    raised_at: Instant,
    /// Whether this run has heard the radio raise it, as opposed to taking it over from another.
    is_heard: bool,
    /// When it began to wait for an acknowledgement or, if it has one, when it got that.
    changed_at: Instant,
    /// Since when none of its desks has been attended.
    deserted_at: Option<Instant>,
}

/// The user whose alert it is. Users whose IDs cannot be read are told apart by the text that stood
/// there.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    User(McpttId),
    Unreadable(Option<String>),
    /// A timer's alarm stands apart from its user's own alert, so that either is news beside the other.
    Overdue(McpttId, TimerId),
}

impl Alerts {
    /// Lists the active alerts, oldest first.
    pub fn active(&self) -> impl Iterator<Item = &Arc<Alert>> {
        self.active.values().map(|active| &active.alert)
    }

    pub fn get(&self, id: AlertId) -> Option<&Alert> {
        self.active.get(&id).map(|active| &*active.alert)
    }

    /// Lists the groups that the server or an active alert has put in a condition, with repeats.
    pub fn conditions(&self) -> impl Iterator<Item = (&McpttId, GroupCondition)> {
        let alerted = self.active().filter(|it| !it.from_call).filter_map(|it| it.group.as_ref());
        let told = self.conditions.iter().map(|(group, condition)| (group, *condition));
        told.chain(alerted.map(|group| (group, GroupCondition::Emergency)))
    }

    /// Gives the condition that the server has told of a group, by a notice or by a call.
    pub fn told_condition(&self, group: &McpttId) -> Option<GroupCondition> {
        self.conditions.get(group).copied()
    }

    /// Follows what the server says of a group's condition, which outlives the group's calls.
    pub fn handle_condition(&mut self, group: &McpttId, news: ConditionNews) {
        let condition = news.applied_to(self.conditions.remove(group));
        let condition = condition.filter(|_| self.conditions.len() < MAX_ALERTS);
        self.conditions.extend(condition.map(|condition| (group.clone(), condition)));
    }

    /// Takes up an alert that an earlier run left active.
    pub fn restore(&mut self, now: Moment, alert: Alert) {
        if !self.by_subject.contains_key(&Subject::of(&alert)) {
            self.insert(now.instant_of(alert.raised_at), alert);
        } else {
            self.retire(now, alert, repeated());
        }
    }

    /// Handles an emergency notice. `desk` is `None` if its MESSAGE came for no desk of ours.
    pub fn handle_notice(
        &mut self,
        now: Moment,
        desk: Option<&AccountName>,
        notice: &EmergencyNotice,
        registry: &impl Registry,
    ) {
        if let Some(group) = &notice.group {
            self.handle_condition(group, notice.condition);
        }
        match notice.alert {
            Some(AlertNews::Raised) => self.handle_raised(now, desk, notice, registry),
            Some(AlertNews::Cancelled) => {
                // A cancel on one group does not end the alert that has since moved to another.
                let is_on_group = |active: &Active| {
                    let groups = notice.group.as_ref().zip(active.alert.group.as_ref());
                    groups.is_none_or(|(named, present)| named == present)
                };
                let words = "The network says that the alert is over.";
                self.end(
                    now,
                    &Subject::named_by(notice),
                    is_on_group,
                    Cause::new(CauseCode::Cancelled, words),
                );
            }
            Some(AlertNews::CancelAnswered { .. }) | None => {}
        }
    }

    /// Raises an alert for an emergency call that has come without one. While a group is in
    /// emergency all its calls have that priority, so there it takes the flag to be a mayday.
    pub fn handle_mayday(
        &mut self,
        now: Moment,
        desk: &AccountName,
        notice: &EmergencyNotice,
        registry: &impl Registry,
    ) {
        let told = notice.group.as_ref().and_then(|group| self.told_condition(group));
        let is_known = self.by_subject.contains_key(&Subject::named_by(notice));
        if is_known
            || notice.condition.emergency == Some(true)
            || told != Some(GroupCondition::Emergency)
        {
            self.handle_raised(now, Some(desk), notice, registry);
        }
    }

    /// Raises an alert, or adds to the user's active one whatever is new in a repeat.
    pub fn handle_raised(
        &mut self,
        now: Moment,
        desk: Option<&AccountName>,
        notice: &EmergencyNotice,
        registry: &impl Registry,
    ) {
        let known = self.by_subject.get(&Subject::named_by(notice)).copied();
        let id = known.unwrap_or_else(|| {
            let alert = new_alert(now.wall, Subject::named_by(notice), registry);
            self.insert(now.instant, Alert { from_call: notice.alert.is_none(), ..alert })
        });
        let Some(active) = self.active.get_mut(&id) else { return };
        active.is_heard = true;
        let alert = Arc::make_mut(&mut active.alert);
        let mut is_news = known.is_none();
        if alert.from_call && notice.alert.is_some() {
            (alert.from_call, is_news) = (false, true);
        }
        if let Some(group) = notice.group.as_ref().filter(|it| Some(*it) != alert.group.as_ref()) {
            // On another group the alert is news, even to someone who has acknowledged it.
            (alert.group, alert.group_name) = (Some(group.clone()), registry.name_of(group));
            (alert.acknowledged_by, alert.acknowledged_at, alert.owner) = (None, None, None);
            active.changed_at = now.instant;
            is_news = true;
        }
        if notice.organisation.is_some() && notice.organisation != alert.organisation {
            alert.organisation.clone_from(&notice.organisation);
            is_news = true;
        }
        if let Some(position) = notice.coordinates.map(|it| it.arriving(now.wall)) {
            let place = |it: Position| (it.latitude, it.longitude);
            is_news |= alert.position.replace(position).map(place) != Some(place(position));
        }
        if let Some(desk) = desk.filter(|desk| !alert.desks.contains(desk)) {
            alert.desks.push(desk.clone());
            is_news = true;
        }
        if is_news {
            alert.agency = alert.agency.take().or_else(|| registry.agency_of(alert));
            self.revise(id);
        }
    }

    /// Ends the alert that the cancel was meant for. One that was raised after the cancel stands.
    pub fn handle_cancel_confirmed(&mut self, now: Moment, cancel: &ConfirmedCancel) {
        let cause =
            Cause::new(CauseCode::CancelledByDesk, format!("Cancelled by {}.", cancel.desk));
        let is_meant = |active: &Active| active.raised_at <= cancel.submitted_at;
        self.end(now, &Subject::User(cancel.user.clone()), is_meant, cause);
    }

    /// Acknowledges an alert, whose owner the desk becomes. The first acknowledgement stands.
    pub fn handle_acknowledged(
        &mut self,
        now: Moment,
        id: AlertId,
        desk: &AccountName,
        operator: &AccountName,
    ) {
        if let Some(alert) = self.alert_mut(id).filter(|alert| alert.acknowledged_by.is_none()) {
            (alert.acknowledged_by, alert.acknowledged_at) = (Some(desk.clone()), Some(now.wall));
            alert.first_acknowledged_at.get_or_insert(now.wall);
            self.hand_to(now, id, desk, operator);
        }
    }

    /// Passes an alert to a desk. It sounds again, and escalates, until somebody acknowledges it.
    pub fn handle_passed(
        &mut self,
        now: Moment,
        id: AlertId,
        desk: &AccountName,
        operator: &AccountName,
    ) {
        if let Some(alert) = self.alert_mut(id).filter(|alert| alert.owner.as_ref() != Some(desk)) {
            (alert.acknowledged_by, alert.acknowledged_at, alert.escalation) = (None, None, None);
            if !alert.desks.contains(desk) {
                alert.desks.push(desk.clone());
            }
            self.hand_to(now, id, desk, operator);
        }
    }

    /// Updates the position of a user's alerts, and returns whether there are any. The report is a
    /// record of its own, so they get no new revision.
    pub fn handle_position(&mut self, user: &McpttId, position: Position) -> bool {
        let own = self.by_subject.get(&Subject::User(user.clone())).copied();
        let ids = Vec::from_iter(own.into_iter().chain(self.overdue_alerts_of(user)));
        for id in &ids {
            self.alert_mut(*id).into_iter().for_each(|alert| alert.position = Some(position));
        }
        !ids.is_empty()
    }

    /// Takes note of whether the database has a record, and returns whether that changes what shows.
    pub fn handle_storage(&mut self, id: AlertId, revision: u32, is_stored: bool) -> bool {
        let is_news = self.get(id).is_some_and(|alert| {
            alert.recorded != is_stored && (alert.revision == revision || !is_stored)
        });
        if is_news && let Some(alert) = self.alert_mut(id) {
            alert.recorded = is_stored;
        }
        is_news
    }

    /// Adopts a copy of an alert from a node that led before this one, unless it says nothing new.
    /// Two nodes number their revisions alike, so an ending counts whatever its number.
    pub fn adopt(&mut self, now: Moment, theirs: Alert, registry: &impl Registry) {
        let ours = self.active.get(&theirs.id);
        let is_news = match ours {
            Some(ours) => ours.alert.revision < theirs.revision || !theirs.active,
            None => theirs.active && !self.ended.contains(&theirs.id),
        };
        if !is_news {
            return;
        }
        let raised_at = ours.map_or(now.instant_of(theirs.raised_at), |ours| ours.raised_at);
        let is_heard = ours.is_some_and(|ours| ours.is_heard);
        let (ours, theirs) = (self.remove(theirs.id), Alert { recorded: true, ..theirs });
        if !theirs.active {
            self.remember_ended(theirs.id);
            self.records.push_back(theirs);
            // What this node took for a repeat came after that ending, so it is a new emergency.
            if let Some(ours) = ours.filter(|_| is_heard) {
                let id = registry.new_id();
                let anew = Alert {
                    id,
                    revision: 0,
                    raised_at: now.wall,
                    acknowledged_by: None,
                    acknowledged_at: None,
                    first_acknowledged_at: None,
                    owner: None,
                    ..ours
                };
                self.insert(raised_at, anew);
                self.revise(id);
            }
        } else if self.by_subject.contains_key(&Subject::of(&theirs)) {
            self.retire(now, theirs, repeated());
        } else {
            // The copy keeps its revision, so that the other node's later ones still count.
            self.insert(raised_at, theirs.clone());
            self.active.entry(theirs.id).and_modify(|active| active.is_heard = is_heard);
            self.records.push_back(theirs);
        }
    }

    /// Yields the next revision to store. Revisions of one alert come in their order.
    pub fn poll_record(&mut self) -> Option<Alert> {
        self.records.pop_front()
    }

    fn alert_mut(&mut self, id: AlertId) -> Option<&mut Alert> {
        self.active.get_mut(&id).map(|active| Arc::make_mut(&mut active.alert))
    }

    fn hand_to(&mut self, now: Moment, id: AlertId, desk: &AccountName, operator: &AccountName) {
        self.active.entry(id).and_modify(|active| {
            active.changed_at = now.instant;
            Arc::make_mut(&mut active.alert).owner = Some(desk.clone());
        });
        self.revise_by(id, Some(operator));
    }

    fn revise(&mut self, id: AlertId) {
        self.revise_by(id, None);
    }

    fn revise_by(&mut self, id: AlertId, operator: Option<&AccountName>) {
        let Some(alert) = self.alert_mut(id) else { return };
        (alert.revision, alert.operator) = (alert.revision + 1, operator.cloned());
        let record = Alert { recorded: true, ..alert.clone() };
        self.records.push_back(record);
    }

    fn insert(&mut self, raised_at: Instant, alert: Alert) -> AlertId {
        // The newest alert matters most. The one that makes room stays active in the history.
        if self.active.len() >= MAX_ALERTS
            && let Some(oldest) =
                self.active().min_by_key(|it| (it.acknowledged_by.is_none(), it.id))
        {
            let oldest = oldest.id;
            self.remove(oldest);
            self.remember_ended(oldest);
        }
        let id = alert.id;
        self.by_subject.insert(Subject::of(&alert), id);
        let (alert, changed_at) = (Arc::new(alert), raised_at);
        self.active.insert(
            id,
            Active { alert, raised_at, is_heard: false, changed_at, deserted_at: None },
        );
        id
    }

    fn remove(&mut self, id: AlertId) -> Option<Alert> {
        let alert = Arc::unwrap_or_clone(self.active.remove(&id)?.alert);
        self.by_subject.remove(&Subject::of(&alert));
        Some(alert)
    }

    fn end(
        &mut self,
        now: Moment,
        subject: &Subject,
        is_meant: impl Fn(&Active) -> bool,
        cause: Cause,
    ) {
        let id = self.by_subject.get(subject).copied();
        let meant = id.filter(|id| self.active.get(id).is_some_and(is_meant));
        if let Some(alert) = meant.and_then(|id| self.remove(id)) {
            self.retire(now, alert, cause);
        }
    }

    /// Records the end of an alert that is not in the table.
    fn retire(&mut self, now: Moment, alert: Alert, cause: Cause) {
        self.remember_ended(alert.id);
        let (revision, ended_at, cause) = (alert.revision + 1, Some(now.wall), Some(cause));
        self.records.push_back(Alert {
            revision,
            active: false,
            ended_at,
            cause,
            operator: None,
            recorded: true,
            ..alert
        });
    }

    fn remember_ended(&mut self, id: AlertId) {
        self.ended.truncate(MAX_ALERTS);
        self.ended.push_front(id);
    }
}

impl Subject {
    fn of(alert: &Alert) -> Self {
        match (alert.user.clone(), alert.timer) {
            (Some(user), Some(timer)) => Self::Overdue(user, timer),
            (Some(user), None) => Self::User(user),
            (None, _) => Self::Unreadable(alert.user_name.clone()),
        }
    }

    fn named_by(notice: &EmergencyNotice) -> Self {
        match notice.user.clone() {
            Some(Ok(user)) => Self::User(user),
            unreadable => Self::Unreadable(unreadable.and_then(Result::err)),
        }
    }
}

fn repeated() -> Cause {
    Cause::new(CauseCode::Repeated, "Another node has the same alert.")
}

fn new_alert(raised_at: Timestamp, subject: Subject, registry: &impl Registry) -> Alert {
    let (user_name, user, timer) = match subject {
        Subject::User(user) => (registry.name_of(&user), Some(user), None),
        Subject::Overdue(user, timer) => (registry.name_of(&user), Some(user), Some(timer)),
        Subject::Unreadable(text) => (text, None, None),
    };
    Alert {
        id: registry.new_id(),
        revision: 0,
        active: true,
        user,
        user_name,
        group: None,
        group_name: None,
        organisation: None,
        position: None,
        desks: Vec::new(),
        escalation: None,
        from_call: false,
        timer,
        raised_at,
        acknowledged_by: None,
        acknowledged_at: None,
        first_acknowledged_at: None,
        owner: None,
        operator: None,
        agency: None,
        ended_at: None,
        cause: None,
        recorded: true,
    }
}
