//! The blocks of the history's index: which there are, and how each is made.

use std::collections::HashMap;

use shared::{Cause, Review, ReviewState, fold};

use super::column::{Column, SLOTS};
use crate::store::{
    Result, Store,
    sql::{Row, Session, query, values},
};

/// A commit indexes only this many blocks, so that no request waits long for the write lock.
const BLOCKS_PER_COMMIT: usize = 8;

pub(super) const CREATED_AT: Facet = "created_at";
pub(super) const OUTCOME_MS: Facet = "outcome_ms";
pub(super) const STATE: Facet = "state";
pub(super) const KIND: Facet = "kind";
pub(super) const SILENT: Facet = "silent";
pub(super) const REVIEW: Facet = "review";
pub(super) const CAUSE: Facet = "cause";
pub(super) const DISPATCHER: Facet = "dispatcher";
pub(super) const TARGET: Facet = "target";
pub(super) const REMOTE_USER: Facet = "remote_user";
pub(super) const NOTE: Facet = "note";
const WORD_FACETS: [Facet; 9] =
    [STATE, KIND, SILENT, REVIEW, CAUSE, DISPATCHER, TARGET, REMOTE_USER, NOTE];

/// The name of something that requests are searched by.
pub(super) type Facet = &'static str;
pub(super) type Facets = HashMap<Facet, Column>;

/// The requests whose numbers have the same quotient by [`SLOTS`].
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) index: i64,
    pub(super) first_at: i64,
    pub(super) last_at: i64,
    pub(super) is_indexed: bool,
}

#[derive(Clone, Default)]
struct Slot {
    created_at: Option<i64>,
    outcome_ms: Option<i64>,
    /// The request's words, in the order of [`WORD_FACETS`].
    words: [String; WORD_FACETS.len()],
}

impl Store {
    /// Indexes every block that is not indexed yet, except the one that is still filling.
    pub(crate) async fn index_history(&self) -> Result<()> {
        let mut blocks = all(&mut self.readers.snapshot().await?).await?;
        blocks.pop();
        blocks.retain(|block| !block.is_indexed);
        for some in blocks.chunks(BLOCKS_PER_COMMIT) {
            self.index_blocks(some).await?;
        }
        Ok(())
    }

    /// Indexes some blocks. The requests are read without the write lock. A change to one of them
    /// meanwhile deletes the claim on its block, and then what was read is thrown away.
    async fn index_blocks(&self, blocks: &[Block]) -> Result<()> {
        let claim = fastrand::i64(..);
        let mut claiming = self.begin().await?;
        query("INSERT INTO request_blocks (block, first_at, last_at, claim)")
            .push_rows(blocks.iter().map(|block| values![block.index, 0_i64, 0_i64, claim]))
            .push(" ON CONFLICT (block) DO UPDATE SET claim = excluded.claim")
            .execute(&mut claiming.sql)
            .await?;
        claiming.commit().await?;

        let mut made = Vec::new();
        for block in blocks {
            made.push((block.index, read(&mut self.readers.snapshot().await?, block.index).await?));
        }

        let mut storing = self.begin().await?;
        for (index, facets) in made {
            let times = || (0..SLOTS).filter_map(|slot| facets[CREATED_AT].number(slot));
            let Some((first_at, last_at)) = times().min().zip(times().max()) else { continue };
            let claimed = query(
                "UPDATE request_blocks SET first_at = $1, last_at = $2, claim = NULL
                 WHERE block = $3 AND claim = $4",
            );
            let claimed = claimed.bind(first_at).bind(last_at).bind(index).bind(claim);
            if claimed.execute(&mut storing.sql).await? == 0 {
                continue;
            }
            let rows = facets.into_iter().map(|(facet, Column(data))| values![index, facet, data]);
            query("INSERT INTO request_facets (block, facet, data)")
                .push_rows(rows)
                .push(" ON CONFLICT (block, facet) DO UPDATE SET data = excluded.data")
                .execute(&mut storing.sql)
                .await?;
        }
        storing.commit().await
    }
}

/// Lists every block that holds a request, in the order of their numbers.
pub(super) async fn all(sql: &mut Session) -> Result<Vec<Block>> {
    let block =
        |(index, first_at, last_at), is_indexed| Block { index, first_at, last_at, is_indexed };
    let span = |row: &Row| Ok((row.get::<i64>(0)?, row.get(1)?, row.get(2)?));
    let indexed = query(
        "SELECT block, first_at, last_at FROM request_blocks WHERE claim IS NULL ORDER BY block",
    )
    .all(&mut *sql, span)
    .await?;
    let (mut blocks, mut next) = (Vec::new(), 0);
    for after_gap in indexed.into_iter().map(Some).chain([None]) {
        let end = after_gap.map_or(i64::MAX / SLOTS as i64, |(index, ..)| index);
        if next < end {
            let gap = query(
                "SELECT number / $1, min(created_at), max(created_at) FROM requests
                 WHERE number >= $2 * $1 AND number < $3 * $1 GROUP BY 1 ORDER BY 1",
            )
            .bind(SLOTS as i64)
            .bind(next)
            .bind(end)
            .all(&mut *sql, span)
            .await?;
            blocks.extend(gap.into_iter().map(|it| block(it, false)));
        }
        blocks.extend(after_gap.map(|it| block(it, true)));
        next = end + 1;
    }
    Ok(blocks)
}

/// Makes every facet of a block from its requests.
pub(super) async fn read(sql: &mut Session, index: i64) -> Result<Facets> {
    let rows = query(
        "SELECT number, created_at, outcome_ms, state, kind, notify, review, cause, dispatcher,
             target, remote_user, note
         FROM requests WHERE number >= $2 * $1 AND number < ($2 + 1) * $1",
    );
    let mut slots = vec![Slot::default(); SLOTS];
    let numbered = |row: &Row| Ok((row.get::<i64>("number")?, slot(row)?));
    for (number, slot) in rows.bind(SLOTS as i64).bind(index).all(sql, numbered).await? {
        slots[number as usize % SLOTS] = slot;
    }
    let words = |place: usize| Column::of_words(slots.iter().map(|it| it.words[place].as_str()));
    let mut facets: Facets = WORD_FACETS.into_iter().zip((0..).map(words)).collect();
    facets.insert(CREATED_AT, Column::of_numbers(slots.iter().map(|it| it.created_at)));
    facets.insert(OUTCOME_MS, Column::of_numbers(slots.iter().map(|it| it.outcome_ms)));
    Ok(facets)
}

fn slot(row: &Row) -> Result<Slot> {
    let text = |column| row.get::<Option<String>>(column).map(Option::unwrap_or_default);
    let notify: bool = row.get("notify")?;
    let verdict = row.json::<Option<Review>>("review")?.map(|review| review.verdict);
    let review = ReviewState::of(notify, row.parsed("state")?, verdict);
    Ok(Slot {
        created_at: row.get("created_at")?,
        outcome_ms: row.get("outcome_ms")?,
        words: [
            text("state")?,
            text("kind")?,
            (!notify).to_string(),
            review.map(|state| state.to_string()).unwrap_or_default(),
            row.json::<Option<Cause>>("cause")?
                .map(|cause| cause.code.to_string())
                .unwrap_or_default(),
            text("dispatcher")?,
            text("target")?,
            text("remote_user")?,
            fold(&text("note")?),
        ],
    })
}
