//! The overview's figures as bars, each with the address of the requests that it counts.

use shared::{CauseBar, Overview, State, TimeBar, VolumeBar};

use crate::{
    browser::time,
    shell::Screen,
    ui::{
        address::Address,
        wording::{self, Tone, in_words, time_span},
    },
};

#[derive(Debug, PartialEq)]
pub(super) struct Bar {
    pub(super) label: String,
    /// What else a screen reader or a tooltip says of it.
    pub(super) detail: String,
    /// The bar's parts, which are stacked from the base.
    pub(super) parts: Vec<(Tone, u64)>,
    pub(super) href: String,
}

pub(super) const TONES: [(Tone, &str); 4] = [
    (Tone::Good, "Succeeded"),
    (Tone::Bad, "Failed, rejected or not sent"),
    (Tone::Doubt, "Unknown"),
    (Tone::Busy, "In flight"),
];

/// More columns than this would be too narrow to hit, so neighbours are joined.
const MAX_COLUMNS: usize = 40;
const DAY_MS: i64 = 86_400_000;

impl Bar {
    pub(super) fn count(&self) -> u64 {
        self.parts.iter().map(|(_, count)| count).sum()
    }

    fn plain(label: String, tone: Tone, count: u64, total: u64, address: Address) -> Self {
        let (detail, href) = (share(count, total), address.at(Screen::History.path()));
        Self { label, detail, parts: vec![(tone, count)], href }
    }
}

pub(super) fn volume(overview: &Overview, filter: &Address) -> Vec<Bar> {
    let span = overview.volume.first().zip(overview.volume.last());
    let span = span.map_or(0, |(first, last)| last.to.0 - first.from.0);
    let bar = |joined: VolumeBar| {
        let parts = TONES.map(|(tone, _)| {
            let states =
                joined.states.iter().filter(|(state, _)| wording::state(**state).1 == tone);
            (tone, states.map(|(_, count)| count).sum())
        });
        let [from, to] = [joined.from, joined.to].map(|at| time::to_input(at).replace('T', " "));
        let shown = match (span > DAY_MS, joined.to.0 - joined.from.0 >= DAY_MS) {
            (_, true) => from.get(..10),
            (true, false) => from.get(5..),
            (false, false) => from.get(11..),
        };
        let named = parts.iter().zip(TONES).filter(|((_, count), _)| *count > 0);
        let named: Vec<_> =
            named.map(|((_, count), (_, name))| format!("{name}: {count}")).collect();
        let address = filter.clone().with("from", joined.from).with("to", joined.to);
        Bar {
            label: shown.unwrap_or(&from).to_owned(),
            detail: format!("{from} to {to}. {}", named.join(". ")),
            parts: parts.into(),
            href: address.at(Screen::History.path()),
        }
    };
    joined(&overview.volume).into_iter().map(bar).collect()
}

pub(super) fn outcomes(overview: &Overview, filter: &Address) -> Vec<Bar> {
    let bar = |(&state, &count): (&State, &u64)| {
        let (word, tone) = (wording::state_of_any_kind(state), wording::state(state).1);
        Bar::plain(word.into(), tone, count, overview.total, filter.clone().with("state", state))
    };
    overview.states.iter().map(bar).collect()
}

pub(super) fn causes(overview: &Overview, filter: &Address) -> Vec<Bar> {
    let total = overview.causes.iter().map(|bar| bar.count).sum();
    let bar = |CauseBar { cause, count }: &CauseBar| {
        Bar::plain(
            in_words(cause),
            Tone::Neutral,
            *count,
            total,
            filter.clone().with("cause", cause),
        )
    };
    overview.causes.iter().map(bar).collect()
}

/// Returns the bars for the time to an outcome, from the quickest to the slowest.
pub(super) fn times(overview: &Overview, filter: &Address) -> Vec<Bar> {
    let total = overview.time_to_outcome.iter().map(|bar| bar.count).sum();
    let bar = |&TimeBar { outcome_from_ms, outcome_to_ms, count }: &TimeBar| {
        // A bar counts only what the filter lets through, so its link must not widen that.
        let bound = |name| filter.get(name).and_then(|ms| ms.parse::<u32>().ok());
        let from = outcome_from_ms.max(bound("outcome_from_ms").unwrap_or(0));
        let to = outcome_to_ms.into_iter().chain(bound("outcome_to_ms")).min();
        let address = filter.clone().with("outcome_from_ms", from);
        let address =
            address.with("outcome_to_ms", to.map(|ms| ms.to_string()).unwrap_or_default());
        Bar::plain(time_span(outcome_from_ms, outcome_to_ms), Tone::Busy, count, total, address)
    };
    let bars = overview.time_to_outcome.iter().skip_while(|bar| bar.count == 0);
    let mut bars: Vec<_> = bars.map(bar).collect();
    while bars.pop_if(|bar| bar.count() == 0).is_some() {}
    bars
}

/// Writes a percentage. It is rounded, but never to 0 or 100 unless that is exact.
pub(super) fn share(count: u64, total: u64) -> String {
    match (count * 200 + total) / (total.max(1) * 2) {
        0 if count > 0 => "<1%".into(),
        100 if count < total => ">99%".into(),
        percent => format!("{percent}%"),
    }
}

fn joined(bars: &[VolumeBar]) -> Vec<VolumeBar> {
    let join = |mut all: VolumeBar, next: VolumeBar| {
        for (state, count) in next.states {
            *all.states.entry(state).or_default() += count;
        }
        VolumeBar { to: next.to, ..all }
    };
    let neighbours = bars.chunks(bars.len().div_ceil(MAX_COLUMNS).max(1));
    neighbours.filter_map(|bars| bars.iter().cloned().reduce(join)).collect()
}

#[cfg(test)]
mod tests {
    use shared::Timestamp;

    use super::*;

    #[test]
    fn joined_columns_cover_the_same_time_and_requests() {
        let states = [(State::Failed, 1)];
        let bar =
            |at| VolumeBar { from: Timestamp(at), to: Timestamp(at + 1), states: states.into() };
        let joined = joined(&(0..61).map(bar).collect::<Vec<_>>());
        assert_eq!(joined.len(), 31);
        assert!(joined.windows(2).all(|pair| pair[0].to == pair[1].from));
        assert_eq!(joined.iter().map(|bar| bar.states[&State::Failed]).sum::<u64>(), 61);
    }

    #[test]
    fn a_bar_narrows_the_filter_and_never_widens_it() {
        let bar = |from, to, count| TimeBar { outcome_from_ms: from, outcome_to_ms: to, count };
        let time_to_outcome = vec![bar(0, Some(250), 0), bar(250, Some(500), 3), bar(500, None, 0)];
        let overview = Overview { time_to_outcome, ..Overview::default() };
        let bars = times(&overview, &Address::parse("kind=group&outcome_from_ms=300"));
        let links: Vec<_> = bars.iter().map(|bar| &bar.href).collect();
        assert_eq!(links, ["/history?kind=group&outcome_from_ms=300&outcome_to_ms=500"]);
    }

    #[test]
    fn one_failure_in_a_thousand_is_not_rounded_away() {
        let shares = [0, 1, 335, 999, 1000].map(|count| share(count, 1000));
        assert_eq!(shares, ["0%", "<1%", "34%", ">99%", "100%"]);
    }
}
