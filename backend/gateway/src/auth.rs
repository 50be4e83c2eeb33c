//! Who is asking: passwords, the sessions and tokens that stand for them, and a brake on guessing.

pub(crate) mod credential;
mod holders;
pub(crate) mod password;
mod throttle;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use self::{holders::Holders, throttle::Throttle};
use crate::{app::App, config::Config};

pub(crate) struct Auth {
    pub(crate) holders: Holders,
    pub(crate) throttle: Throttle,
}

impl Auth {
    pub(crate) fn new(_config: &Config) -> anyhow::Result<Self> {
        Ok(Self { holders: Holders::default(), throttle: Throttle::default() })
    }
}

pub(crate) async fn run(app: Arc<App>) {
    app.auth.holders.run(&app.store).await;
}

/// Each of our tables is sound between any two statements, so a panic elsewhere spoils none.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
