//! Tells fetched data that it has gone stale.

use leptos::prelude::*;
use shared::EventType;

/// The register of all fetched data on the page. It is provided as a context.
#[derive(Clone, Copy, Default)]
pub(crate) struct Staleness {
    flags: StoredValue<Vec<Flag>>,
    /// Whether something may have failed to load since the database was last known to be there.
    awaits_storage: StoredValue<bool>,
}

struct Flag {
    stale_on: &'static [EventType],
    is_stale: RwSignal<bool>,
}

impl Staleness {
    /// Returns a flag that is set by each event of these types, by each new connection and by the
    /// database's return. Its owner clears it.
    pub(crate) fn flag(self, stale_on: &'static [EventType]) -> RwSignal<bool> {
        let (is_stale, mut flags) = (RwSignal::new(false), self.flags.write_value());
        flags.retain(|flag| !flag.is_stale.is_disposed());
        flags.push(Flag { stale_on, is_stale });
        is_stale
    }

    pub(crate) fn handle_event(self, kind: EventType) {
        self.set_flags(Some(kind));
    }

    /// Marks everything as stale, since events may have been missed.
    pub(crate) fn handle_connection(self) {
        self.set_flags(None);
    }

    /// Handles word of the database, from a heartbeat or from a fetch that failed for want of it.
    pub(crate) fn handle_storage(self, has_storage: bool) {
        let was_waiting =
            self.awaits_storage.try_update_value(|it| std::mem::replace(it, !has_storage));
        if has_storage && was_waiting == Some(true) {
            self.set_flags(None);
        }
    }

    fn set_flags(self, kind: Option<EventType>) {
        for Flag { stale_on, is_stale } in self.flags.read_value().iter() {
            let applies = kind.is_none_or(|kind| stale_on.contains(&kind));
            if applies && is_stale.try_get_untracked() == Some(false) {
                is_stale.set(true);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_makes_stale_only_the_data_that_names_its_type() {
        let staleness = Staleness::default();
        let flags = [staleness.flag(&[EventType::RequestUpdated]), staleness.flag(&[])];
        staleness.handle_event(EventType::CallUpdated);
        assert_eq!(flags.map(|it| it.get_untracked()), [false, false]);
        staleness.handle_event(EventType::RequestUpdated);
        assert_eq!(flags.map(|it| it.get_untracked()), [true, false]);
        staleness.handle_connection();
        assert_eq!(flags.map(|it| it.get_untracked()), [true, true]);
    }

    #[test]
    fn the_databases_return_makes_everything_stale_once() {
        let staleness = Staleness::default();
        let flag = staleness.flag(&[]);
        let is_stale_after = |has_storage| {
            flag.set(false);
            staleness.handle_storage(has_storage);
            flag.get_untracked()
        };
        let heartbeats = [true, false, false, true, true];
        assert_eq!(heartbeats.map(is_stale_after), [false, false, false, true, false]);
    }
}
