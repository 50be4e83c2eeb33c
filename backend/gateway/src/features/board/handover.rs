//! Alerts that a former leader took while it was cut off from the database. It hands them over if
//! it can be reached, and records them when it has the database again.

use std::sync::Arc;

use shared::{Alert, Cause, CauseCode, EventType, Timestamp};

use super::{
    Boards, MAX_OF_EACH,
    alerts::{change, revise, save},
};
use crate::{app::App, events::feed::Follower};

impl Boards {
    pub(crate) fn unrecorded_alerts(&self) -> Vec<Alert> {
        self.0.borrow().alerts.iter().filter(|alert| !alert.recorded).cloned().collect()
    }
}

/// Does nothing with what this gateway knows already, such as its own alerts.
pub(crate) async fn adopt(app: &App, mut theirs: Alert) {
    let adopted = change(app, |state| {
        let known = state.alerts.iter().position(|ours| ours.id == theirs.id);
        let is_news = match known {
            Some(place) => state.alerts[place].revision < theirs.revision,
            None => {
                let has_room = state.alerts.len() < MAX_OF_EACH as usize;
                theirs.active && has_room && !state.past_alerts.contains(&theirs.id)
            }
        };
        if !is_news {
            return None;
        }
        if let Some(place) = known {
            state.remove_alert(place);
        }
        let is_same_user = |ours: &Alert| ours.user.is_some() && ours.user == theirs.user;
        if theirs.active && state.alerts.iter().any(is_same_user) {
            theirs.cause =
                Some(Cause::new(CauseCode::Repeated, "Another node has the same alert."));
            (theirs.active, theirs.ended_at) = (false, Some(Timestamp::now()));
            state.past_alerts.push_front(theirs.id);
        }
        let stored = revise(&mut theirs);
        state.alerts.extend(theirs.active.then(|| stored.clone()));
        Some(stored)
    });
    save(app, adopted).await;
}

pub(crate) async fn follow(app: Arc<App>, mut log: Follower) {
    loop {
        let logged = log.next_patiently().await;
        if logged.kind == EventType::AlertUpdated
            && let Ok(alert) = serde_json::from_str(logged.event.data.get())
        {
            adopt(&app, alert).await;
        }
    }
}
