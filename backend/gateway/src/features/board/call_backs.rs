//! The queue of users who have asked a desk to call them (TS 24.379 11.1.5.2.2).

use shared::{AccountName, CallBack, CallBackId, CallBackState, McpttId, Timestamp, Urgency};

use super::{MAX_OF_EACH, State};
use crate::{
    app::App,
    events::recorder::Recordable,
    store::{self, Transaction},
};

/// A user who asks again keeps their place, with the new urgency. `false` if the queue is full.
pub(crate) async fn open(app: &App, desk: &AccountName, user: &McpttId, urgency: Urgency) -> bool {
    let opened = app.boards.change(|State { call_backs, .. }| {
        if find(call_backs, desk, user).is_none() && call_backs.len() < MAX_OF_EACH as usize {
            call_backs.push(CallBack {
                id: CallBackId(uuid::Uuid::now_v7()),
                revision: 0,
                dispatcher: desk.clone(),
                user: user.clone(),
                user_name: app.directory.name_at_hand(user),
                urgency,
                state: CallBackState::Waiting,
                requested_at: Timestamp::now(),
                ended_at: None,
            });
        }
        let at = find(call_backs, desk, user)?;
        let call_back = &mut call_backs[at];
        (call_back.urgency, call_back.revision) = (urgency, call_back.revision + 1);
        Some(call_back.clone())
    });
    let Some(call_back) = opened else { return false };
    app.recorder.record(call_back).await;
    true
}

pub(crate) async fn close(app: &App, desk: &AccountName, user: &McpttId, state: CallBackState) {
    let closed = app
        .boards
        .change(|State { call_backs, .. }| Some(call_backs.remove(find(call_backs, desk, user)?)));
    if let Some(closed) = closed {
        let (revision, ended_at) = (closed.revision + 1, Some(Timestamp::now()));
        app.recorder.record(CallBack { state, revision, ended_at, ..closed }).await;
    }
}

fn find(call_backs: &[CallBack], desk: &AccountName, user: &McpttId) -> Option<usize> {
    call_backs.iter().position(|call_back| call_back.dispatcher == *desk && call_back.user == *user)
}

impl Recordable for CallBack {
    async fn write(&self, to: &mut Transaction) -> Result<(), store::Error> {
        to.save_call_back(self).await
    }
}
