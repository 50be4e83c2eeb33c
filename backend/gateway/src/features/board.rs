//! What needs a dispatcher's attention now: alerts, call-backs and groups in trouble. It all comes
//! from memory.

mod follower;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use shared::{AccountName, Alert, Board, CallBack, CallKind, GroupInCondition, McpttId, Role};
use tokio::sync::watch;

pub(crate) use self::follower::{BoardChanges, BoardFollower};
use super::{
    alerts::Alerts, aliases::Aliases, call_backs::CallBacks, calls::Calls, desk_boards::DeskBoards,
    directory::Directory, patches::Patches, roll_calls::RollCalls, texts::Texts, timers::Timers,
};
use crate::{
    access::policy::{self, Actor},
    network::distrust::Distrust,
    store::{self, DeskBoard, Store},
};

pub(crate) struct Boards {
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) call_backs: Arc<CallBacks>,
    pub(crate) calls: Arc<Calls>,
    pub(crate) desk_boards: Arc<DeskBoards>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) distrust: Distrust,
    pub(crate) roll_calls: Arc<RollCalls>,
    pub(crate) timers: Arc<Timers>,
    pub(crate) aliases: Arc<Aliases>,
    pub(crate) patches: Arc<Patches>,
    pub(crate) texts: Arc<Texts>,
    pub(crate) selections: Selections,
    pub(crate) map_url: Option<String>,
}

/// The group that each desk has selected.
#[derive(Clone)]
pub(crate) struct Selections {
    by_desk: watch::Sender<HashMap<AccountName, McpttId>>,
    store: Store,
}

impl Boards {
    pub(crate) fn view(&self, actor: &Actor) -> Board {
        let mut alerts: Vec<_> =
            self.alerts_of(actor).into_iter().map(Arc::unwrap_or_clone).collect();
        alerts.sort_by_key(Alert::place_on_board);
        Board { alerts, ..self.view_without_alerts(actor) }
    }

    /// Lists the active alerts that the account sees, oldest first.
    pub(crate) fn alerts_of(&self, actor: &Actor) -> Vec<Arc<Alert>> {
        // New alerts wait for this lock, so the policy is asked after its release.
        let mut alerts: Vec<_> = self.alerts.watch().borrow().active().cloned().collect();
        alerts.retain(|alert| policy::sees_alert(actor, alert));
        alerts
    }

    fn view_without_alerts(&self, actor: &Actor) -> Board {
        let selected = self.selections.by_desk.borrow().get(&actor.desk.name).cloned();
        let mut distrusted = self.distrust.recent();
        distrusted.retain(|it| policy::sees_work_of(actor, &it.desk));
        let DeskBoard { mut layout, missed_calls, follows, reminders, note, .. } =
            Arc::unwrap_or_clone(self.desk_boards.of(&actor.desk.name));
        layout.tiles.retain(|tile| actor.scope.has_party(&tile.group.id));
        layout.tiles.iter_mut().for_each(|tile| tile.group = self.directory.named(&tile.group.id));
        Board {
            layout,
            missed_calls,
            follows,
            reminders,
            notes: Vec::from_iter(note),
            timers: self.timers.seen_by(actor),
            patches: self.patches.seen_by(actor),
            aliases: self
                .aliases
                .held_by(&actor.desk.name)
                .iter()
                .map(|id| self.directory.named(id))
                .collect(),
            texting: self.texts.texting(&actor.desk.name),
            statuses: self.texts.statuses(actor),
            roll_calls: Vec::from_iter(self.roll_calls.running_at(&actor.desk.name)),
            empty_desks: if actor.role == Role::Supervisor {
                self.empty_desks(actor)
            } else {
                Vec::new()
            },
            distrusted,
            alerts: Vec::new(),
            call_backs: self.call_backs_of(actor),
            conditions: self.conditions(actor),
            selected_group: selected.map(|group| self.directory.named(&group)),
            map_url: self.map_url.clone(),
        }
    }

    fn empty_desks(&self, actor: &Actor) -> Vec<AccountName> {
        let (watched, alerts) = (self.calls.watched_desks(), self.alerts.watch());
        let alerts = alerts.borrow();
        let desks: BTreeSet<_> = alerts.active().flat_map(|alert| &alert.desks).collect();
        desks
            .into_iter()
            .filter(|desk| !watched.contains(desk) && policy::sees_work_of(actor, desk))
            .cloned()
            .collect()
    }

    fn call_backs_of(&self, actor: &Actor) -> Vec<CallBack> {
        let is_seen = |it: &&CallBack| policy::sees_work_of(actor, &it.dispatcher);
        let mut waiting: Vec<_> =
            self.call_backs.watch().borrow().iter().filter(is_seen).cloned().collect();
        waiting.sort_by_key(|call_back| (Reverse(call_back.urgency), call_back.id));
        waiting
    }

    /// Gives each group the gravest condition that the server, an alert or a call has put it in.
    fn conditions(&self, actor: &Actor) -> Vec<GroupInCondition> {
        let calls =
            self.calls.live(|call| call.kind == CallKind::Group && call.condition.is_some());
        let called = calls
            .iter()
            .flat_map(|call| call.groups().filter_map(|it| Some((it, call.condition?))));
        let (alerts, mut gravest) = (self.alerts.watch(), BTreeMap::new());
        let alerts = alerts.borrow();
        for (group, condition) in alerts.conditions().chain(called) {
            let known = gravest.entry(group).or_insert(condition);
            *known = condition.min(*known);
        }
        let listed = gravest
            .into_iter()
            .filter(|(group, _)| actor.scope.has_party(group))
            .map(|(group, condition)| GroupInCondition { group: group.clone(), condition });
        listed.collect()
    }
}

impl Selections {
    pub(crate) async fn recover(store: Store) -> Result<Self, store::Error> {
        let by_desk = watch::Sender::new(store.selected_groups().await?.into_iter().collect());
        Ok(Self { by_desk, store })
    }

    pub(crate) async fn select(
        &self,
        desk: &AccountName,
        group: Option<&McpttId>,
    ) -> Result<(), store::Error> {
        let mut transaction = self.store.begin().await?;
        transaction.select_group(desk, group).await?;
        transaction.commit().await?;
        self.by_desk.send_modify(|by_desk| {
            by_desk.remove(desk);
            by_desk.extend(group.map(|group| (desk.clone(), group.clone())));
        });
        Ok(())
    }
}
