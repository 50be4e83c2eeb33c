//! The queue of users who have asked a desk to call them (TS 24.379 11.1.5.2.2).

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use shared::{
    AccountName, CallBack, CallBackId, CallBackState, EventType, McpttId, Timestamp, Urgency,
};
use tokio::sync::watch;

use super::directory::Directory;
use crate::{
    events::{feed::Follower, writer::Writer},
    store::{self, LiveRecord, Store},
    util::sync::lock,
};

const MAX_WAITING: u32 = 10_000;

pub(crate) struct CallBacks {
    waiting: watch::Sender<Vec<CallBack>>,
    /// The latest call-backs to have been closed here, which their own earlier events must not revive.
    closed: Mutex<VecDeque<CallBackId>>,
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
            store.call_backs(&None, Some(CallBackState::Waiting), None, MAX_WAITING).await?;
        Ok(Self {
            waiting: watch::Sender::new(waiting),
            closed: Mutex::default(),
            directory,
            writer,
        })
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

    /// Adopts the changes that a former leader stores late. This gateway's own change nothing.
    pub(crate) async fn follow(&self, mut log: Follower) {
        let call_backs = log.subscribe(|logged| logged.is(EventType::CallBackUpdated));
        loop {
            let (_, logged) = log.next_for(&call_backs).await;
            if logged.is(EventType::CallBackUpdated)
                && let Ok(theirs) = serde_json::from_str::<CallBack>(logged.event.data.get())
            {
                self.waiting.send_modify(|waiting| {
                    let is_waiting = theirs.state == CallBackState::Waiting;
                    waiting.retain(|ours| {
                        ours.id != theirs.id || is_waiting && ours.revision >= theirs.revision
                    });
                    let is_known = waiting.iter().any(|ours| ours.id == theirs.id)
                        || lock(&self.closed).contains(&theirs.id);
                    waiting.extend((is_waiting && !is_known).then_some(theirs));
                });
            }
        }
    }

    fn remove(&self, is_it: impl Fn(&CallBack) -> bool, state: CallBackState) -> bool {
        self.waiting.send_if_modified(|waiting| {
            let (before, mut closed) = (waiting.len(), lock(&self.closed));
            for call_back in waiting.extract_if(.., |it| is_it(it)) {
                closed.truncate(MAX_WAITING as usize);
                closed.push_front(call_back.id);
                let (revision, ended_at) = (call_back.revision + 1, Some(Timestamp::now()));
                self.record(CallBack { state, revision, ended_at, ..call_back });
            }
            waiting.len() < before
        })
    }

    fn record(&self, call_back: CallBack) {
        self.writer.record(LiveRecord::CallBack(call_back.into()), |_| ());
    }
}
