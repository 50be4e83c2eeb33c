//! The subscriptions behind what screens show: one per desk and subject, however many look.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, Weak},
    time::{Duration, Instant},
};

use shared::{AccountName, EntryKind, McpttId};

use crate::{
    network::{desks::Desk, presence::PresenceSubscription},
    util::sync,
};

const MAX_PER_DESK: usize = 250;
const MAX_IN_ALL: usize = 20_000;
/// An unused subscription is kept this long, so that it outlasts a reload of the console.
const LINGER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Watches {
    by_account: Mutex<HashMap<AccountName, OfDesk>>,
}

#[derive(Default)]
struct OfDesk {
    /// The desk that holds the subscriptions. One that replaces it starts with none.
    desk: Weak<Desk>,
    watches: HashMap<(McpttId, EntryKind), Watch>,
}

struct Watch {
    subscription: Arc<PresenceSubscription>,
    last_used: Instant,
}

impl Watches {
    /// Gives a subscription that lasts while anyone holds it, or `None` if there are too many.
    pub(super) fn lease(
        &self,
        desk: &Arc<Desk>,
        subject: &McpttId,
        kind: EntryKind,
    ) -> Option<Arc<PresenceSubscription>> {
        let mut table = sync::lock(&self.by_account);
        let in_all: usize = table.values().map(|of_desk| of_desk.watches.len()).sum();
        let of_desk = table.entry(desk.account.clone()).or_default();
        if !of_desk.desk.ptr_eq(&Arc::downgrade(desk)) {
            *of_desk = OfDesk { desk: Arc::downgrade(desk), watches: HashMap::new() };
        }
        let (watches, key) = (&mut of_desk.watches, (subject.clone(), kind));
        if !watches.contains_key(&key) {
            if watches.len() >= MAX_PER_DESK {
                watches.retain(|_, watch| watch.is_held());
            }
            if watches.len() >= MAX_PER_DESK || in_all >= MAX_IN_ALL {
                return None;
            }
        }
        let watch = watches.entry(key).or_insert_with(|| Watch {
            subscription: Arc::new(PresenceSubscription::start(desk, subject.clone(), kind, None)),
            last_used: Instant::now(),
        });
        watch.last_used = Instant::now();
        Some(watch.subscription.clone())
    }

    /// Makes every desk that follows a subject ask for it anew.
    pub(super) fn read_again(&self, subject: &McpttId) {
        let table = sync::lock(&self.by_account);
        let watches = table.values().flat_map(|of_desk| &of_desk.watches);
        watches
            .filter(|((it, _), _)| it == subject)
            .for_each(|(_, it)| it.subscription.read_again());
    }

    pub(super) async fn end_unused(&self) {
        let mut sweeps = tokio::time::interval(LINGER / 5);
        loop {
            sweeps.tick().await;
            sync::lock(&self.by_account).retain(|_, of_desk| {
                of_desk.watches.retain(|_, watch| {
                    if watch.is_held() {
                        watch.last_used = Instant::now();
                    }
                    watch.last_used.elapsed() < LINGER
                });
                !of_desk.watches.is_empty()
            });
        }
    }
}

impl Watch {
    fn is_held(&self) -> bool {
        Arc::strong_count(&self.subscription) > 1
    }
}
