//! A bounded table of mailboxes, each held by the transaction or dialog that reads it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::mpsc;

pub(super) struct Table<K, T> {
    mailboxes: Senders<K, T>,
    most_mailboxes: usize,
    most_unread: usize,
}

/// A place in a [`Table`], which is given up when dropped.
pub(crate) struct Mailbox<K: Hash + Eq, T> {
    pub(crate) events: mpsc::Receiver<T>,
    pub(super) key: K,
    mailboxes: Senders<K, T>,
}

/// Why a [`Table`] has no place.
pub(super) enum Occupied {
    Key,
    Full,
}

type Senders<K, T> = Arc<Mutex<HashMap<K, mpsc::Sender<T>>>>;

impl<K: Hash + Eq + Clone, T> Table<K, T> {
    pub(super) fn new(most_mailboxes: usize, most_unread: usize) -> Self {
        Self { mailboxes: Arc::default(), most_mailboxes, most_unread }
    }

    pub(super) fn open(&self, key: &K) -> Result<Mailbox<K, T>, Occupied> {
        let mut mailboxes = lock(&self.mailboxes);
        if mailboxes.contains_key(key) {
            return Err(Occupied::Key);
        }
        if mailboxes.len() >= self.most_mailboxes {
            return Err(Occupied::Full);
        }
        let (sender, events) = mpsc::channel(self.most_unread);
        mailboxes.insert(key.clone(), sender);
        Ok(Mailbox { events, key: key.clone(), mailboxes: self.mailboxes.clone() })
    }

    /// Gives the event back if there is no such mailbox. One that is flooded loses the event, as
    /// a network might.
    pub(super) fn post(&self, key: &K, event: T) -> Option<T> {
        let mailboxes = lock(&self.mailboxes);
        let Some(mailbox) = mailboxes.get(key) else { return Some(event) };
        drop(mailbox.try_send(event));
        None
    }

    /// Gives back what cannot be delivered. A flooded mailbox is closed, so that its reader
    /// knows that it has missed something.
    pub(super) fn post_without_loss(&self, key: &K, event: T) -> Result<(), T> {
        let mut mailboxes = lock(&self.mailboxes);
        let Some(mailbox) = mailboxes.get(key) else { return Err(event) };
        mailbox.try_send(event).map_err(|refused| {
            mailboxes.remove(key);
            refused.into_inner()
        })
    }
}

impl<K: Hash + Eq, T> Drop for Mailbox<K, T> {
    fn drop(&mut self) {
        lock(&self.mailboxes).remove(&self.key);
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_has_room_again_once_a_mailbox_is_dropped() {
        let table = Table::<u8, ()>::new(1, 1);
        let first = table.open(&1).ok().unwrap();
        assert!(matches!(table.open(&1), Err(Occupied::Key)));
        assert!(matches!(table.open(&2), Err(Occupied::Full)));
        drop(first);
        assert!(table.open(&2).is_ok());
    }

    #[tokio::test]
    async fn the_reader_of_a_flooded_mailbox_learns_of_the_loss() {
        let table = Table::new(1, 1);
        let mut mailbox = table.open(&1).ok().unwrap();
        assert_eq!(["a", "b"].map(|event| table.post_without_loss(&1, event)), [Ok(()), Err("b")]);
        assert_eq!([mailbox.events.recv().await, mailbox.events.recv().await], [Some("a"), None]);
    }
}
