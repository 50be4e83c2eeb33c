//! One desk, as the rest of the gateway sees it.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use mcptt::Sender;
use shared::{AccountName, McpttId, NetworkStatus, Registration, Secret, SipUri};
use sip::UserAgent;
use tokio::sync::{mpsc, oneshot, watch};

use super::{
    Settings,
    settings::ServiceSettings,
    task::{self, Command, DeskTask, Server},
};
use crate::{config::AuthoriseIn, network::envelope::Status};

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
    /// The participating function that serves the desk.
    pub(in crate::network) psi: SipUri,
    identity: sip::Identity,
    service: watch::Sender<ServiceSettings>,
    commands: mpsc::Sender<Command>,
    status: watch::Receiver<NetworkStatus>,
    arrivals: Arc<AtomicU64>,
}

impl Desk {
    pub(crate) fn status(&self) -> NetworkStatus {
        self.status.borrow().clone()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.status.borrow().registration == Registration::Registered
    }

    /// Counts the times that the desk became ready. Each time, the server may have lost its groups.
    pub(crate) fn arrivals(&self) -> u64 {
        self.arrivals.load(Ordering::Relaxed)
    }

    pub(crate) fn access_token(&self) -> Option<Secret> {
        self.service.borrow().access_token.clone()
    }

    pub(crate) fn auto_answer(&self) -> bool {
        self.service.borrow().auto_answer
    }

    /// Renews the desk's authorisation if a response says that the server does not know the desk.
    pub(in crate::network) fn note_status(&self, status: Status) {
        if status == AUTHORISATION_LAPSED {
            // The queue is full only if a renewal is waiting already.
            drop(self.commands.try_send(Command::RenewAuthorisation));
        }
    }

    pub(super) fn contact_user(&self) -> &str {
        &self.identity.contact_user
    }

    pub(super) fn start(
        endpoint: &sip::Endpoint,
        server: Server,
        settings: Settings,
        any_status_changed: watch::Sender<()>,
    ) -> Self {
        let Settings { account, mcptt_id, sender, identity, service } = settings;
        let in_register =
            service.access_token.as_ref().filter(|_| server.authorise_in == AuthoriseIn::Register);
        let register_body = task::register_body(&sender, in_register);
        let agent = endpoint.user_agent(sip::Identity { register_body, ..identity.clone() });
        let (service, service_updates) = watch::channel(service);
        let (commands, received) = mpsc::channel(1);
        let registering =
            NetworkStatus { registration: Registration::Registering, ..NetworkStatus::default() };
        let (publisher, status) = watch::channel(registering);
        let arrivals = Arc::<AtomicU64>::default();
        let psi = server.psi.clone();
        let task = DeskTask {
            arrivals: arrivals.clone(),
            generation: None,
            account: account.clone(),
            agent: agent.clone(),
            server,
            sender: sender.clone(),
            status: publisher,
            any_status_changed,
        };
        tokio::spawn(task.run(service_updates, received));
        Self {
            account,
            mcptt_id,
            sender,
            agent,
            psi,
            identity,
            service,
            commands,
            status,
            arrivals,
        }
    }

    /// Takes on new settings if that needs no new registration. A desk that has given up always
    /// starts anew, so saving its account is the way to try again.
    pub(super) fn adopt(&self, settings: &Settings) -> bool {
        let is_same = self.identity == settings.identity
            && self.mcptt_id == settings.mcptt_id
            && self.status.borrow().registration != Registration::Failed;
        if is_same && *self.service.borrow() != settings.service {
            self.service.send_replace(settings.service.clone());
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
