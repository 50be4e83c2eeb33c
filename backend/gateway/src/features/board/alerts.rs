//! Emergency alerts (TS 24.379 12.1). Each change shows at once, and is then stored.

use std::sync::Arc;

use mcptt::{ConditionNews, Coordinates, EmergencyNotice};
use shared::{
    AccountName, Alert, AlertId, Cause, CauseCode, McpttId, Position, Request, Sighting, Timestamp,
};

use super::{Boards, MAX_OF_EACH, State};
use crate::{
    app::App,
    events::recorder::Recordable,
    store::{self, Transaction},
};

/// A change that is on the screens, and has yet to be stored.
#[must_use]
pub(crate) struct Unsaved(Alert, Boards);

/// `None` for a repeat that says nothing new. `desk` is `None` if it came for no desk of ours.
pub(crate) fn raise(
    app: &App,
    desk: Option<&AccountName>,
    notice: &EmergencyNotice,
) -> Option<Unsaved> {
    let name = |id: &Option<McpttId>| app.directory.name_at_hand(id.as_ref()?);
    change(app, |state| {
        let known = state.alerts.iter().position(|alert| is_about(notice, alert));
        let at = known.unwrap_or_else(|| {
            // The newest matters most. The oldest stays active in the history.
            if state.alerts.len() >= MAX_OF_EACH as usize {
                state.alerts.sort_by_key(|alert| (alert.acknowledged_by.is_none(), alert.id));
                state.remove_alert(0);
            }
            let user = notice.user.clone().and_then(Result::ok);
            let user_name = name(&user).or_else(|| notice.user.clone()?.err());
            state.alerts.push(new_alert(user, user_name));
            state.alerts.len() - 1
        });
        let alert = &mut state.alerts[at];
        let before = alert.clone();
        if notice.group.is_some() && notice.group != alert.group {
            // On another group it is news, even to someone who has acknowledged it.
            (alert.group, alert.group_name) = (notice.group.clone(), name(&notice.group));
            (alert.acknowledged_by, alert.acknowledged_at) = (None, None);
        }
        alert.organisation = notice.organisation.clone().or(alert.organisation.take());
        alert.position = notice.coordinates.map(position).or(alert.position);
        alert.desks.extend(desk.filter(|desk| !before.desks.contains(desk)).cloned());
        (known.is_none() || *alert != before).then(|| revise(alert))
    })
}

/// For an alert that came with a call or a request, which does not wait for it to be stored.
pub(crate) fn raise_in_passing(
    app: &Arc<App>,
    desk: Option<&AccountName>,
    notice: &EmergencyNotice,
) {
    let (app, unsaved) = (app.clone(), raise(app, desk, notice));
    tokio::spawn(async move { save(&app, unsaved).await });
}

/// A cancel on one group does not end the alert that the user has since raised on another.
pub(crate) fn cancel(app: &App, notice: &EmergencyNotice) -> Option<Unsaved> {
    let is_on_group =
        |alert: &Alert| notice.group.as_ref().zip(alert.group.as_ref()).is_none_or(|(a, b)| a == b);
    let cause = Cause::new(CauseCode::Cancelled, "The network says that the alert is over.");
    end(app, |alert| is_about(notice, alert) && is_on_group(alert), cause)
}

/// For a request that the server has confirmed. An alert that was raised after it stands.
pub(crate) fn cancel_for(app: &App, request: &Request) -> Option<Unsaved> {
    let is_meant = |alert: &Alert| {
        alert.user.as_ref() == Some(&request.remote_user) && alert.raised_at <= request.created_at
    };
    end(
        app,
        is_meant,
        Cause::new(CauseCode::CancelledByDesk, format!("Cancelled by {}.", request.dispatcher)),
    )
}

fn end(app: &App, is_it: impl Fn(&Alert) -> bool, cause: Cause) -> Option<Unsaved> {
    change(app, |state| {
        let mut alert = state.remove_alert(state.alerts.iter().position(is_it)?);
        (alert.active, alert.ended_at, alert.cause) = (false, Some(Timestamp::now()), Some(cause));
        Some(revise(&mut alert))
    })
}

