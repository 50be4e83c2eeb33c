//! Follows the event log and hands it out in order, with no gaps.
//!
//! One task reads the log for everyone. A follower that falls behind reads the database by itself
//! until it has caught up, so a slow one delays nobody and misses nothing.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tokio::{
    sync::broadcast::{self, error::RecvError},
    time::timeout,
};

use crate::store::{self, LoggedEvent, Store};

/// How soon a command's change takes effect: its commits cannot wake this process.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
const PAGE: u32 = 500;
const KEPT_IN_MEMORY: usize = 4096;

#[derive(Clone)]
pub(crate) struct Feed {
    store: Store,
    live: broadcast::Sender<Arc<LoggedEvent>>,
}

pub(crate) struct Follower {
    store: Store,
    live: broadcast::Receiver<Arc<LoggedEvent>>,
    backlog: VecDeque<Arc<LoggedEvent>>,
    is_caught_up: bool,
    position: i64,
}

impl Feed {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, live: broadcast::Sender::new(KEPT_IN_MEMORY) }
    }

    /// Starts with the event after `seq`.
    pub(crate) fn follow(&self, seq: i64) -> Follower {
        Follower {
            store: self.store.clone(),
            live: self.live.subscribe(),
            backlog: VecDeque::new(),
            is_caught_up: false,
            position: seq,
        }
    }

    /// Only what is read from now on. A receiver that lags has to look at the database.
    pub(crate) fn subscribe(&self) -> broadcast::Receiver<Arc<LoggedEvent>> {
        self.live.subscribe()
    }

    /// This process's own events come straight from their commits. The log is read for another's,
    /// which show as a gap or not at all.
    pub(crate) async fn run(self, mut position: i64) {
        let mut commits = self.store.commits();
        loop {
            match self.store.events_after(position, PAGE).await {
                Ok(events) => {
                    let has_more = events.len() == PAGE as usize;
                    self.publish(events.into_iter().map(Arc::new), &mut position);
                    if has_more {
                        continue;
                    }
                }
                Err(error) => tracing::error!(%error, "cannot read the event log"),
            }
            while let Ok(Ok(events)) = timeout(POLL_INTERVAL, commits.recv()).await
                && events.first().is_some_and(|first| first.event.seq <= position + 1)
            {
                self.publish(events, &mut position);
            }
        }
    }

    fn publish(&self, events: impl IntoIterator<Item = Arc<LoggedEvent>>, position: &mut i64) {
        for logged in events {
            if logged.event.seq > *position {
                *position = logged.event.seq;
                // It fails only when nobody listens.
                let _ = self.live.send(logged);
            }
        }
    }
}

impl Follower {
    /// The `seq` of the last event that [`Self::next`] returned.
    pub(crate) fn position(&self) -> i64 {
        self.position
    }

    /// Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Result<Arc<LoggedEvent>, store::Error> {
        loop {
            let logged = if let Some(logged) = self.backlog.pop_front() {
                logged
            } else if self.is_caught_up {
                match self.live.recv().await {
                    Ok(logged) => logged,
                    Err(RecvError::Lagged(_)) => {
                        self.is_caught_up = false;
                        continue;
                    }
                    Err(RecvError::Closed) => return Err(store::Error::Silent),
                }
            } else {
                // Subscribed first, so that what commits after this read arrives live.
                self.live = self.live.resubscribe();
                let page = self.store.events_after(self.position, PAGE).await?;
                self.is_caught_up = page.len() < PAGE as usize;
                self.backlog.extend(page.into_iter().map(Arc::new));
                continue;
            };
            if logged.event.seq > self.position {
                self.position = logged.event.seq;
                return Ok(logged);
            }
        }
    }

    /// For a task of our own, which has nobody to report to: waits until the database is back.
    pub(crate) async fn next_patiently(&mut self) -> Arc<LoggedEvent> {
        loop {
            match self.next().await {
                Ok(logged) => return logged,
                Err(_) => tokio::time::sleep(POLL_INTERVAL).await,
            }
        }
    }
}
