//! Searching the history by any mix of filters, at a cost that no mix can blow up.
//!
//! An SQL index serves one filter, leaves the others to a scan of rows, and slows every insert.
//! Instead, requests are grouped into [`blocks`], and each fact of a block is stored as one
//! [`column`], in the background. A search reads only the columns that its filters name. A block
//! that changes leaves the index at once and is read from its rows, so no answer is ever stale.

mod blocks;
mod column;

use std::{cmp::Reverse, fmt, num::ParseIntError, ops::Range, str::FromStr};

use shared::{RequestFilter, Reviewable, State, Timestamp, fold};

use self::{
    blocks::*,
    column::{Column, SLOTS, Test},
};
use super::{
    Among, Result, Store,
    reviews::reviewable,
    sql::{Row, Session, query},
};

const MAX_BLOCKS_AT_ONCE: usize = 32;

/// A request's place in the history, which new requests do not move.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RequestCursor {
    created_at: i64,
    number: i64,
}

/// A search of the history, which sees the database as it was when the search began.
pub(crate) struct Search {
    snapshot: Session,
    /// The tests that a request must pass. At the start, the cheapest comes first.
    tests: Vec<(Facet, Test)>,
    /// The blocks that are yet to be read, with the newest last.
    blocks: Vec<Block>,
    blocks_at_once: usize,
}

/// What the overview counts of a request.
pub(crate) struct Facts<'a> {
    pub(crate) created_at: Timestamp,
    pub(crate) state: State,
    pub(crate) cause: Option<&'a str>,
    pub(crate) outcome_ms: Option<i64>,
}

/// The requests of one block that have passed every test so far.
struct Matches {
    block: Block,
    slots: Vec<usize>,
    facets: Facets,
}

impl Store {
    /// Begins a search. `among` stands for the filter's `dispatcher`.
    pub(crate) async fn search(&self, filter: &RequestFilter, among: &Among) -> Result<Search> {
        let mut snapshot = self.readers.snapshot().await?;
        let times = range(filter.from.map(|time| time.0), filter.to.map(|time| time.0));
        let mut blocks = all(&mut snapshot).await?;
        blocks.retain(|block| block.last_at >= times.start && block.first_at < times.end);
        blocks.sort_by_key(|block| block.last_at);
        Ok(Search { snapshot, tests: tests(filter, among, times), blocks, blocks_at_once: 1 })
    }
}

impl Search {
    /// Leaves out the requests that need no review.
    pub(crate) fn only_reviewable(mut self) -> Self {
        self.tests.insert(0, (REVIEW, Test::IsPresent));
        self
    }

    /// Gives two times between which every match was created, or `None` if nothing can match.
    pub(crate) fn span(&self) -> Option<(Timestamp, Timestamp)> {
        let first = self.blocks.iter().map(|block| block.first_at).min()?;
        Some((Timestamp(first), Timestamp(self.blocks.last()?.last_at)))
    }

    /// Reads one page of the matches, newest first.
    pub(crate) async fn page(
        mut self,
        before: Option<RequestCursor>,
        limit: u32,
    ) -> Result<Vec<(RequestCursor, Reviewable)>> {
        let limit = limit as usize;
        self.blocks.retain(|block| before.is_none_or(|it| block.first_at <= it.created_at));
        let mut places: Vec<RequestCursor> = Vec::new();
        while let Some(next) = self.blocks.last() {
            // Blocks can overlap in time: requests race to be stored, and clocks are set back.
            if places.len() == limit && places.last().is_none_or(|it| it.created_at > next.last_at)
            {
                break;
            }
            for Matches { block, slots, facets } in self.next_matches(&[]).await? {
                let times = &facets[CREATED_AT];
                let found = slots.into_iter().filter_map(|slot| {
                    let number = block.index * SLOTS as i64 + slot as i64;
                    Some(RequestCursor { created_at: times.number(slot)?, number })
                });
                places.extend(found.filter(|place| before.is_none_or(|before| *place < before)));
            }
            places.sort_by_key(|place| Reverse(*place));
            places.truncate(limit);
        }

        let with_cursor = |row: &Row| {
            let (created_at, number) = (row.get("created_at")?, row.get("number")?);
            Ok((RequestCursor { created_at, number }, reviewable(row)?))
        };
        query("SELECT * FROM requests WHERE ")
            .push_one_of("number", places.iter().map(|place| place.number))
            .push(" ORDER BY created_at DESC, number DESC")
            .all(&mut self.snapshot, with_cursor)
            .await
    }

