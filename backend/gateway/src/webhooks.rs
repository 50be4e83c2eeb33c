//! Webhooks.

use std::sync::Arc;

use crate::{app::App, config::Config, store::Store};

pub(crate) struct Webhooks;

impl Webhooks {
    pub(crate) async fn start(_: &Config, _: &Store) -> anyhow::Result<Self> {
        Ok(Self)
    }
}

pub(crate) async fn run(_: Arc<App>) {
    std::future::pending().await
}
