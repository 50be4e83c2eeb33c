//! A list that can change all shift without growing.
//!
//! A Leptos owner remembers each child that it has ever had, so `<For>` keeps a little of every row
//! that has gone. Here rows belong to batches, and a batch is freed with the last of its rows.

use std::{
    hash::Hash,
    sync::{Arc, Mutex, PoisonError},
};

use leptos::{
    prelude::*,
    tachys::{
        reactive_graph::OwnedView,
        view::keyed::{SerializableKey, keyed},
    },
};

const ROWS_PER_BATCH: usize = 64;

/// Use this in place of `<For>`, whose properties it has.
#[component]
pub(crate) fn Rows<T, K, V>(
    each: impl Fn() -> Vec<T> + Send + 'static,
    key: fn(&T) -> K,
    children: impl Fn(T) -> V + Clone + Send + 'static,
) -> impl IntoView
where
    T: Send + 'static,
    K: Eq + Hash + SerializableKey + 'static,
    V: IntoView + 'static,
{
    let owners = Arc::new(Mutex::new(Owners::new(Owner::current().unwrap_or_default())));
    let draw = move |_, item| {
        let row = owners.lock().unwrap_or_else(PoisonError::into_inner).add_row();
        (drop, OwnedView::new_with_owner(row.with(|| children(item)), row))
    };
    move || keyed(each(), key, draw.clone())
}

struct Owners {
    list: Owner,
    batch: Owner,
    rows_in_batch: usize,
}

impl Owners {
    fn new(list: Owner) -> Self {
        Self { batch: list.child(), list, rows_in_batch: 0 }
    }

    fn add_row(&mut self) -> Owner {
        if self.rows_in_batch == ROWS_PER_BATCH {
            *self = Self::new(self.list.clone());
        }
        self.rows_in_batch += 1;
        let (row, batch) = (self.batch.child(), self.batch.clone());
        // A child does not keep its parent alive.
        row.with(|| on_cleanup(move || drop(batch)));
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_batch_lasts_as_long_as_its_last_row() {
        let mut owners = Owners::new(Owner::new());
        owners.list.with(|| provide_context("desk"));
        let (batch, first) = (owners.batch.downgrade(), owners.add_row());
        let value = first.with(|| StoredValue::new(7));
        (0..ROWS_PER_BATCH).for_each(|_| drop(owners.add_row()));

        assert_eq!(value.try_get_value(), Some(7));
        assert_eq!(first.with(use_context::<&str>), Some("desk"));
        drop(first);
        assert!(batch.upgrade().is_none());
    }
}
