//! Follows the event log and hands it out in order, with no gaps.
//!
//! One task reads the log for everyone. A follower that falls behind reads the database by itself
//! until it has caught up, so a slow one delays nobody and misses nothing.

mod subscription;

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::SeqCst},
    },
    time::Duration,
};

use tokio::{sync::broadcast, time::timeout};

use self::subscription::{Filter, Subscription, Subscriptions};
use crate::store::{LoggedEvent, Store};

/// The interval for polling the log, since a command's commits cannot wake this process.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
const PAGE: u32 = 500;
const KEPT_IN_MEMORY: usize = 4096;
/// A follower sleeps through fewer events than this, so that it never has to read the database.
const LONGEST_SLEEP: i64 = KEPT_IN_MEMORY as i64 / 4;

#[derive(Clone)]
pub(crate) struct Feed {
    store: Store,
    live: broadcast::Sender<Arc<LoggedEvent>>,
    subscriptions: Arc<Subscriptions>,
    /// The `seq` of the last event that has been handed out.
    head: Arc<AtomicI64>,
}

pub(crate) struct Follower {
    feed: Feed,
    live: broadcast::Receiver<Arc<LoggedEvent>>,
    backlog: VecDeque<Arc<LoggedEvent>>,
    is_caught_up: bool,
    position: i64,
}

impl Feed {
    /// Makes a feed that goes on from the event `head`.
    pub(crate) fn new(store: Store, head: i64) -> Self {
        let (live, head) = (broadcast::Sender::new(KEPT_IN_MEMORY), Arc::new(head.into()));
        Self { store, live, subscriptions: Arc::default(), head }
    }

    pub(crate) fn head(&self) -> i64 {
        self.head.load(SeqCst)
    }

    /// Makes a follower that starts with the event after `seq`.
    pub(crate) fn follow(&self, seq: i64) -> Follower {
        Follower {
            feed: self.clone(),
            live: self.live.subscribe(),
            backlog: VecDeque::new(),
            is_caught_up: false,
            position: seq,
        }
    }

    /// Subscribes to the wanted events that are read from now on.
    pub(crate) fn subscribe(&self, filter: impl Filter) -> Arc<Subscription> {
        self.subscriptions.add(filter)
    }

    /// Reads the log for everyone. This process's own events come straight from their commits. The
    /// database is read for another process's events, which show as a gap or not at all.
    pub(crate) async fn run(self) {
        let (mut commits, mut is_failing) = (self.store.commits(), false);
        loop {
            let page = self.store.events_after(self.head(), PAGE).await;
            if let (Err(error), false) = (&page, std::mem::replace(&mut is_failing, page.is_err()))
            {
                tracing::error!(%error, "cannot read the event log");
            }
            let page = page.unwrap_or_default();
            let has_more = page.len() == PAGE as usize;
            self.publish(page.into_iter().map(Arc::new));
            while !has_more
                && let Ok(Ok(events)) = timeout(POLL_INTERVAL, commits.recv()).await
                && events.first().is_some_and(|first| first.event.seq <= self.head() + 1)
            {
                self.publish(events);
            }
        }
    }

    fn publish(&self, events: impl IntoIterator<Item = Arc<LoggedEvent>>) {
        for logged in events {
            // The head moves first, so a follower that finds itself at the head misses nothing.
            if self.head.fetch_max(logged.event.seq, SeqCst) < logged.event.seq {
                // Sending fails only when nobody listens.
                let _ = self.live.send(logged.clone());
                self.subscriptions.notify(&logged);
            }
        }
    }
}

impl Follower {
    /// The `seq` of the last event that the follower has returned or passed over.
    pub(crate) fn position(&self) -> i64 {
        self.position
    }

    /// Waits for the next event, through an outage of the database too. Cancelling it loses nothing.
    pub(crate) async fn next(&mut self) -> Arc<LoggedEvent> {
        loop {
            if let Some(logged) = self.advance().await {
                return logged;
            }
        }
    }

    /// Makes a subscription for [`Self::next_for`].
    pub(crate) fn subscribe(&self, filter: impl Filter) -> Arc<Subscription> {
        self.feed.subscribe(move |logged| logged.event.seq % LONGEST_SLEEP == 0 || filter(logged))
    }

