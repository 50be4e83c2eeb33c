//! A desk's latest requests, merged from copies that arrive in any order.

use std::cmp::Reverse;

use shared::{Request, RequestId};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct RecentRequests {
    newest_first: Vec<Request>,
}

/// What a copy of a request did to the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Merge {
    Added,
    ChangedState,
    NoNews,
}

pub(crate) const CAPACITY: usize = 50;

impl RecentRequests {
    pub(crate) fn merge(&mut self, copy: Request) -> Merge {
        let Some(known) = self.newest_first.iter_mut().find(|known| known.id == copy.id) else {
            self.add(copy);
            return Merge::Added;
        };
        if copy.revision <= known.revision {
            return Merge::NoNews;
        }
        let earlier = std::mem::replace(known, copy);
        if earlier.state == known.state { Merge::NoNews } else { Merge::ChangedState }
    }

    pub(crate) fn newest_first(&self) -> &[Request] {
        &self.newest_first
    }

    pub(crate) fn get(&self, id: RequestId) -> Option<&Request> {
        self.newest_first.iter().find(|request| request.id == id)
    }

    fn add(&mut self, request: Request) {
        let requests = &mut self.newest_first;
        requests.push(request);
        requests.sort_by_key(|request| Reverse((request.created_at, request.id)));
        if requests.len() > CAPACITY {
            // Someone is still waiting for those in flight, so they go last.
            let oldest_settled = requests.iter().rposition(|each| !each.state.is_in_flight());
            requests.remove(oldest_settled.filter(|index| *index > 0).unwrap_or(CAPACITY));
        }
    }
}

#[cfg(test)]
mod tests {
    use shared::State;

    use super::*;
    use crate::ui::samples::request;

    #[test]
    fn a_late_copy_never_undoes_an_outcome() {
        let mut recent = RecentRequests::default();
        assert_eq!(recent.merge(request(1, 2, State::Accepted)), Merge::Added);
        assert_eq!(recent.merge(request(1, 3, State::Succeeded)), Merge::ChangedState);
        assert_eq!(recent.merge(request(1, 1, State::Sending)), Merge::NoNews);
        assert_eq!(recent.merge(request(1, 3, State::Succeeded)), Merge::NoNews);
        assert_eq!(recent.merge(request(1, 4, State::Succeeded)), Merge::NoNews);
        assert_eq!(recent.newest_first(), [request(1, 4, State::Succeeded)]);
    }

    #[test]
    fn a_full_list_drops_its_oldest_settled_request() {
        let mut recent = RecentRequests::default();
        recent.merge(request(0, 1, State::Accepted));
        for number in (1..=CAPACITY as i64).rev() {
            recent.merge(request(number, 1, State::Failed));
        }
        let kept: Vec<i64> = recent.newest_first().iter().map(|each| each.created_at.0).collect();
        assert_eq!(kept, (2..=CAPACITY as i64).rev().chain([0]).collect::<Vec<_>>());
    }
}
