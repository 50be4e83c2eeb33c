//! The gauges, which are read at the moment of a scrape.

use std::{fmt::Display, time::Duration};

use prometheus::{IntGauge, IntGaugeVec, Opts, Registry, Result};
use shared::{CallState, DeskKeys, Registration, State, Timestamp};

use super::registered;
use crate::{
    events::writer::Writer,
    features::calls::Calls,
    network::desks::Desks,
    store::{self, Store},
};

/// A scrape waits only this long for the database: the other gauges matter most when it fails.
const DATABASE_PATIENCE: Duration = Duration::from_secs(2);

/// What the gauges are read from.
pub(crate) struct Sources<'a> {
    pub(crate) store: &'a Store,
    pub(crate) writer: &'a Writer,
    pub(crate) desks: &'a Desks,
    pub(crate) calls: &'a Calls,
    pub(crate) websockets: usize,
}

pub(super) struct Gauges(pub(super) Registry);

/// The values that only the database knows.
struct Stored {
    position: i64,
    requests: Vec<State>,
    desks: Vec<Registration>,
    backlog: u32,
    failing_webhooks: usize,
}

pub(super) async fn read(sources: Sources<'_>, started_at: Timestamp) -> Result<Registry> {
    let Sources { store, writer, desks, calls, websockets } = sources;
    let gauges = of_node(true)?;
    let stored = tokio::time::timeout(DATABASE_PATIENCE, Stored::read(store, desks)).await;
    let stored = stored.ok().and_then(|stored| stored.ok());
    gauges.one("mcptt_websockets", "Open WebSockets.", websockets)?;
    gauges.one("mcptt_database_up", "Whether the database could be read.", stored.is_some())?;
    let help = "Whether the database takes writes, which it does not on a full disk.";
    gauges.one("mcptt_database_writable", help, store.is_writable())?;
    let help = "Records of alerts, calls and call-backs that the database has yet to get.";
    gauges.one("mcptt_records_waiting", help, writer.backlog())?;
    let live: Vec<_> = calls.live(|_| true).iter().map(|call| call.state).collect();
    let states = [CallState::Ringing, CallState::Active];
    gauges.tally("mcptt_calls_live", "Calls at the desks.", "state", &states, &live)?;
    if let Some(stored) = stored {
        gauges.one("mcptt_event_log_position", "The last event's number.", stored.position)?;
        let (name, help) = ("mcptt_requests_in_flight", "Requests that await their result.");
        gauges.tally(name, help, "state", &State::IN_FLIGHT, &stored.requests)?;
        let help = "Enabled accounts with a SIP identity.";
        gauges.tally("mcptt_desks", help, "registration", Registration::ALL, &stored.desks)?;
        let help = "Events that wait for an enabled webhook.";
        gauges.one("mcptt_webhook_backlog", help, stored.backlog)?;
        let help = "Enabled webhooks whose last try failed.";
        gauges.one("mcptt_webhooks_failing", help, stored.failing_webhooks)?;
    }

    let help = "Desks that have had a message within the hour which they could not trust or read.";
    gauges.one("mcptt_desks_distrusting", help, desks.distrust.recent().len())?;
    let desks = desks.all();
    let attended = desks.iter().filter(|desk| calls.line(&desk.account).is_attended());
    gauges.one("mcptt_desks_attended", "Desks with a console open for calls.", attended.count())?;
    let keys: Vec<_> = desks.iter().filter_map(|desk| Some(desk.keys()?.describe())).collect();
    if !keys.is_empty() {
        let left = |keys: &DeskKeys| {
            keys.covered_until.map_or(0, |end| (end.0 - Timestamp::now().0) / 1000)
        };
        let help = "The time until the first desk runs out of key sets.";
        gauges.one("mcptt_keys_left_seconds", help, keys.iter().map(left).min().unwrap_or(0))?;
        let help = "Desks that the KMS has not given what they last asked for.";
        gauges.one(
            "mcptt_desks_failing_kms",
            help,
            keys.iter().filter(|keys| keys.error.is_some()).count(),
        )?;
    }
    let started = started_at.0 / 1000;
    gauges.one("process_start_time_seconds", "When the gateway started, in Unix time.", started)?;
    Ok(gauges.0)
}

/// Reads the gauges that every node has, a standby too.
pub(super) fn of_node(is_leader: bool) -> Result<Gauges> {
    let gauges = Gauges(Registry::new());
    gauges.one("mcptt_leader", "Whether this node runs the desks.", is_leader)?;
    if let Some(bytes) = resident_bytes() {
        gauges.one("process_resident_memory_bytes", "Memory in use.", bytes)?;
    }
    if let Ok(files) = std::fs::read_dir("/proc/self/fd") {
        gauges.one("process_open_fds", "Open files and sockets.", files.count())?;
    }
    Ok(gauges)
}

impl Stored {
    async fn read(store: &Store, desks: &Desks) -> std::result::Result<Self, store::Error> {
        let (mut backlog, mut failing_webhooks) = (0, 0);
        for webhook in store.webhooks().await?.into_iter().filter(|it| it.settings.enabled) {
            backlog += store.backlog(&webhook).await?;
            failing_webhooks += usize::from(webhook.failures > 0);
        }
        let mut accounts = store.accounts().await?;
        accounts.retain(|account| account.sip_uri.is_some() && !account.disabled);
        let requests = store.open_requests(Timestamp::now()).await?;
        Ok(Self {
            position: store.last_seq().await?,
            requests: requests.iter().map(|request| request.state).collect(),
            desks: accounts.iter().map(|account| desks.status(account).registration).collect(),
            backlog,
            failing_webhooks,
        })
    }
}

impl Gauges {
    fn one(&self, name: &str, help: &str, value: impl TryInto<i64>) -> Result<()> {
        registered(&self.0, IntGauge::new(name, help)?)?.set(value.try_into().unwrap_or(i64::MAX));
        Ok(())
    }

    /// Adds a gauge of how many of `items` have each of the label's `values`.
    fn tally<T: Display + PartialEq>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        values: &[T],
        items: &[T],
    ) -> Result<()> {
        let gauge = registered(&self.0, IntGaugeVec::new(Opts::new(name, help), &[label])?)?;
        for value in values {
            let count = items.iter().filter(|item| *item == value).count();
            gauge.with_label_values(&[value.to_string()]).set(count as i64);
        }
        Ok(())
    }
}

/// Reads the process's resident memory, or returns `None` on a system other than Linux.
fn resident_bytes() -> Option<i64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<i64>().ok()? * 1024)
}
