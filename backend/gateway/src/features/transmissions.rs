//! The talker log, instant replay and recording.
//!
//! Each call's media tells a [`CallLog`] of its talk bursts. The bursts that several desks have of
//! one transmission share an entry in memory, which is what a desk replays. A task copies the entries
//! to the database each second, with their sound if recording is on. Voice never waits for that.

mod call_log;
mod entry;
mod recent;
mod recorder;
mod sound;
pub(crate) mod wav;

use std::{
    sync::{Arc, Mutex},
    time::Instant,
};

use shared::{Timestamp, Transmission};

use self::recent::Recent;
pub(crate) use self::{call_log::CallLog, recent::Follower, sound::Error};
use super::{directory::Directory, signs_of_life::SignsOfLife};
use crate::{
    access::vault::Vault,
    events::writer::Writer,
    store::{self, Store, TransmissionUpdate},
};

const FRAME_MS: u32 = media::FRAME_TIME.as_millis() as u32;

pub(crate) struct Transmissions {
    parts: Parts,
    recent: Mutex<Recent>,
    /// This lock lets one task at a time copy entries to the database.
    storing: tokio::sync::Mutex<()>,
    /// When the oldest attempt to store began, unless one has succeeded since.
    waiting_since: Mutex<Option<Instant>>,
}

/// What the talker log is built from.
pub(crate) struct Parts {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) vault: Arc<Vault>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) signs_of_life: Arc<SignsOfLife>,
    pub(crate) is_recording: bool,
}

impl Transmissions {
    /// Completes, as cut off, the transmissions that the last run left under way.
    pub(crate) async fn recover(parts: Parts) -> Result<Self, store::Error> {
        let cut = |record| {
            let record = Transmission { live: false, cut_off: true, ..record };
            TransmissionUpdate { record, hearings: Vec::new(), sound: None }
        };
        let updates = Vec::from_iter(parts.store.live_transmissions().await?.into_iter().map(cut));
        if !updates.is_empty() {
            let mut transaction = parts.store.begin().await?;
            transaction.save_transmissions(&updates).await?;
            transaction.commit().await?;
        }
        let (recent, storing, waiting_since) = Default::default();
        Ok(Self { parts, recent, storing, waiting_since })
    }
}

/// Makes an ID that sorts by this time, so that a search by time is a search by ID.
fn id_for(start: Timestamp) -> shared::TransmissionId {
    let random = std::array::from_fn(|_| fastrand::u8(..));
    shared::TransmissionId(
        uuid::Builder::from_unix_timestamp_millis(start.0.unsigned_abs(), &random).into_uuid(),
    )
}
