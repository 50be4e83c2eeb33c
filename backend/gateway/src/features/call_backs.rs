//! The queue of users who have asked a desk to call them (TS 24.379 11.1.5.2.2).

use std::sync::Arc;

use shared::{AccountName, CallBack, CallBackId, CallBackState, McpttId, Timestamp, Urgency};
use tokio::sync::watch;

use super::directory::Directory;
use crate::{
    events::writer::Writer,
    store::{self, LiveRecord, Store},
};

const MAX_WAITING: u32 = 10_000;

pub(crate) struct CallBacks {
    waiting: watch::Sender<Vec<CallBack>>,
    directory: Arc<Directory>,
    writer: Writer,
}

impl CallBacks {
    /// Takes up the call-backs that the last run left waiting.
    pub(crate) async fn recover(
        store: &Store,
        directory: Arc<Directory>,
        writer: Writer,
    ) -> Result<Self, store::Error> {
        let waiting =
            store.call_backs(None, Some(CallBackState::Waiting), None, MAX_WAITING).await?;
        Ok(Self { waiting: watch::Sender::new(waiting), directory, writer })
    }

    /// Gives every desk's waiting call-backs, and wakes when they change.
    pub(crate) fn watch(&self) -> watch::Receiver<Vec<CallBack>> {
        self.waiting.subscribe()
    }

    /// Queues a user, who keeps their place if they ask again. It gives `false` if the queue is full.
    pub(crate) fn open(&self, desk: &AccountName, user: &McpttId, urgency: Urgency) -> bool {
        let is_theirs = |it: &CallBack| it.dispatcher == *desk && it.user == *user;
        self.waiting.send_if_modified(|waiting| {
            if !waiting.iter().any(is_theirs) && waiting.len() < MAX_WAITING as usize {
                waiting.push(CallBack {
                    id: CallBackId(uuid::Uuid::now_v7()),
                    revision: 0,
                    dispatcher: desk.clone(),
                    user: user.clone(),
                    user_name: self.directory.name_at_hand(user),
                    urgency,
                    state: CallBackState::Waiting,
                    requested_at: Timestamp::now(),
                    ended_at: None,
                });
            }
            let Some(call_back) = waiting.iter_mut().find(|it| is_theirs(it)) else { return false };
            (call_back.urgency, call_back.revision) = (urgency, call_back.revision + 1);
            self.record(call_back.clone());
            true
        })
    }

    /// Takes a user off a desk's queue, if they are on it.
    pub(crate) fn close(&self, desk: &AccountName, user: &McpttId, state: CallBackState) {
        self.remove(|it| it.dispatcher == *desk && it.user == *user, state);
    }

    /// Dismisses a call-back. Returns `false` if no such call-back is waiting at the desk.
    pub(crate) fn dismiss(&self, desk: &AccountName, id: CallBackId) -> bool {
        self.remove(|it| it.dispatcher == *desk && it.id == id, CallBackState::Dismissed)
    }

    fn remove(&self, is_it: impl Fn(&CallBack) -> bool, state: CallBackState) -> bool {
        self.waiting.send_if_modified(|waiting| {
            let Some(closed) = waiting.extract_if(.., |it| is_it(it)).next() else { return false };
            let (revision, ended_at) = (closed.revision + 1, Some(Timestamp::now()));
            self.record(CallBack { state, revision, ended_at, ..closed });
            true
        })
    }

    fn record(&self, call_back: CallBack) {
        self.writer.record(LiveRecord::CallBack(call_back.into()), |_| ());
    }
}
