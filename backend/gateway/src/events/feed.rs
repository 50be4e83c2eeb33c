//! Follows the event log and hands it out in order, with no gaps.
//!
//! One task reads the log for everyone. A follower that falls behind reads the database by itself
//! until it has caught up, so a slow one delays nobody and misses nothing.

mod bell;

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tokio::{
    sync::broadcast::{self, error::RecvError},
    time::timeout,
};

use self::bell::{Bell, Bells, Wants};
use crate::store::{self, LoggedEvent, Store};

/// How soon a command's change takes effect: its commits cannot wake this process.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
const PAGE: u32 = 500;
const KEPT_IN_MEMORY: usize = 4096;
/// A follower sleeps through fewer events than this, so that it never has to read the database.
const LONGEST_SLEEP: i64 = KEPT_IN_MEMORY as i64 / 4;

#[derive(Clone)]
pub(crate) struct Feed {
    store: Store,
    live: broadcast::Sender<Arc<LoggedEvent>>,
    bells: Bells,
}

pub(crate) struct Follower {
    feed: Feed,
    live: broadcast::Receiver<Arc<LoggedEvent>>,
    backlog: VecDeque<Arc<LoggedEvent>>,
    is_caught_up: bool,
    position: i64,
}

impl Feed {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, live: broadcast::Sender::new(KEPT_IN_MEMORY), bells: Bells::default() }
    }

    /// Starts with the event after `seq`.
    pub(crate) fn follow(&self, seq: i64) -> Follower {
        Follower {
            feed: self.clone(),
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

    /// Rings for each wanted event that is read from now on.
    pub(crate) fn bell(&self, wants: impl Wants) -> Arc<Bell> {
        self.bells.hang(wants)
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
                let _ = self.live.send(logged.clone());
                self.bells.ring_for(&logged);
            }
        }
    }
}

impl Follower {
    /// The `seq` of the last event that it has returned or passed over.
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
                let page = self.feed.store.events_after(self.position, PAGE).await?;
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

    /// One for [`Self::next_for`].
    pub(crate) fn bell(&self, wants: impl Wants) -> Arc<Bell> {
        self.feed.bell(move |logged| logged.event.seq % LONGEST_SLEEP == 0 || wants(logged))
    }

    /// The next event that is wanted or follows a gap, and now and then another, with the position
    /// before it. It sleeps through the rest. Cancelling it loses nothing.
    pub(crate) async fn next_for(
        &mut self,
        bell: &Bell,
    ) -> Result<(i64, Arc<LoggedEvent>), store::Error> {
        loop {
            while self.is_caught_up && self.backlog.is_empty() && self.live.is_empty() {
                bell.rung().await;
            }
            let before = self.position;
            let logged = self.next().await?;
            if logged.event.seq > before + 1 || (bell.wants)(&logged) {
                return Ok((before, logged));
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

#[cfg(test)]
mod tests {
    use std::{
        pin::pin,
        sync::atomic::{AtomicUsize, Ordering::SeqCst},
        task::{Context, Poll, Wake, Waker},
    };

    use futures_util::FutureExt;
    use serde_json::value::RawValue;
    use shared::{Event, EventType, Timestamp};

    use super::*;
    use crate::config::Location;

    const WANTED: EventType = EventType::AlertUpdated;
    const OTHER: EventType = EventType::RequestUpdated;

    #[derive(Default)]
    struct Wakes(AtomicUsize);

    impl Wake for Wakes {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }

    /// Its database is empty and gone, so it has only what is published.
    async fn caught_up() -> (Feed, Follower, Arc<Bell>) {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("db"))).await.unwrap();
        store.close().await;
        let feed = Feed::new(store);
        let follower = Follower { is_caught_up: true, ..feed.follow(0) };
        let bell = follower.bell(|logged| logged.kind == WANTED);
        (feed, follower, bell)
    }

    fn publish(feed: &Feed, seq: i64, kind: EventType) {
        let (at, data) = (Timestamp(0), RawValue::NULL.to_owned());
        let event = Event { seq, kind: kind.to_string(), at, data, step: None };
        feed.publish([Arc::new(LoggedEvent { event, kind, account: None, request: None })], &mut 0);
    }

    #[tokio::test]
    async fn a_follower_sleeps_through_what_it_does_not_want() {
        let (feed, mut follower, bell) = caught_up().await;
        let wakes = Arc::new(Wakes::default());
        let waker = Waker::from(wakes.clone());
        let mut context = Context::from_waker(&waker);
        let mut next = pin!(follower.next_for(&bell));
        assert!(next.as_mut().poll(&mut context).is_pending());

        (1..=50).for_each(|seq| publish(&feed, seq, OTHER));
        assert_eq!(wakes.0.load(SeqCst), 0);
        publish(&feed, 51, WANTED);
        assert_eq!(wakes.0.load(SeqCst), 1);
        let Poll::Ready(Ok((before, logged))) = next.poll(&mut context) else { panic!("asleep") };
        assert_eq!((before, logged.event.seq), (50, 51));
    }

    #[tokio::test]
    async fn a_sleeper_is_woken_before_the_events_leave_memory() {
        let (feed, mut follower, bell) = caught_up().await;
        for seq in 1..=3 * KEPT_IN_MEMORY as i64 {
            publish(&feed, seq, OTHER);
            if tokio::task::unconstrained(bell.rung()).now_or_never().is_some() {
                assert_eq!(follower.next_for(&bell).await.unwrap().1.event.seq, seq);
            }
            assert!(seq - follower.position() < KEPT_IN_MEMORY as i64);
        }
    }

    #[tokio::test]
    async fn a_gap_is_never_passed_over() {
        let (feed, mut follower, bell) = caught_up().await;
        for (seq, kind) in [(1, OTHER), (5, OTHER), (6, WANTED)] {
            publish(&feed, seq, kind);
        }
        let (before, logged) = follower.next_for(&bell).await.unwrap();
        assert_eq!((before, logged.event.seq), (1, 5));
    }
}
