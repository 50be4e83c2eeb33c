//! What the handlers share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::{
    access::{auth::Auth, vault::Vault},
    config::Config,
    events::{
        audit::{Acts, Audit},
        feed::Feed,
        writer::Writer,
    },
    features::{
        affiliation::Affiliations,
        agencies::Agencies,
        alerts::Alerts,
        aliases::Aliases,
        board::Boards,
        call_backs::CallBacks,
        calls::Calls,
        conditions::Conditions,
        directory::{Directory, xcap::Refresher},
        follows::Follows,
        incidents::Incidents,
        locations::Locations,
        map::Map,
        metrics::Metrics,
        patches::Patches,
        requests::Requests,
        roll_calls::RollCalls,
        shifts::Shifts,
        signs_of_life::SignsOfLife,
        texts::Texts,
        timers::Timers,
        transfers::Transfers,
        transmissions::Transmissions,
        webhooks::Webhooks,
    },
    network::desks::Desks,
    store::Store,
};

/// The handlers' way to the gateway's parts. It has no behaviour, and no part takes it.
pub(crate) struct App {
    /// The settings that the gateway was started with.
    pub(crate) config: Config,
    /// The database, for the routes that read or write it directly.
    pub(crate) store: Store,
    /// The event log, in order, for sockets and long polls.
    pub(crate) feed: Feed,
    /// The queue of alerts and calls on their way to the database.
    pub(crate) writer: Writer,
    /// The entries that exist for the audit log alone.
    pub(crate) audit: Audit,
    /// The record of what dispatchers do by their authority.
    pub(crate) acts: Acts,
    /// Credentials, sign-on, and each account's share of the gateway.
    pub(crate) auth: Auth,
    /// The key for stored secrets.
    pub(crate) vault: Arc<Vault>,
    /// The accounts' presences on the network.
    pub(crate) desks: Arc<Desks>,
    /// Who is on duty at which desk.
    pub(crate) shifts: Shifts,
    /// What each agency has.
    pub(crate) agencies: Arc<Agencies>,
    /// The incidents, with their timelines and their evidence.
    pub(crate) incidents: Incidents,
    /// The users and groups that dispatchers pick from.
    pub(crate) directory: Arc<Directory>,
    /// The fetching of the desks' documents over XCAP.
    pub(crate) documents: Refresher,
    /// Which users are on which groups.
    pub(crate) affiliations: Arc<Affiliations>,
    /// The requests that make a radio act.
    pub(crate) requests: Arc<Requests>,
    /// The desks' voice calls.
    pub(crate) calls: Arc<Calls>,
    /// The passing on of private calls.
    pub(crate) transfers: Arc<Transfers>,
    /// The roles that desks and radios hold.
    pub(crate) aliases: Arc<Aliases>,
    /// The groups that are joined into one.
    pub(crate) patches: Arc<Patches>,
    /// The text messages, and the status of units.
    pub(crate) texts: Arc<Texts>,
    /// The talker log, and the sound of each transmission.
    pub(crate) transmissions: Arc<Transmissions>,
    /// The active emergency alerts.
    pub(crate) alerts: Arc<Alerts>,
    /// The raising and ending of emergencies and imminent peril.
    pub(crate) conditions: Conditions,
    /// The users who wait for a desk to call them.
    pub(crate) call_backs: Arc<CallBacks>,
    /// Each user's last position.
    pub(crate) locations: Arc<Locations>,
    /// The positions that desks ask for again and again.
    pub(crate) follows: Arc<Follows>,
    /// The streets under the map.
    pub(crate) map: Map,
    /// The users who press their own talk keys.
    pub(crate) signs_of_life: Arc<SignsOfLife>,
    /// The check-in timers.
    pub(crate) timers: Arc<Timers>,
    /// Each account's view of what needs attention.
    pub(crate) boards: Boards,
    /// The roll calls, which the API calls batches.
    pub(crate) roll_calls: Arc<RollCalls>,
    /// The delivery of events to other systems.
    pub(crate) webhooks: Arc<Webhooks>,
    /// The counters behind `/metrics`.
    pub(crate) metrics: Metrics,
    /// The simulated radios, in the demo.
    pub(crate) training: Option<simulator::Control>,
    /// Long polls and WebSockets end when this is cancelled.
    pub(crate) stopping: CancellationToken,
}
