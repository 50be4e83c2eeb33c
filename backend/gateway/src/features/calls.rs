//! Voice calls (TS 24.379 10.1.1, 11.1.1).
//!
//! A [`driver`] task runs each call's state machine. A desk's [`Line`] is where those tasks and its
//! open consoles meet. Sound and the talk key go straight between a [`Console`] and the call's
//! media, and nothing here waits for the database.

mod addressing;
mod chats;
mod console;
mod driver;
mod key;
mod keying;
mod line;
mod setup;
mod sound;
mod voice;

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, Mutex},
    time::Instant,
};

use shared::{AccountName, Level, McpttId, Timestamp, VoiceCall};
use tokio::sync::watch;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub(crate) use self::{
    console::{Console, Output},
    key::Spoken,
    line::{Line, Onlooker},
    setup::{Error, Origin},
    voice::MediaPorts,
};
use super::{
    affiliation::Affiliations, agencies::Agencies, alerts::Alerts, aliases::Aliases,
    call_backs::CallBacks, desk_boards::DeskBoards, directory::Directory, locations::Locations,
    patches::Patches, requests::Engine, transmissions::Transmissions,
};
use crate::{
    events::{audit::Acts, writer::Writer},
    network::traces::Traces,
    store::{self, LiveRecord, Store},
    util::sync,
};

pub(crate) struct Calls {
    parts: Parts,
    /// The desks' lines, at most one for each account.
    lines: Mutex<HashMap<AccountName, Arc<Line>>>,
    chats: Mutex<chats::Chats>,
    /// The last call that each desk has placed and its callee has forwarded, and when.
    forwarded: Mutex<HashMap<AccountName, (VoiceCall, Instant)>>,
    condition_changes: watch::Sender<()>,
    tasks: TaskTracker,
}

/// What calls are built from.
pub(crate) struct Parts {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) acts: Acts,
    pub(crate) traces: Traces,
    pub(crate) ports: Arc<MediaPorts>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) engine: Arc<Engine>,
    pub(crate) affiliations: Arc<Affiliations>,
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) agencies: Arc<Agencies>,
    pub(crate) aliases: Arc<Aliases>,
    pub(crate) patches: Arc<Patches>,
    pub(crate) locations: Arc<Locations>,
    pub(crate) call_backs: Arc<CallBacks>,
    pub(crate) desk_boards: Arc<DeskBoards>,
    pub(crate) transmissions: Arc<Transmissions>,
    /// Every call hangs up when this is cancelled.
    pub(crate) stopping: CancellationToken,
}

impl Calls {
    /// Records as ended the calls that the last run left live.
    pub(crate) async fn recover(parts: Parts) -> Result<Self, store::Error> {
        let live = parts.store.live_calls().await?;
        for call in live.iter().filter_map(|call| mcptt::call::interrupted(call, Timestamp::now()))
        {
            parts.writer.record(LiveRecord::Call(call.into()), |_| ());
        }
        let (lines, chats, forwarded, condition_changes, tasks) = Default::default();
        Ok(Self { parts, lines, chats, forwarded, condition_changes, tasks })
    }

    pub(crate) fn line(&self, account: &AccountName) -> Arc<Line> {
        let mut lines = sync::lock(&self.lines);
        lines.entry(account.clone()).or_default().clone()
    }

    /// Lists the ringing and active calls of every desk that pass `is_wanted`.
    pub(crate) fn live(&self, is_wanted: impl Fn(&VoiceCall) -> bool) -> Vec<VoiceCall> {
        sync::lock(&self.lines).values().flat_map(|line| line.calls(&is_wanted)).collect()
    }

    /// Lists the desks at which somebody would see an alert.
    pub(crate) fn watched_desks(&self) -> BTreeSet<AccountName> {
        let lines = sync::lock(&self.lines);
        lines.iter().filter(|(_, line)| line.is_watched()).map(|(desk, _)| desk.clone()).collect()
    }

    /// Undoes whatever keeps a desk from hearing a group or a user.
    pub(crate) fn make_audible(&self, desk: &AccountName, peer: &McpttId) {
        let patched = self.parts.patches.of(peer).filter(|it| it.uri == *peer).map(|it| it.groups);
        patched
            .iter()
            .flatten()
            .chain([peer])
            .for_each(|it| self.parts.desk_boards.make_audible(desk, it));
        self.line(desk).change_level(
            |call| call.peer() == Some(peer) || call.is_on(peer),
            Level::make_audible,
        );
    }

    /// Wakes when a call may have entered or left an emergency or an imminent peril.
    pub(crate) fn condition_changes(&self) -> watch::Receiver<()> {
        self.condition_changes.subscribe()
    }

    /// Returns when every call of a stopping gateway has hung up.
    pub(crate) async fn ended(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }
}