    /// Passes the facts of every match to `count`, in no order.
    pub(crate) async fn for_each(mut self, mut count: impl FnMut(Facts)) -> Result<()> {
        while !self.blocks.is_empty() {
            for Matches { slots, facets, .. } in
                self.next_matches(&[STATE, CAUSE, OUTCOME_MS]).await?
            {
                let [times, states, causes, outcomes] =
                    [CREATED_AT, STATE, CAUSE, OUTCOME_MS].map(|facet| &facets[facet]);
                let state_list: Vec<Option<State>> =
                    states.words().map(|it| it.parse().ok()).collect();
                let cause_list: Vec<_> = causes.words().collect();
                let facts = |slot| {
                    Some(Facts {
                        created_at: Timestamp(times.number(slot)?),
                        state: (*state_list.get(states.code(slot))?)?,
                        cause: cause_list
                            .get(causes.code(slot))
                            .copied()
                            .filter(|it| !it.is_empty()),
                        outcome_ms: outcomes.number(slot),
                    })
                };
                slots.into_iter().filter_map(facts).for_each(&mut count);
            }
        }
        Ok(())
    }

    /// Searches the newest few unread blocks. Each result has the tested and the `wanted` facets.
    async fn next_matches(&mut self, wanted: &[Facet]) -> Result<Vec<Matches>> {
        let mut found = Vec::new();
        for block in self.blocks.split_off(self.blocks.len().saturating_sub(self.blocks_at_once)) {
            let facets = match block.is_indexed {
                true => Facets::new(),
                false => read(&mut self.snapshot, block.index).await?,
            };
            found.push(Matches { block, slots: (0..SLOTS).collect(), facets });
        }
        // Most pages are filled by the first block or two.
        self.blocks_at_once = (self.blocks_at_once * 2).min(MAX_BLOCKS_AT_ONCE);

        let mut ruled_out = Vec::new();
        for (facet, test) in &self.tests {
            load(&mut self.snapshot, facet, &mut found).await?;
            let before = found.len();
            found.retain_mut(|matches| {
                matches.facets[facet].sift(test, &mut matches.slots);
                !matches.slots.is_empty()
            });
            ruled_out.push(before - found.len());
        }
        // The test that ruled out the most blocks goes first next time, and spares the others.
        if let Some(best) = (0..ruled_out.len()).min_by_key(|at| Reverse(ruled_out[*at])) {
            self.tests[..=best].rotate_right(1);
        }
        for facet in wanted {
            load(&mut self.snapshot, facet, &mut found).await?;
        }
        Ok(found)
    }
}

impl fmt::Display for RequestCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.created_at, self.number)
    }
}

impl FromStr for RequestCursor {
    type Err = ParseIntError;

    fn from_str(text: &str) -> std::result::Result<Self, ParseIntError> {
        let (created_at, number) = text.split_once('_').unwrap_or_default();
        Ok(Self { created_at: created_at.parse()?, number: number.parse()? })
    }
}

/// Turns a filter into tests. The time is always tested, which also skips the empty slots.
fn tests(filter: &RequestFilter, among: &Among, times: Range<i64>) -> Vec<(Facet, Test)> {
    fn is(wanted: Option<impl ToString>) -> Option<Test> {
        wanted.map(|wanted| Test::Is(wanted.to_string()))
    }
    let (from, to) = (filter.outcome_from_ms.map(i64::from), filter.outcome_to_ms.map(i64::from));
    let note = filter.note.as_deref().map(|note| fold(note.trim())).filter(|it| !it.is_empty());
    let tests = [
        (REVIEW, is(filter.review)),
        (CAUSE, is(filter.cause.as_ref())),
        (STATE, is(filter.state)),
        (SILENT, is(filter.silent)),
        (KIND, is(filter.kind)),
        (
            DISPATCHER,
            among.as_ref().map(|it| Test::IsOneOf(it.iter().map(ToString::to_string).collect())),
        ),
        (TARGET, is(filter.target.as_ref())),
        (OUTCOME_MS, from.or(to).map(|_| Test::Within(range(from, to)))),
        (REMOTE_USER, is(filter.remote_user.as_ref())),
        (NOTE, note.map(Test::Contains)),
        (CREATED_AT, Some(Test::Within(times))),
    ];
    tests.into_iter().filter_map(|(facet, test)| Some((facet, test?))).collect()
}

fn range(from: Option<i64>, to: Option<i64>) -> Range<i64> {
    from.unwrap_or(i64::MIN)..to.unwrap_or(i64::MAX)
}

/// Loads this facet's column for each of the blocks that lacks it.
async fn load(sql: &mut Session, facet: Facet, found: &mut [Matches]) -> Result<()> {
    let mut lacking: Vec<_> =
        found.iter_mut().filter(|it| !it.facets.contains_key(facet)).collect();
    if lacking.is_empty() {
        return Ok(());
    }
    let mut stored: Vec<(i64, Vec<u8>)> = query("SELECT block, data FROM request_facets WHERE ")
        .push_one_of("block", lacking.iter().map(|matches| matches.block.index))
        .and("facet =", Some(facet))
        .all(sql, |row| Ok((row.get("block")?, row.get("data")?)))
        .await?;
    for matches in &mut lacking {
        let place = stored.iter().position(|(index, _)| *index == matches.block.index);
        let (_, data) = stored.swap_remove(place.ok_or(sqlx::Error::RowNotFound)?);
        matches.facets.insert(facet, Column(data));
    }
    Ok(())
}
