//! Voice calls (TS 24.379 10.1.1, 11.1.1).
//!
//! A task runs each call, from [`incoming`] or [`outgoing`] into [`conversation`]. A desk's
//! [`Line`] is where those tasks and its open consoles meet. Sound and the talk key go straight
//! between a [`Console`] and the call's media, and never wait for the task or the database.

mod console;
mod conversation;
pub(crate) mod incoming;
mod line;
pub(crate) mod outgoing;
mod progress;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result};
use media::Ports;
use shared::{AccountName, CallState, Cause, CauseCode, Timestamp, VoiceCall};
use tokio::sync::OnceCell;
use tokio_util::task::TaskTracker;

pub(crate) use self::{
    console::{Console, Output},
    line::{Command, Line},
};
use crate::{config::Config, store::Store, util::sync};

pub(crate) struct Calls {
    /// At most one for each account.
    lines: Mutex<HashMap<AccountName, Arc<Line>>>,
    /// Where the gateway listens on every address, they wait for the first call, when the one
    /// that faces the network is known.
    ports: OnceCell<Ports>,
    endpoint: sip::Endpoint,
    tasks: TaskTracker,
}

impl Calls {
    /// Ends, on the record, the calls that the last run left live.
    pub(crate) async fn recover(
        config: &Config,
        store: &Store,
        endpoint: sip::Endpoint,
    ) -> Result<Self> {
        let mut transaction = store.begin().await?;
        for mut call in store.live_calls().await? {
            call.cause =
                Some(Cause::new(CauseCode::GatewayRestarted, "The gateway stopped during it."));
            (call.state, call.ended_at) = (CallState::Ended, Some(Timestamp::now()));
            call.revision += 1;
            transaction.save_call(&call).await?;
        }
        transaction.commit().await?;
        Ok(Self {
            lines: Mutex::default(),
            ports: OnceCell::new_with(config.ports(None)?),
            endpoint,
            tasks: TaskTracker::new(),
        })
    }

    pub(crate) fn line(&self, account: &AccountName) -> Arc<Line> {
        let mut lines = sync::lock(&self.lines);
        lines.entry(account.clone()).or_default().clone()
    }

    /// Every desk's live calls that are in emergency or imminent peril.
    pub(crate) fn in_condition(&self) -> Vec<VoiceCall> {
        let lines = sync::lock(&self.lines);
        lines.values().flat_map(|line| line.calls(|call| call.condition.is_some())).collect()
    }

    /// Returns when every call of a stopping gateway has hung up.
    pub(crate) async fn ended(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }

    async fn ports(&self, config: &Config) -> Result<&Ports> {
        let open = async || {
            config.ports(self.endpoint.outward_ip())?.context("the SIP proxy is not reachable")
        };
        self.ports.get_or_try_init(open).await
    }
}
