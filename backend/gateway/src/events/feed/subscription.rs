//! Wakes a waiting task only for the events that it wants. Most events are for one desk, and to
//! wake every desk's task for each would make the cost grow with the square of the desks.

use std::sync::{Arc, Mutex, Weak};

use tokio::sync::Notify;

use crate::{store::LoggedEvent, util::sync::lock};

/// Says whether an event is wanted. The one task that reads the log calls it, so it must be quick.
pub(crate) trait Filter: Fn(&LoggedEvent) -> bool + Send + Sync + 'static {}

impl<F: Fn(&LoggedEvent) -> bool + Send + Sync + 'static> Filter for F {}

#[derive(Default)]
pub(super) struct Subscriptions(Mutex<Vec<Weak<Subscription>>>);

/// A subscription to new events. Dropping it unsubscribes.
pub(crate) struct Subscription {
    pub(super) filter: Box<dyn Filter>,
    wake: Notify,
}

impl Subscriptions {
    pub(super) fn add(&self, filter: impl Filter) -> Arc<Subscription> {
        let subscription = Arc::new(Subscription { filter: Box::new(filter), wake: Notify::new() });
        let mut all = lock(&self.0);
        if all.len() == all.capacity() {
            all.retain(|subscription| subscription.strong_count() > 0);
        }
        all.push(Arc::downgrade(&subscription));
        subscription
    }

    pub(super) fn notify(&self, logged: &LoggedEvent) {
        lock(&self.0).retain(|subscription| {
            let Some(subscription) = subscription.upgrade() else { return false };
            if (subscription.filter)(logged) {
                subscription.wake.notify_one();
            }
            true
        });
    }
}

impl Subscription {
    /// Waits for a wanted event. It returns at once if one has come since it last returned.
    pub(crate) async fn notified(&self) {
        self.wake.notified().await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropped_subscriptions_do_not_pile_up_while_the_log_is_quiet() {
        let subscriptions = Subscriptions::default();
        (0..1000).for_each(|_| drop(subscriptions.add(|_| true)));
        assert!(lock(&subscriptions.0).len() < 10);
    }
}
