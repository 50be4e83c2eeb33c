//! One desk, as the rest of the gateway sees it.

use std::{
    collections::BTreeSet,
    mem,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
};

use mcptt::Sender;
use shared::{AccountName, McpttId, NetworkStatus, Registration, Secret, SipUri};
use sip::{Published, UserAgent};
use tokio::sync::{mpsc, oneshot, watch};
use tokio_util::task::AbortOnDropHandle;

use super::{
    Quirk, Settings,
    server::Server,
    status,
    task::{Command, DeskTask},
};
use crate::{
    network::{
        distrust::Distrust,
        envelope::{Envelopes, Status},
        keys::{GroupKeys, KeyService, Keyring},
    },
    util::sync::lock,
};

/// The response by which the participating function says that it does not know the sender
/// (TS 24.379 4.4.2).
const AUTHORISATION_LAPSED: Status = Status { code: 404, warning: Some(141) };

/// An account's client on the network. Dropping it stops the refreshes, and leaves the registration
/// to expire.
pub(crate) struct Desk {
    pub(crate) account: AccountName,
    pub(crate) mcptt_id: McpttId,
    pub(crate) sender: Sender,
    pub(in crate::network) agent: UserAgent,
    pub(in crate::network) envelopes: Envelopes,
    /// The participating function that serves the desk.
    pub(in crate::network) psi: SipUri,
    /// The desk's SIP URI as an MCPTT ID, unless the two are the same.
    pub(in crate::network) alias: Option<McpttId>,
    contact_user: String,
    pub(super) settings: watch::Sender<Settings>,
    commands: mpsc::Sender<Command>,
    status: watch::Receiver<NetworkStatus>,
    published: watch::Receiver<Published>,
    arrivals: Arc<AtomicU64>,
    quirks: Mutex<BTreeSet<Quirk>>,
}

impl Desk {
    pub(crate) fn status(&self) -> NetworkStatus {
        self.status.borrow().clone()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.status.borrow().registration == Registration::Registered
    }

    /// Whether the registrar has the desk, whatever the MCPTT server makes of it.
    pub(crate) fn is_registered(&self) -> bool {
        matches!(*self.agent.registration().borrow(), sip::Registration::Registered { .. })
    }

    /// Counts the times that the desk became ready or logged in anew. Each time, the server may have lost its groups.
    pub(crate) fn arrivals(&self) -> u64 {
        self.arrivals.load(Ordering::Relaxed)
    }

    pub(crate) fn access_token(&self) -> Option<Secret> {
        self.settings.borrow().service.access_token.clone()
    }

    pub(crate) fn auto_answer(&self) -> bool {
        self.settings.borrow().service.auto_answer
    }

    /// Puts a stored change into force at once, ahead of the event that tells of it.
    pub(crate) fn set_auto_answer(&self, is_on: bool) {
        self.settings
            .send_if_modified(|it| mem::replace(&mut it.service.auto_answer, is_on) != is_on);
    }

    /// Waits for the server's answer to the desk's settings, and gives the cause of a failure.
    pub(crate) async fn settings_published(&self) -> Result<(), String> {
        let mut published = self.published.clone();
        let answer = published.wait_for(|answer| *answer != Published::Pending).await;
        let answer = answer.map_err(|_| "the desk has left the network")?;
        status::why_unpublished(&answer).map_or(Ok(()), Err)
    }

    pub(crate) fn is_csk_refused(&self) -> bool {
        status::refusal(&self.published.borrow()).is_some_and(Status::is_about_keys)
    }

    /// The desk's keys, on a protected network.
    pub(crate) fn keys(&self) -> Option<&Arc<Keyring>> {
        self.envelopes.keys.as_ref()
    }

    /// Follows a group's keys for as long as the result is held, on a protected network.
    pub(crate) fn group_keys(&self, group: &McpttId) -> Option<Arc<GroupKeys>> {
        Some(GroupKeys::of(self.keys()?, group, &self.envelopes, &self.sender, &self.agent))
    }

    /// Tells the desk and the supervisors that a call's key could not be trusted or read.
    pub(crate) fn report(&self, fault: &mcptt::ReadError) {
        self.envelopes.report(Some(fault));
    }

    pub(crate) fn quirks(&self) -> BTreeSet<Quirk> {
        lock(&self.quirks).clone()
    }

    pub(crate) fn note_quirk(&self, quirk: Quirk) {
        if lock(&self.quirks).insert(quirk) {
            tracing::warn!(account = %self.account, "{quirk}");
        }
    }

