//! Quotas: a limit on places in all, and a limit for each taker so that nobody takes them all.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex},
};

use super::lock;

/// A limited number of places. The key `K` tells their takers apart.
pub(crate) struct Quota<K> {
    for_each: usize,
    in_all: usize,
    taken: Arc<Mutex<Taken<K>>>,
}

/// A place taken from a quota. Dropping it frees the place.
pub(crate) struct Place<K: Eq + Hash> {
    taker: K,
    taken: Arc<Mutex<Taken<K>>>,
}

/// Which limit was reached, and how high it is.
#[derive(Debug, PartialEq)]
pub(crate) enum Full {
    ForTaker(usize),
    ForAll(usize),
}

struct Taken<K> {
    by_taker: HashMap<K, usize>,
    in_all: usize,
}

impl<K: Eq + Hash + Clone> Quota<K> {
    pub(crate) fn new(for_each: usize, in_all: usize) -> Self {
        let taken = Taken { by_taker: HashMap::new(), in_all: 0 };
        Self { for_each, in_all, taken: Arc::new(Mutex::new(taken)) }
    }

    pub(crate) fn taken(&self) -> usize {
        lock(&self.taken).in_all
    }

    pub(crate) fn take(&self, taker: &K) -> Result<Place<K>, Full> {
        let mut taken = lock(&self.taken);
        if taken.by_taker.get(taker).is_some_and(|count| *count >= self.for_each) {
            return Err(Full::ForTaker(self.for_each));
        }
        if taken.in_all >= self.in_all {
            return Err(Full::ForAll(self.in_all));
        }
        *taken.by_taker.entry(taker.clone()).or_default() += 1;
        taken.in_all += 1;
        Ok(Place { taker: taker.clone(), taken: self.taken.clone() })
    }
}

impl<K: Eq + Hash> Drop for Place<K> {
    fn drop(&mut self) {
        let mut taken = lock(&self.taken);
        taken.in_all -= 1;
        match taken.by_taker.get_mut(&self.taker) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(taken.by_taker.remove(&self.taker)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_holds_and_freed_places_leave_nothing_behind() {
        let quota = Quota::new(2, 3);
        let places = ['a', 'a', 'b'].map(|taker| quota.take(&taker).unwrap());
        assert_eq!(quota.take(&'a').err(), Some(Full::ForTaker(2)));
        assert_eq!(quota.take(&'c').err(), Some(Full::ForAll(3)));
        drop(places);
        assert!(quota.take(&'a').is_ok());
        assert!(lock(&quota.taken).by_taker.is_empty());
    }
}
