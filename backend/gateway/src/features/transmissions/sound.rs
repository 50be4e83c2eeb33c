//! Finds a transmission's sound for an account that may hear it.

use media::Coded;
use shared::{Transmission, TransmissionId};

use super::{FRAME_MS, Transmissions, recorder::purpose};
use crate::{
    access::policy::{self, Actor},
    store::{self},
    util::sync::lock,
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("There is no such transmission.")]
    NoSuch,
    #[error("That transmission was not recorded, or its recording is past its time.")]
    NotRecorded,
    #[error("The recording {0} does not open. It was changed, or sealed with another key.")]
    Unreadable(TransmissionId),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Transmissions {
    /// Gives a transmission and the frames of it that the account may hear. What can be replayed
    /// comes from memory, and needs no database.
    pub(crate) async fn sound(
        &self,
        actor: &Actor,
        id: TransmissionId,
    ) -> Result<(Transmission, Vec<u8>), Error> {
        let entry = lock(&self.recent).replayable.get(&id).cloned();
        let at_hand = entry.map(|entry| {
            let entry = lock(&entry);
            (entry.record.clone(), entry.sound.clone())
        });
        let (record, sound) = match at_hand {
            Some(found) => found,
            None => (self.parts.store.transmission(id).await?.ok_or(Error::NoSuch)?, None),
        };
        let record = policy::transmission_for(actor, record).ok_or(Error::NoSuch)?;
        let sound = match sound {
            Some(sound) if record.recorded || policy::replays(actor) => sound,
            _ if record.recorded => self.recording(&record).await?,
            _ => return Err(Error::NotRecorded),
        };
        let mut heard = Vec::with_capacity(sound.len());
        for (ms, frame) in (0..).step_by(FRAME_MS as usize).zip(Coded::all(&sound)) {
            if policy::hears_moment(actor, &record, ms) {
                heard.extend_from_slice(frame.as_bytes());
            }
        }
        Ok((record, heard))
    }

    /// Opens a recording. Whatever it lacks is marked as lost, so that all else stays in its place.
    async fn recording(&self, record: &Transmission) -> Result<Vec<u8>, Error> {
        let (mut sound, mut ms) = (Vec::new(), 0);
        let mark_gap = |sound: &mut Vec<u8>, from: u32, to: u32| {
            sound.extend(
                Coded::LOST.as_bytes().repeat((to.saturating_sub(from) / FRAME_MS) as usize),
            );
        };
        for piece in self.parts.store.recording(record.id).await? {
            let frames =
                self.parts.vault.unseal_bytes(&purpose(record.id, piece.from_ms), &piece.sealed);
            let mut frames = frames.ok_or(Error::Unreadable(record.id))?;
            mark_gap(&mut sound, ms, piece.from_ms);
            ms = piece.from_ms + Coded::all(&frames).count() as u32 * FRAME_MS;
            sound.append(&mut frames);
        }
        mark_gap(&mut sound, ms, record.duration_ms);
        Ok(sound)
    }
}
