//! The transmissions that are in memory: those that can be replayed, and those that the database lacks.
//!
//! Whoever needs both locks takes that of [`Recent`] before that of an entry.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    future,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use media::Ending;
use shared::{
    AccountName, McpttId, REPLAY_MINUTES, Transmission, TransmissionId, VoiceCall,
    live::LiveMessage,
};
use tokio::sync::watch;

use super::{Transmissions, entry::Entry};
use crate::{
    access::policy::{self, Actor},
    util::sync::lock,
};

pub(super) type Shared = Arc<Mutex<Entry>>;

#[derive(Default)]
pub(super) struct Recent {
    /// The entries that have their sound, oldest first.
    pub(super) replayable: BTreeMap<TransmissionId, Shared>,
    /// The entries that are under way, or of which the database lacks anything.
    pub(super) unstored: BTreeMap<TransmissionId, Shared>,
    latest: HashMap<Channel, Shared>,
    desks: HashMap<AccountName, DeskLog>,
    /// The size of the replayable entries that are complete.
    bytes: usize,
}

/// A talker and whom they talk to, which is how two desks know that they hear the same.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Channel {
    pub(super) talker: Option<McpttId>,
    pub(super) target: Option<McpttId>,
}

/// Each beginning and end of a transmission at one desk, in order.
#[derive(Default)]
struct DeskLog {
    changes: VecDeque<Shared>,
    /// The number of changes that there have ever been.
    count: watch::Sender<usize>,
}

/// What one client of `/live` has been sent of its desk's transmissions.
#[derive(Default)]
pub(crate) struct Follower(Option<(watch::Receiver<usize>, usize)>);

const REPLAY_TIME: Duration = Duration::from_mins(REPLAY_MINUTES as u64);
/// The memory for sound, which is half an hour of 80 talkers at once.
const MOST_BYTES: usize = 256 << 20;
/// What an entry takes beside its sound, near enough.
const ENTRY_BYTES: usize = 1024;
/// The most records that wait for a database which is away.
const MOST_UNSTORED: usize = 100_000;

impl Recent {
    /// Adds a call to the transmission that is on a channel, or to the one that `begin` describes.
    pub(super) fn join(
        &mut self,
        now: Instant,
        channel: Channel,
        call: &VoiceCall,
        is_spoken: bool,
        begin: impl FnOnce(&Channel) -> Transmission,
    ) -> Shared {
        let known = self
            .latest
            .get(&channel)
            .filter(|entry| lock(entry).is_open_to(now, call.id, is_spoken));
        let entry = known.cloned().unwrap_or_else(|| {
            let record = begin(&channel);
            let (id, entry) = (record.id, Arc::new(Mutex::new(Entry::new(now, record))));
            self.replayable.insert(id, entry.clone());
            self.latest.insert(channel, entry.clone());
            entry
        });
        lock(&entry).join(call.id, call.dispatcher.clone());
        self.note(&entry, [call.dispatcher.clone()]);
        entry
    }

    pub(super) fn leave(
        &mut self,
        now: Instant,
        shared: &Shared,
        call: &VoiceCall,
        ending: Ending,
    ) {
        let mut entry = lock(shared);
        let before = entry.progress();
        entry.leave(now, call.id, ending);
        let desks = match entry.progress() {
            after if after == before => return,
            after if after.is_complete => {
                self.bytes += after.bytes + ENTRY_BYTES;
                entry.record.calls.iter().map(|it| it.desk.clone()).collect()
            }
            _ => vec![call.dispatcher.clone()],
        };
        drop(entry);
        self.note(shared, desks);
    }

    /// Forgets the sound that is too old, or that there is no room for.
    pub(super) fn trim(&mut self, now: Instant) {
        while let Some((_, oldest)) = self.replayable.first_key_value() {
            let mut entry = lock(oldest);
            if entry.record.live || now < entry.changed + REPLAY_TIME && self.bytes <= MOST_BYTES {
                break;
            }
            self.bytes -= entry.sound.take().map_or(0, |sound| sound.len()) + ENTRY_BYTES;
            drop(entry);
            self.replayable.pop_first();
        }
        while self.unstored.len() > MOST_UNSTORED {
            self.unstored.pop_first();
            tracing::error!(
                "a transmission is dropped, because too many are waiting for the database"
            );
        }
        self.latest.retain(|_, entry| !lock(entry).is_full(now));
        for DeskLog { changes, .. } in self.desks.values_mut() {
            while changes.pop_front_if(|entry| lock(entry).sound.is_none()).is_some() {}
        }
    }

    fn note(&mut self, entry: &Shared, desks: impl IntoIterator<Item = AccountName>) {
        self.unstored.insert(lock(entry).record.id, entry.clone());
        for desk in desks {
            let log = self.desks.entry(desk).or_default();
            log.changes.push_back(entry.clone());
            log.count.send_modify(|count| *count += 1);
        }
    }
}

impl Follower {
    /// Lists what the client lacks: a snapshot at first, and then each transmission that has changed.
    pub(crate) fn update(
        &mut self,
        transmissions: &Transmissions,
        actor: &Actor,
    ) -> Vec<LiveMessage> {
        let mut recent = lock(&transmissions.recent);
        let log = recent.desks.entry(actor.desk.name.clone()).or_default();
        let count = *log.count.borrow();
        let seen = self.0.replace((log.count.subscribe(), count)).map(|(_, seen)| seen);
        let changed =
            Vec::from_iter(log.changes.iter().rev().take(count - seen.unwrap_or(0)).cloned());
        drop(recent);
        let records = changed
            .iter()
            .filter_map(|entry| policy::transmission_for(actor, lock(entry).record.clone()));
        let records = BTreeMap::from_iter(records.map(|it| (it.id, it))).into_values();
        match seen {
            None => vec![LiveMessage::Transmissions(records.collect())],
            Some(_) => records.map(LiveMessage::Transmission).collect(),
        }
    }

    /// Waits until there is news. Cancelling it loses nothing.
    pub(crate) async fn changed(&self) {
        match self.0.clone() {
            Some((mut count, seen)) => drop(count.wait_for(|count| *count > seen).await),
            None => future::pending().await,
        }
    }
}
