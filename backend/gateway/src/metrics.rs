//! Metrics.

use std::sync::Arc;

use crate::{app::App, config::Config, store::Store};

pub(crate) struct Metrics;

impl Metrics {
    pub(crate) async fn start(_: &Config, _: &Store) -> anyhow::Result<Self> {
        Ok(Self)
    }
}

pub(crate) async fn run(_: Arc<App>) {
    std::future::pending().await
}
