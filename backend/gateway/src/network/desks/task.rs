//! The task behind a desk, which keeps its service authorisation (TS 24.379 7.2) and its status.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use mcptt::Sender;
use shared::{AccountName, NetworkStatus, Registration, Secret, SipUri};
use sip::{Publication, Published, UserAgent};
use tokio::sync::{mpsc, oneshot, watch};

use super::{Settings, settings::ServiceSettings, status};
use crate::{config::AuthoriseIn, network::envelope};

const AUTHORISATION_EVENT: &str = "poc-settings";

/// The MCPTT server.
#[derive(Clone)]
pub(super) struct Server {
    pub(super) psi: SipUri,
    pub(super) authorise_in: AuthoriseIn,
}

pub(super) enum Command {
    RenewAuthorisation,
    /// Log off and unregister. The channel's sender is dropped when that is done.
    Leave(oneshot::Sender<()>),
}

pub(super) struct DeskTask {
    pub(super) account: AccountName,
    pub(super) agent: UserAgent,
    pub(super) server: Server,
    pub(super) sender: Sender,
    pub(super) status: watch::Sender<NetworkStatus>,
    pub(super) any_status_changed: watch::Sender<()>,
    pub(super) arrivals: Arc<AtomicU64>,
    /// The generation of the registration under which the desk is ready, or `None` while it is not.
    pub(super) generation: Option<u64>,
}

impl DeskTask {
    pub(super) async fn run(
        mut self,
        mut service_updates: watch::Receiver<ServiceSettings>,
        mut commands: mpsc::Receiver<Command>,
    ) {
        let mut registration = self.agent.registration();
        let mut authorisation = self.authorise(&service_updates.borrow_and_update());
        let mut is_rolling_over = false;
        let done = loop {
            let mut published = authorisation.as_ref().map(Publication::state);
            let mut authorised = published.as_mut().map(|state| state.borrow_and_update().clone());
            // The old token holds while its successor is presented, so the desk stays ready.
            is_rolling_over &= authorised == Some(Published::Pending) && self.is_ready();
            if is_rolling_over {
                authorised = Some(Published::Active);
            }
            self.report(&registration.borrow_and_update(), authorised.as_ref());
            tokio::select! {
                Ok(()) = registration.changed() => {}
                Some(()) = async { published.as_mut()?.changed().await.ok() } => {}
                Ok(()) = service_updates.changed() => {
                    is_rolling_over = authorisation.is_some();
                    authorisation = self.authorise(&service_updates.borrow_and_update());
                    if self.server.authorise_in == AuthoriseIn::Register {
                        self.agent.register_again();
                    }
                }
                command = commands.recv() => match (command, &authorisation) {
                    (Some(Command::RenewAuthorisation), Some(publication)) => publication.renew(),
                    // Without a token, it is the registration that the server knows us by.
                    (Some(Command::RenewAuthorisation), None) => self.agent.register_again(),
                    (Some(Command::Leave(done)), _) => break done,
                    (None, _) => return,
                },
            }
        };

        self.status.send_replace(NetworkStatus::default());
        if matches!(*registration.borrow(), sip::Registration::Registered { .. }) {
            if let Some(publication) = authorisation {
                publication.withdraw().await;
            }
            self.agent.unregister().await;
        }
        drop(done);
    }

    fn is_ready(&self) -> bool {
        self.status.borrow().registration == Registration::Registered
    }

    fn authorise(&self, service: &ServiceSettings) -> Option<Publication> {
        let token = service.access_token.as_ref();
        if self.server.authorise_in == AuthoriseIn::Register {
            self.agent.set_register_body(register_body(&self.sender, token));
            return None;
        }
        let outgoing = mcptt::service_authorisation(&self.sender, token?, service.auto_answer);
        let (headers, body) = envelope::seal_for_refreshing(outgoing);
        Some(self.agent.publish(sip::Publish {
            uri: self.server.psi.to_string(),
            event: AUTHORISATION_EVENT.to_owned(),
            expires: mcptt::EXPIRES_NEVER,
            headers,
            body,
        }))
    }

    fn report(&mut self, registration: &sip::Registration, authorisation: Option<&Published>) {
        let before = self.status.borrow().clone();
        let now = status::combine(&before, registration, authorisation);
        let generation = match (registration, now.registration) {
            (sip::Registration::Registered { generation, .. }, Registration::Registered) => {
                Some(*generation)
            }
            _ => None,
        };
        if (&now, generation) == (&before, self.generation) {
            return;
        }
        if generation.is_some() && generation != self.generation {
            self.arrivals.fetch_add(1, Ordering::Relaxed);
        }
        self.generation = generation;
        let (account, state) = (&self.account, now.registration);
        match &now.registration_error {
            Some(error) => tracing::warn!(%account, %state, ?error, "desk is off the network"),
            None => tracing::info!(%account, %state, "desk"),
        }
        self.status.send_replace(now);
        self.any_status_changed.send_replace(());
    }
}

pub(super) fn register_body(sender: &Sender, token: Option<&Secret>) -> Option<sip::Body> {
    Some(envelope::seal(mcptt::registration_body(sender, token?)))
}

/// Presents a desk's token through a probe, beside the gateway that keeps the desk. The inner
/// error is the server's refusal, in words.
pub(crate) async fn try_authorisation(
    probe: &sip::Probe,
    psi: &SipUri,
    desk: &Settings,
    token: &Secret,
) -> Result<Result<(), String>, sip::SendError> {
    let outgoing = mcptt::service_authorisation(&desk.sender, token, desk.service.auto_answer);
    let request = envelope::request(sip::Method::Publish, psi, outgoing, None)
        .header("Event", AUTHORISATION_EVENT)
        .header("Expires", &mcptt::EXPIRES_NEVER.to_string());
    let response = probe.send(request).await?;
    Ok(match response.status() {
        ..300 => Ok(()),
        status => Err(status::refusal(status, response.headers("Warning"))),
    })
}
