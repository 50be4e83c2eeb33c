//! What needs a dispatcher's attention now: alerts, call-backs and groups in trouble.
//!
//! Memory is the truth here and the database follows it, the reverse of requests: storage trouble
//! must never hide an emergency.

pub(crate) mod alerts;
pub(crate) mod call_backs;
pub(crate) mod handover;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap, VecDeque},
};

use shared::{
    AccountName, Alert, AlertFilter, AlertId, Board, CallBack, CallBackState, CallKind,
    GroupCondition, GroupInCondition, McpttId, Role,
};
use tokio::sync::watch;

use crate::{
    app::App,
    store::{self, Store, StoredAccount},
};

/// Of active alerts, of waiting call-backs, and of groups in a condition.
const MAX_OF_EACH: u32 = 10_000;

#[derive(Clone)]
pub(crate) struct Boards(watch::Sender<State>);

pub(crate) struct State {
    alerts: Vec<Alert>,
    /// The last to have left `alerts`, which the log must not bring back.
    past_alerts: VecDeque<AlertId>,
    call_backs: Vec<CallBack>,
    /// As the server's notices have told them.
    conditions: HashMap<McpttId, GroupCondition>,
    selected_groups: HashMap<AccountName, McpttId>,
}

impl Boards {
    pub(crate) async fn recover(store: &Store) -> Result<Self, store::Error> {
        let active = AlertFilter { active: Some(true), ..AlertFilter::default() };
        let waiting = Some(CallBackState::Waiting);
        Ok(Self(watch::Sender::new(State {
            alerts: store.alerts(None, &active, None, MAX_OF_EACH).await?,
            past_alerts: VecDeque::new(),
            call_backs: store.call_backs(None, waiting, None, MAX_OF_EACH).await?,
            conditions: HashMap::new(),
            selected_groups: store.selected_groups().await?.into_iter().collect(),
        })))
    }

    pub(crate) fn changes(&self) -> watch::Receiver<State> {
        self.0.subscribe()
    }

    fn change<T>(&self, change: impl FnOnce(&mut State) -> Option<T>) -> Option<T> {
        let mut result = None;
        self.0.send_if_modified(|state| {
            result = change(state);
            result.is_some()
        });
        result
    }
}

impl State {
    fn remove_alert(&mut self, place: usize) -> Alert {
        let alert = self.alerts.remove(place);
        self.past_alerts.truncate(MAX_OF_EACH as usize);
        self.past_alerts.push_front(alert.id);
        alert
    }
}

pub(crate) fn view(app: &App, account: &StoredAccount) -> Board {
    let is_theirs = |desk: &AccountName| account.role == Role::Supervisor || *desk == account.name;
    let calls = app.calls.in_condition();
    let state = app.boards.0.borrow();

    let mut alerts: Vec<_> =
        state.alerts.iter().filter(|it| may_see_alert(account, it)).cloned().collect();
    alerts.sort_by_key(|alert| (alert.acknowledged_by.is_some(), alert.id));
    let call_backs = state.call_backs.iter().filter(|it| is_theirs(&it.dispatcher));
    let mut call_backs: Vec<_> = call_backs.cloned().collect();
    call_backs.sort_by_key(|call_back| (Reverse(call_back.urgency), call_back.id));

    let told = state.conditions.iter().map(|(group, condition)| (group, *condition));
    let alerted =
        state.alerts.iter().filter_map(|it| Some((it.group.as_ref()?, GroupCondition::Emergency)));
    let group_calls = calls.iter().filter(|call| call.kind == CallKind::Group);
    let called = group_calls.filter_map(|call| call.target.as_ref().zip(call.condition));
    let mut gravest = BTreeMap::new();
    for (group, condition) in told.chain(alerted).chain(called) {
        let known = gravest.entry(group.clone()).or_insert(condition);
        *known = condition.min(*known);
    }
    Board {
        alerts,
        call_backs,
        conditions: gravest
            .into_iter()
            .map(|(group, condition)| GroupInCondition { group, condition })
            .collect(),
        selected_group: state.selected_groups.get(&account.name).map(|it| app.directory.named(it)),
        map_url: app.config.console.map_url.clone(),
    }
}

pub(crate) fn may_see_alert(account: &StoredAccount, alert: &Alert) -> bool {
    match account.role {
        Role::Dispatcher => alert.desks.contains(&account.name),
        Role::Supervisor => true,
        Role::Admin => false,
    }
}

pub(crate) async fn select_group(
    app: &App,
    account: &AccountName,
    group: Option<&McpttId>,
) -> Result<(), store::Error> {
    let mut transaction = app.store.begin().await?;
    transaction.select_group(account, group).await?;
    transaction.commit().await?;
    app.boards.0.send_modify(|state| {
        state.selected_groups.remove(account);
        state.selected_groups.extend(group.map(|group| (account.clone(), group.clone())));
    });
    Ok(())
}