    /// Renews the desk's authorisation if a response says that the server does not know the desk.
    pub(in crate::network) fn note_status(&self, status: Status) {
        if status == AUTHORISATION_LAPSED {
            // The queue is full only if a renewal is waiting already.
            drop(self.commands.try_send(Command::RenewAuthorisation));
        }
    }

    pub(super) fn contact_user(&self) -> &str {
        &self.contact_user
    }

    /// Makes a desk that sends through a probe. It relies on the login of another gateway, which a
    /// login of its own would end.
    pub(crate) async fn beside_gateway(
        probe: &sip::Probe,
        psi: SipUri,
        keys: Option<&Arc<KeyService>>,
        settings: Settings,
    ) -> anyhow::Result<Self> {
        let agent =
            probe.user_agent().ok_or_else(|| anyhow::anyhow!("the proxy cannot be reached"))?;
        let keys = match keys {
            Some(service) => Some(Arc::new(
                Keyring::borrow(service, &settings.account, &settings.mcptt_id).await?,
            )),
            None => None,
        };
        let envelopes =
            Envelopes { account: settings.account.clone(), keys, distrust: Distrust::default() };
        Ok(Self::idle(agent, psi, settings, envelopes))
    }

    pub(super) fn start(
        endpoint: &sip::Endpoint,
        server: Server,
        settings: Settings,
        envelopes: Envelopes,
        any_status_changed: watch::Sender<()>,
    ) -> Self {
        let register_body = server.register_body(&settings, &envelopes);
        let mut identity = sip::Identity { register_body, ..settings.identity.clone() };
        if server.data_psi.is_some() {
            mcptt::mcdata::CONTACT_FEATURE_TAGS.clone_into(&mut identity.contact_params);
        }
        let agent = endpoint.user_agent(identity);
        let publication = agent.publish(server.publication(&settings, &envelopes));
        let (commands, received) = mpsc::channel(1);
        let registering =
            NetworkStatus { registration: Registration::Registering, ..NetworkStatus::default() };
        let (publisher, status) = watch::channel(registering);
        let idle =
            Self::idle(agent.clone(), server.psi.clone(), settings.clone(), envelopes.clone());
        let upkeep = envelopes.keys.clone().map(|keys| async move { keys.keep_up().await });
        let desk = Self { commands, status, published: publication.state(), ..idle };
        let task = DeskTask {
            settings,
            agent,
            publication,
            server,
            status: publisher,
            any_status_changed,
            arrivals: desk.arrivals.clone(),
            login: Default::default(),
            envelopes,
            _upkeep: upkeep.map(|upkeep| AbortOnDropHandle::new(tokio::spawn(upkeep))),
        };
        tokio::spawn(task.run(desk.settings.subscribe(), received));
        desk
    }

    /// Makes a desk with no task behind it.
    fn idle(agent: UserAgent, psi: SipUri, settings: Settings, envelopes: Envelopes) -> Self {
        let Settings { account, mcptt_id, sender, identity, service } = settings.clone();
        envelopes.keys.iter().for_each(|keys| keys.set_token(&service.access_token));
        Self {
            alias: sender.sip_uri.clone().try_into().ok().filter(|alias| *alias != mcptt_id),
            account,
            mcptt_id,
            sender,
            agent,
            envelopes,
            psi,
            contact_user: identity.contact_user,
            settings: watch::Sender::new(settings),
            commands: mpsc::channel(1).0,
            status: watch::Sender::default().subscribe(),
            published: watch::channel(Published::Pending).1,
            arrivals: Arc::default(),
            quirks: Mutex::default(),
        }
    }

    /// Takes on new settings if that needs no new registration. A desk that has given up always
    /// starts anew, so saving its account is the way to try again.
    pub(super) fn adopt(&self, settings: &Settings) -> bool {
        let present = self.settings.borrow().clone();
        let is_same = present.identity == settings.identity
            && present.mcptt_id.as_str() == settings.mcptt_id.as_str()
            && self.status.borrow().registration != Registration::Failed;
        if is_same && present.service != settings.service {
            self.settings.send_replace(settings.clone());
        }
        is_same
    }

    /// Logs off and unregisters.
    pub(super) async fn leave(&self) {
        let (done, finished) = oneshot::channel();
        if self.commands.send(Command::Leave(done)).await.is_ok() {
            let _ = finished.await;
        }
    }
}
