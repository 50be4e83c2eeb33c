//! Tells a request's results from its other events, which repeat the state that it is in.

use std::collections::BTreeMap;

use shared::{RequestId, State};

/// The limit on remembered requests. Beyond it the oldest is forgotten, and its result uncounted.
const REMEMBERED: usize = 100_000;

/// The last state of each recent request. IDs sort by age, so the first is the oldest.
pub(super) struct Transitions(BTreeMap<RequestId, State>);

impl Transitions {
    pub(super) fn new(open: impl Iterator<Item = (RequestId, State)>) -> Self {
        Self(open.collect())
    }

    /// Remembers a request's state, and returns the one before if that is known.
    pub(super) fn note(&mut self, id: RequestId, state: State) -> Option<State> {
        let before = self.0.insert(id, state);
        if self.0.len() > REMEMBERED {
            self.0.pop_first();
        }
        before
    }

    pub(super) fn is_result(&mut self, id: RequestId, revision: u32, state: State) -> bool {
        let has_changed = self.note(id, state).map_or(revision == 1, |before| before != state);
        has_changed && !state.is_in_flight()
    }
}

#[cfg(test)]
mod tests {
    use super::{State::*, *};

    #[test]
    fn each_result_counts_once() {
        let [new, refused, inherited, old] = [(); 4].map(|()| RequestId(uuid::Uuid::now_v7()));
        let mut transitions = Transitions::new([(inherited, Accepted)].into_iter());
        for (id, revision, state, is_result) in [
            (new, 1, Sending, false),
            (new, 2, Unknown, true),
            (new, 3, Succeeded, true),
            (new, 4, Succeeded, false),
            (refused, 1, Refused, true),
            (inherited, 3, Failed, true),
            (old, 5, Succeeded, false),
        ] {
            assert_eq!(transitions.is_result(id, revision, state), is_result, "{revision} {state}");
        }
    }
}
