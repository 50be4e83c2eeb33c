//! Wakes a waiting task only for the events that it wants. Most events are for one desk, and to
//! wake every desk's task for each would make the cost grow with the square of the desks.

use std::sync::{Arc, Mutex, Weak};

use tokio::sync::Notify;

use crate::{store::LoggedEvent, util::sync::lock};

/// Asked about every event by the one task that reads the log, so it has to be quick.
pub(crate) trait Wants: Fn(&LoggedEvent) -> bool + Send + Sync + 'static {}

impl<F: Fn(&LoggedEvent) -> bool + Send + Sync + 'static> Wants for F {}

#[derive(Clone, Default)]
pub(super) struct Bells(Arc<Mutex<Vec<Weak<Bell>>>>);

/// It hangs until it is dropped.
pub(crate) struct Bell {
    pub(super) wants: Box<dyn Wants>,
    ring: Notify,
}

impl Bells {
    pub(super) fn hang(&self, wants: impl Wants) -> Arc<Bell> {
        let bell = Arc::new(Bell { wants: Box::new(wants), ring: Notify::new() });
        let mut bells = lock(&self.0);
        if bells.len() == bells.capacity() {
            bells.retain(|bell| bell.strong_count() > 0);
        }
        bells.push(Arc::downgrade(&bell));
        bell
    }

    pub(super) fn ring_for(&self, logged: &LoggedEvent) {
        lock(&self.0).retain(|bell| {
            let Some(bell) = bell.upgrade() else { return false };
            if (bell.wants)(logged) {
                bell.ring.notify_one();
            }
            true
        });
    }
}

impl Bell {
    /// Returns at once if it has rung since it was hung or last heard.
    pub(crate) async fn rung(&self) {
        self.ring.notified().await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropped_bells_do_not_pile_up_while_the_log_is_quiet() {
        let bells = Bells::default();
        (0..1000).for_each(|_| drop(bells.hang(|_| true)));
        assert!(lock(&bells.0).len() < 10);
    }
}