/// `None` if it is acknowledged already.
pub(crate) fn acknowledge(app: &App, id: AlertId, by: &AccountName) -> Option<Unsaved> {
    change(app, |State { alerts, .. }| {
        let alert = alerts.iter_mut().find(|it| it.id == id && it.acknowledged_by.is_none())?;
        (alert.acknowledged_by, alert.acknowledged_at) = (Some(by.clone()), Some(Timestamp::now()));
        Some(revise(alert))
    })
}

/// Stores where a user is, and moves their alert there.
pub(crate) async fn locate(app: &App, user: McpttId, coordinates: Coordinates) {
    let position = position(coordinates);
    let moved = change(app, |State { alerts, .. }| {
        let alert = alerts.iter_mut().find(|alert| alert.user.as_ref() == Some(&user))?;
        alert.position = Some(position);
        Some(revise(alert))
    });
    save(app, moved).await;
    let user_name = app.directory.name_at_hand(&user);
    app.recorder.record(Sighting { user, user_name, position }).await;
}

pub(crate) fn set_condition(app: &App, group: &McpttId, news: ConditionNews) {
    app.boards.0.send_modify(|State { conditions, .. }| {
        let condition = news.applied_to(conditions.remove(group));
        let has_room = conditions.len() < MAX_OF_EACH as usize;
        conditions.extend(condition.filter(|_| has_room).map(|it| (group.clone(), it)));
    });
}

/// Returns when it is stored, or when it has been marked as not recorded.
pub(crate) async fn save(app: &App, unsaved: Option<Unsaved>) {
    let Some(unsaved) = unsaved else { return };
    let (id, revision) = (unsaved.0.id, unsaved.0.revision);
    if !app.recorder.record(unsaved).await {
        mark(&app.boards, id, revision, false);
    }
}

/// Users whose IDs cannot be read are told apart by the text, which stands as their name.
fn is_about(notice: &EmergencyNotice, alert: &Alert) -> bool {
    match &notice.user {
        Some(Ok(user)) => alert.user.as_ref() == Some(user),
        unreadable => {
            alert.user.is_none() && alert.user_name == unreadable.clone().and_then(Result::err)
        }
    }
}

pub(super) fn change(
    app: &App,
    change: impl FnOnce(&mut State) -> Option<Alert>,
) -> Option<Unsaved> {
    app.boards.change(change).map(|alert| Unsaved(alert, app.boards.clone()))
}

/// Returns the copy to store.
pub(super) fn revise(alert: &mut Alert) -> Alert {
    alert.revision += 1;
    Alert { recorded: true, ..alert.clone() }
}

fn mark(boards: &Boards, id: AlertId, revision: u32, is_recorded: bool) {
    boards.change(|State { alerts, .. }| {
        let alert = alerts.iter_mut().find(|it| (it.id, it.revision) == (id, revision))?;
        (std::mem::replace(&mut alert.recorded, is_recorded) != is_recorded).then_some(())
    });
}

fn new_alert(user: Option<McpttId>, user_name: Option<String>) -> Alert {
    Alert {
        id: AlertId(uuid::Uuid::now_v7()),
        revision: 0,
        active: true,
        user,
        user_name,
        group: None,
        group_name: None,
        organisation: None,
        position: None,
        desks: Vec::new(),
        raised_at: Timestamp::now(),
        acknowledged_by: None,
        acknowledged_at: None,
        ended_at: None,
        cause: None,
        recorded: true,
    }
}

fn position(Coordinates { latitude, longitude }: Coordinates) -> Position {
    Position { latitude, longitude, at: Timestamp::now() }
}

impl Recordable for Unsaved {
    async fn write(&self, to: &mut Transaction) -> Result<(), store::Error> {
        to.save_alert(&self.0).await
    }

    fn committed(&self) {
        mark(&self.1, self.0.id, self.0.revision, true);
    }
}

impl Recordable for Sighting {
    async fn write(&self, to: &mut Transaction) -> Result<(), store::Error> {
        to.save_sighting(self).await
    }
}
