//! One desk: its registration, and its service authorisation (TS 24.379 7.2).

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use anyhow::Result;
use mcptt::{Outgoing, Sender};
use shared::{AccountName, McpttId, NetworkStatus, Registration, Secret, SipUri};
use sip::{Publication, Published, UserAgent};
use tokio::sync::{mpsc, oneshot, watch};

use super::status;
use crate::{store::StoredAccount, vault::Vault, wire};

/// TS 24.379 4.4.2: the participating function does not know the sender.
pub(crate) const AUTHORISATION_LAPSED: (u16, Option<u16>) = (404, Some(141));

/// Dropping it stops the refreshes, and leaves the registration to expire.
pub(crate) struct Desk {
    pub(crate) account: AccountName,
    pub(crate) mcptt_id: McpttId,
    pub(crate) sender: Sender,
    pub(crate) agent: UserAgent,
    identity: sip::Identity,
    access_token: watch::Sender<Option<Secret>>,
    commands: mpsc::Sender<Command>,
    status: watch::Receiver<NetworkStatus>,
    arrivals: Arc<AtomicU64>,
}

/// What an account says about its desk, with the secrets in the clear.
pub(super) struct Settings {
    account: AccountName,
    mcptt_id: McpttId,
    sender: Sender,
    identity: sip::Identity,
    access_token: Option<Secret>,
}

enum Command {
    RenewAuthorisation,
    /// The sender is dropped when it is done.
    Leave(oneshot::Sender<()>),
}

/// The task behind a desk.
struct Keeper {
    account: AccountName,
    agent: UserAgent,
    psi: SipUri,
    sender: Sender,
    status: watch::Sender<NetworkStatus>,
    any_status_changed: watch::Sender<()>,
    arrivals: Arc<AtomicU64>,
    /// Of the registration under which the desk was last ready. `None` while it is not.
    generation: Option<u64>,
}

impl Desk {
    pub(crate) fn status(&self) -> NetworkStatus {
        self.status.borrow().clone()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.status.borrow().registration == Registration::Registered
    }

    /// Counts the times that it has become ready, when the server may have forgotten its groups.
    pub(crate) fn arrivals(&self) -> u64 {
        self.arrivals.load(Ordering::Relaxed)
    }

    pub(crate) fn access_token(&self) -> Option<Secret> {
        self.access_token.borrow().clone()
    }

    /// For when the server says that it does not know this desk.
    pub(crate) fn renew_authorisation(&self) {
        // A full queue already holds the same wish.
        drop(self.commands.try_send(Command::RenewAuthorisation));
    }

    /// The status and warning of a response. If they say that the server does not know this desk,
    /// it also sets about mending that.
    pub(crate) fn note_response(&self, response: &sip::Response) -> (u16, Option<u16>) {
        let answer = (response.status(), mcptt::warning_number(response.headers("Warning")));
        if answer == AUTHORISATION_LAPSED {
            self.renew_authorisation();
        }
        answer
    }

    pub(super) fn contact_user(&self) -> &str {
        &self.identity.contact_user
    }

    pub(super) fn start(
        endpoint: &sip::Endpoint,
        psi: SipUri,
        settings: Settings,
        any_status_changed: watch::Sender<()>,
    ) -> Self {
        let Settings { account, mcptt_id, sender, identity, access_token } = settings;
        let agent = endpoint.user_agent(identity.clone());
        let (access_token, tokens) = watch::channel(access_token);
        let (commands, received) = mpsc::channel(1);
        let registering =
            NetworkStatus { registration: Registration::Registering, ..NetworkStatus::default() };
        let (publisher, status) = watch::channel(registering);
        let arrivals = Arc::<AtomicU64>::default();
        let keeper = Keeper {
            arrivals: arrivals.clone(),
            generation: None,
            account: account.clone(),
            agent: agent.clone(),
            psi,
            sender: sender.clone(),
            status: publisher,
            any_status_changed,
        };
        tokio::spawn(keeper.run(tokens, received));
        Self {
            account,
            mcptt_id,
            sender,
            agent,
            identity,
            access_token,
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
        if is_same && *self.access_token.borrow() != settings.access_token {
            self.access_token.send_replace(settings.access_token.clone());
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

impl Settings {
    /// `None` if the account should have no desk.
    pub(super) fn of(account: &StoredAccount, vault: &Vault) -> Result<Option<Self>> {
        let (Some(mcptt_id), Some(sip_uri), false) =
            (&account.mcptt_id, &account.sip_uri, account.disabled)
        else {
            return Ok(None);
        };
        let unseal =
            |sealed: Option<_>| sealed.map(|it| vault.unseal(&account.name, it)).transpose();
        let client_id = account.client_id.urn().to_string();
        Ok(Some(Self {
            account: account.name.clone(),
            mcptt_id: mcptt_id.clone(),
            identity: sip::Identity {
                uri: sip_uri.to_string(),
                username: account.sip_user.clone(),
                password: unseal(account.sip_password.as_ref())?.map(|it| it.expose().to_owned()),
                contact_params: mcptt::CONTACT_FEATURE_TAGS.to_owned(),
                instance: client_id.clone(),
                // Two desks may share a user name in different domains, but never this.
                contact_user: account.client_id.simple().to_string(),
                register_body: None,
            },
            sender: Sender { sip_uri: sip_uri.clone(), client_id },
            access_token: unseal(account.access_token.as_ref())?,
        }))
    }
}

impl Keeper {
    async fn run(
        mut self,
        mut tokens: watch::Receiver<Option<Secret>>,
        mut commands: mpsc::Receiver<Command>,
    ) {
        let mut registration = self.agent.registration();
        let mut authorisation = self.authorise(tokens.borrow_and_update().as_ref());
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
                Ok(()) = tokens.changed() => {
                    is_rolling_over = authorisation.is_some();
                    authorisation = self.authorise(tokens.borrow_and_update().as_ref());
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

    fn authorise(&self, token: Option<&Secret>) -> Option<Publication> {
        let Outgoing { headers, body } = mcptt::service_authorisation(&self.sender, token?);
        Some(self.agent.publish(sip::Publish {
            uri: self.psi.to_string(),
            event: "poc-settings".to_owned(),
            expires: mcptt::EXPIRES_NEVER,
            headers: wire::headers(headers),
            body: wire::body(body),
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
