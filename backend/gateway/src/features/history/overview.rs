//! Counts the requests that match a filter, for the charts.

use std::{cmp::Reverse, collections::BTreeMap};

use shared::{CauseBar, Overview, Percentiles, RequestFilter, TimeBar, Timestamp, VolumeBar};

use crate::store::{self, Among, Facts, Store};

const MAX_VOLUME_BARS: i64 = 60;
const MINUTE_MS: i64 = 60_000;
const DAY: i64 = 24 * 60;
/// The widths that a bar of the volume chart can have, in minutes.
const BAR_WIDTHS: [i64; 10] = [1, 5, 15, 30, 60, 3 * 60, 6 * 60, 12 * 60, DAY, 7 * DAY];
const TIME_BAR_STARTS_MS: [u32; 10] = [0, 100, 250, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000];

/// The volume chart: bars of equal width, from a start time.
struct Volume {
    start: i64,
    width: i64,
    bars: Vec<VolumeBar>,
}

pub(crate) async fn count(
    store: &Store,
    filter: &RequestFilter,
    among: &Among,
) -> Result<Overview, store::Error> {
    let search = store.search(filter, among).await?;
    let mut volume = Volume::new(filter, search.span());
    let (mut causes, mut times) = (BTreeMap::<String, u64>::new(), BTreeMap::<u32, u64>::new());
    let add = |Facts { created_at, state, cause, outcome_ms }: Facts| {
        if let Some(bar) = volume.bar_of(created_at) {
            *bar.states.entry(state).or_default() += 1;
        }
        if let Some(cause) = cause {
            match causes.get_mut(cause) {
                Some(count) => *count += 1,
                None => drop(causes.insert(cause.to_owned(), 1)),
            }
        }
        if let Some(time) = outcome_ms {
            *times.entry(time.try_into().unwrap_or(u32::MAX)).or_default() += 1;
        }
    };
    search.for_each(add).await?;

    let mut states = BTreeMap::new();
    for (state, count) in volume.bars.iter().flat_map(|bar| &bar.states) {
        *states.entry(*state).or_default() += count;
    }
    let mut causes: Vec<_> =
        causes.into_iter().map(|(cause, count)| CauseBar { cause, count }).collect();
    causes.sort_by_key(|bar| Reverse(bar.count));
    Ok(Overview {
        total: states.values().sum(),
        volume: volume.trimmed(filter),
        states,
        causes,
        time_to_outcome: time_bars(&times),
        percentiles: percentiles(&times),
    })
}

impl Volume {
    fn new(filter: &RequestFilter, span: Option<(Timestamp, Timestamp)>) -> Self {
        let first = filter.from.or(span.map(|(first, _)| first));
        let end = filter.to.map(|to| to.0).or(span.map(|(_, last)| last.0 + 1));
        let (first, end) = first.zip(end).map_or((0, 0), |(first, end)| (first.0, end));
        let least = (end - first - 1) / (MAX_VOLUME_BARS * MINUTE_MS) + 1;
        let whole_months = (least / (30 * DAY) + 1) * 30 * DAY;
        let width =
            MINUTE_MS * BAR_WIDTHS.into_iter().find(|it| *it >= least).unwrap_or(whole_months);
        let start = if filter.from.is_some() { first } else { first - first.rem_euclid(width) };
        let bar = |from| {
            let to = Timestamp(from + width);
            let to = filter.to.map_or(to, |last| last.min(to));
            VolumeBar { from: Timestamp(from), to, states: BTreeMap::new() }
        };
        Self { start, width, bars: (start..end).step_by(width as usize).map(bar).collect() }
    }

    fn bar_of(&mut self, time: Timestamp) -> Option<&mut VolumeBar> {
        self.bars.get_mut(usize::try_from((time.0 - self.start) / self.width).ok()?)
    }

    /// Returns the bars, less the empty ones at each end that the filter leaves open.
    fn trimmed(mut self, filter: &RequestFilter) -> Vec<VolumeBar> {
        while self.bars.pop_if(|bar| filter.to.is_none() && bar.states.is_empty()).is_some() {}
        let is_early = |bar: &VolumeBar| filter.from.is_none() && bar.states.is_empty();
        self.bars.into_iter().skip_while(is_early).collect()
    }
}

fn time_bars(times: &BTreeMap<u32, u64>) -> Vec<TimeBar> {
    let ends = TIME_BAR_STARTS_MS.into_iter().skip(1).map(Some).chain([None]);
    let bar = |(from, to): (u32, Option<u32>)| {
        let within = times.range(from..).take_while(|(time, _)| to.is_none_or(|to| **time < to));
        TimeBar { outcome_from_ms: from, outcome_to_ms: to, count: within.map(|it| it.1).sum() }
    };
    TIME_BAR_STARTS_MS.into_iter().zip(ends).map(bar).collect()
}

pub(super) fn percentiles(times: &BTreeMap<u32, u64>) -> Option<Percentiles> {
    let total: u64 = times.values().sum();
    let at = |percent: u64| {
        let mut so_far = 0;
        times.iter().find_map(|(time, count)| {
            so_far += count;
            (so_far * 100 >= total * percent).then_some(*time)
        })
    };
    Some(Percentiles { p50_ms: at(50)?, p90_ms: at(90)?, p99_ms: at(99)?, max_ms: at(100)? })
}
