//! Things to do later, in order of time and then of arrival.

use std::{collections::BTreeMap, time::Instant};

pub(crate) struct Agenda<T> {
    entries: BTreeMap<Slot, T>,
    added: u64,
}

/// An entry's place on the agenda, by which it can be cancelled.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(Instant, u64);

impl Slot {
    pub(crate) fn due(self) -> Instant {
        self.0
    }
}

impl<T> Agenda<T> {
    pub(crate) fn new() -> Self {
        Self { entries: BTreeMap::new(), added: 0 }
    }

    pub(crate) fn add(&mut self, at: Instant, entry: T) -> Slot {
        self.added += 1;
        let slot = Slot(at, self.added);
        self.entries.insert(slot, entry);
        slot
    }

    pub(crate) fn cancel(&mut self, slot: Slot) {
        self.entries.remove(&slot);
    }

    pub(crate) fn next_due(&self) -> Option<Instant> {
        self.entries.keys().next().map(|slot| slot.0)
    }

    pub(crate) fn pop_due(&mut self, now: Instant) -> Option<T> {
        let first = self.entries.first_entry()?;
        (first.key().0 <= now).then(|| first.remove())
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }
}
