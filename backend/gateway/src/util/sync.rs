//! Locks that ignore poisoning, since each of our tables is sound between any two statements.

use std::{
    hash::{BuildHasher, Hash, RandomState},
    sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

const QUEUES: u64 = 1024;

/// A lock by key: tasks with the same key take turns. So do a few others, which only costs a wait.
pub(crate) struct Turns {
    queues: Vec<tokio::sync::Mutex<()>>,
    hasher: RandomState,
}

impl Turns {
    pub(crate) async fn take(&self, key: impl Hash) -> tokio::sync::MutexGuard<'_, ()> {
        self.queues[(self.hasher.hash_one(key) % QUEUES) as usize].lock().await
    }
}

impl Default for Turns {
    fn default() -> Self {
        Self {
            queues: (0..QUEUES).map(|_| Default::default()).collect(),
            hasher: RandomState::new(),
        }
    }
}

/// Changes a watched state machine, and passes its records on under its lock, so that they keep their
/// order. Watchers wake only if there was a record.
pub(crate) fn drive<M, R, T>(
    machine: &tokio::sync::watch::Sender<M>,
    change: impl FnOnce(&mut M) -> T,
    poll_record: impl Fn(&mut M) -> Option<R>,
    record: impl Fn(R),
) -> T {
    let mut result = None;
    machine.send_if_modified(|machine| {
        result = Some(change(machine));
        std::iter::from_fn(|| poll_record(machine)).map(record).count() > 0
    });
    result.expect("a watch channel runs the closure that it is given")
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn write<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}
