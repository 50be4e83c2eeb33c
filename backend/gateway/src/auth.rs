//! Who is asking: passwords, the sessions and tokens that stand for them, and a brake on guessing.

pub(crate) mod credential;
pub(crate) mod password;
pub(crate) mod throttle;

use std::sync::Arc;

use self::throttle::Throttle;
use crate::{app::App, config::Config};

pub(crate) struct Auth {
    pub(crate) throttle: Throttle,
}

impl Auth {
    pub(crate) fn new(_config: &Config) -> anyhow::Result<Self> {
        Ok(Self { throttle: Throttle::default() })
    }
}

pub(crate) async fn run(_app: Arc<App>) {
    std::future::pending().await
}
