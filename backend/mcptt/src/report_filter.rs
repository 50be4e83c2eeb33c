//! Tells a new location report from the copies that the server sends to our other desks.

use std::{
    collections::{HashMap, VecDeque},
    time::{Duration, Instant},
};

use shared::{AccountName, McpttId, Timestamp};

use crate::Coordinates;

/// The copies of one report all arrive within this time.
const WINDOW: Duration = Duration::from_secs(5);
/// Past this many reports in the window, the oldest is forgotten and its copies count as new.
const MAX_REMEMBERED: usize = 20_000;

/// A report carries no ID, so the user, the exact coordinates and their time stand for one.
type Report = (McpttId, ([u64; 2], Option<Timestamp>));

/// The reports of the last few seconds, each with the desks that it has reached.
#[derive(Default)]
pub struct ReportFilter {
    desks: HashMap<Report, Vec<AccountName>>,
    oldest_first: VecDeque<(Instant, Report)>,
}

impl ReportFilter {
    /// Returns whether this is a new report. One that reaches a desk for the second time is new:
    /// the radio has reported again without moving.
    pub fn is_new(
        &mut self,
        now: Instant,
        desk: &AccountName,
        user: &McpttId,
        coordinates: Coordinates,
    ) -> bool {
        while let Some((heard_at, report)) = self.oldest_first.front()
            && (now >= *heard_at + WINDOW || self.oldest_first.len() >= MAX_REMEMBERED)
        {
            self.desks.remove(report);
            self.oldest_first.pop_front();
        }
        let report = (user.clone(), coordinates.fingerprint());
        let desks = self.desks.entry(report.clone()).or_insert_with(|| {
            self.oldest_first.push_back((now, report));
            Vec::new()
        });
        if desks.contains(desk) {
            desks.clear();
        }
        desks.push(desk.clone());
        desks.len() == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_is_new_once_however_its_copies_are_mixed_with_the_next() {
        let (mut filter, start) = (ReportFilter::default(), Instant::now());
        let user = "sip:engine7@mcx.example".parse().unwrap();
        for (seconds, desk, latitude, is_new) in [
            (0, "a", 1.0, true),
            (0, "a", 2.0, true),
            (0, "b", 1.0, false),
            (1, "b", 2.0, false),
            (2, "b", 2.0, true),
            (2, "a", 2.0, false),
            (9, "c", 1.0, true),
        ] {
            let (now, at) = (start + Duration::from_secs(seconds), Coordinates::new(latitude, 0.0));
            let verdict = filter.is_new(now, &desk.parse().unwrap(), &user, at);
            assert_eq!(verdict, is_new, "{seconds} {desk} {latitude}");
        }
        assert_eq!(filter.desks.len(), 1);
    }
}
