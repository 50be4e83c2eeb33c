//! One fact of each request in a block, in a form that is searched as it is stored.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

/// The number of requests in a block. The triggers in the schema divide by the same number.
pub(super) const SLOTS: usize = 1024;
const NO_NUMBER: i64 = i64::MIN;
/// The character that ends each word in a column's list. No note, URI or name may contain it.
const SEPARATOR: char = '\0';

/// One fact of a block's requests. Numbers take eight bytes a slot. Words take two bytes a slot,
/// which index the list of distinct words that follows the slots.
#[derive(Default)]
pub(super) struct Column(pub(super) Vec<u8>);

pub(super) enum Test {
    Is(String),
    IsOneOf(HashSet<String>),
    IsPresent,
    Contains(String),
    Within(Range<i64>),
}

impl Column {
    pub(super) fn of_numbers(numbers: impl Iterator<Item = Option<i64>>) -> Self {
        Self(numbers.flat_map(|number| number.unwrap_or(NO_NUMBER).to_le_bytes()).collect())
    }

    /// Makes a column of words, in which the empty word stands for none.
    pub(super) fn of_words<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        let (mut codes, mut list, mut bytes) = (HashMap::new(), String::new(), Vec::new());
        for word in words {
            let next = codes.len() as u16;
            let code = codes.entry(word).or_insert_with(|| {
                list.extend(word.split(SEPARATOR));
                list.push(SEPARATOR);
                next
            });
            bytes.extend(code.to_le_bytes());
        }
        bytes.extend(list.as_bytes());
        Self(bytes)
    }

    pub(super) fn number(&self, slot: usize) -> Option<i64> {
        let bytes = self.0.as_chunks().0.get(slot)?;
        Some(i64::from_le_bytes(*bytes)).filter(|number| *number != NO_NUMBER)
    }

    /// The place of the slot's word among [`Self::words`].
    pub(super) fn code(&self, slot: usize) -> usize {
        self.0.as_chunks().0.get(slot).map_or(usize::MAX, |code| u16::from_le_bytes(*code).into())
    }

    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.list().split_terminator(SEPARATOR)
    }

    /// Keeps only the slots that pass the test.
    pub(super) fn sift(&self, test: &Test, slots: &mut Vec<usize>) {
        let passing: Vec<bool> = match test {
            Test::Within(range) => {
                return slots
                    .retain(|slot| self.number(*slot).is_some_and(|it| range.contains(&it)));
            }
            // One search of the whole list is much quicker than one of each word.
            Test::Is(text) | Test::Contains(text) if !self.list().contains(text) => Vec::new(),
            Test::Is(text) => self.words().map(|word| word == text).collect(),
            Test::IsOneOf(texts) => self.words().map(|word| texts.contains(word)).collect(),
            Test::Contains(text) => self.words().map(|word| word.contains(text)).collect(),
            Test::IsPresent => self.words().map(|word| !word.is_empty()).collect(),
        };
        match passing.contains(&true) {
            true => slots.retain(|slot| passing.get(self.code(*slot)) == Some(&true)),
            false => slots.clear(),
        }
    }

    fn list(&self) -> &str {
        str::from_utf8(self.0.get(2 * SLOTS..).unwrap_or_default()).unwrap_or_default()
    }
}