    /// Waits for the next event that is wanted or follows a gap, and now and then another, and
    /// returns it with the position before it. Cancelling it loses nothing.
    pub(crate) async fn next_for(&mut self, wanted: &Subscription) -> (i64, Arc<LoggedEvent>) {
        loop {
            while self.is_caught_up && self.backlog.is_empty() && self.live.is_empty() {
                wanted.notified().await;
            }
            let before = self.position;
            if let Some(logged) = self.advance().await
                && (logged.event.seq > before + 1 || (wanted.filter)(&logged))
            {
                return (before, logged);
            }
        }
    }

    /// Takes one step, which may yield the next event.
    async fn advance(&mut self) -> Option<Arc<LoggedEvent>> {
        let logged = match self.backlog.pop_front() {
            Some(logged) => logged,
            None if self.is_caught_up => {
                self.live.recv().await.inspect_err(|_| self.is_caught_up = false).ok()?
            }
            None => {
                self.catch_up().await;
                return None;
            }
        };
        (logged.event.seq > self.position).then(|| {
            self.position = logged.event.seq;
            logged
        })
    }

    async fn catch_up(&mut self) {
        // Subscribing comes first, so that what commits after the read arrives live.
        self.live = self.live.resubscribe();
        self.is_caught_up = self.position >= self.feed.head();
        if !self.is_caught_up {
            match self.feed.store.events_after(self.position, PAGE).await {
                Ok(page) => {
                    self.is_caught_up = page.len() < PAGE as usize;
                    self.backlog.extend(page.into_iter().map(Arc::new));
                }
                Err(_) => tokio::time::sleep(POLL_INTERVAL).await,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{
        pin::pin,
        sync::atomic::AtomicUsize,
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

    /// Makes a feed and a follower that is caught up. The database is closed, so they see only what
    /// the test publishes.
    async fn caught_up() -> (Feed, Follower, Arc<Subscription>) {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("db"))).await.unwrap();
        store.close().await;
        let feed = Feed::new(store, 0);
        let follower = Follower { is_caught_up: true, ..feed.follow(0) };
        let wanted = follower.subscribe(|logged| logged.is(WANTED));
        (feed, follower, wanted)
    }

    fn publish(feed: &Feed, seq: i64, kind: EventType) {
        let (at, data) = (Timestamp(0), RawValue::NULL.to_owned());
        let event = Event { seq, kind: kind.to_string(), at, data, step: None };
        feed.publish([Arc::new(LoggedEvent {
            event,
            kind: Some(kind),
            account: None,
            request: None,
            track: None,
        })]);
    }

    #[tokio::test]
    async fn a_follower_sleeps_through_what_it_does_not_want() {
        let (feed, mut follower, wanted) = caught_up().await;
        let wakes = Arc::new(Wakes::default());
        let waker = Waker::from(wakes.clone());
        let mut context = Context::from_waker(&waker);
        let mut next = pin!(follower.next_for(&wanted));
        assert!(next.as_mut().poll(&mut context).is_pending());

        (1..=50).for_each(|seq| publish(&feed, seq, OTHER));
        assert_eq!(wakes.0.load(SeqCst), 0);
        publish(&feed, 51, WANTED);
        assert_eq!(wakes.0.load(SeqCst), 1);
        let Poll::Ready((before, logged)) = next.poll(&mut context) else { panic!("asleep") };
        assert_eq!((before, logged.event.seq), (50, 51));
    }

    #[tokio::test]
    async fn a_sleeper_is_woken_before_the_events_leave_memory() {
        let (feed, mut follower, wanted) = caught_up().await;
        for seq in 1..=3 * KEPT_IN_MEMORY as i64 {
            publish(&feed, seq, OTHER);
            if tokio::task::unconstrained(wanted.notified()).now_or_never().is_some() {
                assert_eq!(follower.next_for(&wanted).await.1.event.seq, seq);
            }
            assert!(seq - follower.position() < KEPT_IN_MEMORY as i64);
        }
    }

    #[tokio::test]
    async fn a_gap_is_never_passed_over() {
        let (feed, mut follower, wanted) = caught_up().await;
        for (seq, kind) in [(1, OTHER), (5, OTHER), (6, WANTED)] {
            publish(&feed, seq, kind);
        }
        let (before, logged) = follower.next_for(&wanted).await;
        assert_eq!((before, logged.event.seq), (1, 5));
    }
}
