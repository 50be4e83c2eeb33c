//! Passwords, kept as Argon2id hashes.

use anyhow::{Result, anyhow};
use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use shared::Secret;
use tokio::sync::{Semaphore, SemaphorePermit};

const MIN_LENGTH: usize = 8;
const MAX_LENGTH: usize = 1024;
/// The queue is long enough for a whole control room to sign in. The last waits a few seconds.
const MAX_QUEUED: usize = 64;

/// A hash takes a core and 19 MiB. One at a time leaves the rest for dispatching.
static HASHING: Semaphore = Semaphore::const_new(1);

/// The bounded queue of HTTP requests that wait for a hash, which anyone can send.
pub(crate) struct Queue(Semaphore);

impl Queue {
    /// Takes a place in the queue, or returns `None` if it is full.
    pub(crate) fn join(&self) -> Option<SemaphorePermit<'_>> {
        self.0.try_acquire().ok()
    }
}

impl Default for Queue {
    fn default() -> Self {
        Self(Semaphore::new(MAX_QUEUED))
    }
}

pub(crate) fn check_strength(password: &Secret) -> Result<(), String> {
    let is_sound = (MIN_LENGTH..=MAX_LENGTH).contains(&password.expose().chars().count());
    is_sound.then_some(()).ok_or(format!("must be {MIN_LENGTH} to {MAX_LENGTH} characters long"))
}

pub(crate) async fn hash(password: Secret) -> Result<String> {
    let hash = in_turn(move || Argon2::default().hash_password(password.expose().as_bytes())).await;
    Ok(hash?.map_err(|error| anyhow!("cannot hash a password: {error}"))?.to_string())
}

/// Checks a password. It takes as long without a hash, so the time does not tell which names exist.
pub(crate) async fn verify(password: Secret, stored: Option<&str>) -> Result<bool> {
    let Some(stored) = stored.and_then(|stored| PasswordHash::new(stored).ok()) else {
        return hash(password).await.map(|_| false);
    };
    in_turn(move || {
        Argon2::default().verify_password(password.expose().as_bytes(), &stored).is_ok()
    })
    .await
}

async fn in_turn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    // The work keeps the permit, because it goes on if the client disconnects.
    let permit = HASHING.acquire().await?;
    Ok(tokio::task::spawn_blocking(move || (work(), drop(permit)).0).await?)
}
