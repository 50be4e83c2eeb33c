//! One identity on an endpoint.

use std::sync::Arc;

use tokio::sync::watch;

use crate::client::Client;
use crate::proxy::Protocol;
use crate::registration::Registrant;
use crate::subscription::{Subscribe, Subscription};
use crate::{
    BodySource, Endpoint, Goodbye, Identity, Outbound, Publication, Publish, Registration, Request,
    Response, SendError, Tap,
};

/// Registration and publications stop with the last clone, and leave their state to expire.
/// Subscriptions end with it.
#[derive(Clone)]
pub struct UserAgent {
    registration: watch::Receiver<Registration>,
    /// Or what is wrong with the identity.
    running: Result<(Arc<Client>, Registrant), String>,
}

impl UserAgent {
    pub fn registration(&self) -> watch::Receiver<Registration> {
        self.registration.clone()
    }

    /// Sends a request outside any dialog, along the Service-Route, and returns its final
    /// response. A 401 or 407 comes back only if the credentials did not satisfy it.
    ///
    /// It does not wait for registration. Dropping the future stops the retransmissions.
    pub async fn send(&self, request: Request) -> Result<Response, SendError> {
        let (client, _) =
            self.running.as_ref().map_err(|fault| SendError::NotSent(fault.clone()))?;
        client.send(&request).await
    }

    /// Keeps event state published (RFC 3903) whenever this identity is registered.
    pub fn publish(&self, publication: Publish) -> Publication {
        match &self.running {
            Ok((client, _)) => Publication::start(client.clone(), self.registration(), publication),
            Err(_) => Publication::never(publication),
        }
    }

    /// Follows event state (RFC 6665) whenever this identity is registered.
    pub fn subscribe(&self, subscribe: Subscribe) -> Subscription {
        self.start_subscription(subscribe, None)
    }

    /// As [`Self::subscribe`]. The tap sees every SUBSCRIBE and NOTIFY, and their responses.
    pub fn subscribe_tapped(&self, subscribe: Subscribe, tap: Tap) -> Subscription {
        self.start_subscription(subscribe, Some(tap))
    }

    /// Places a call along the Service-Route. The request is an INVITE whose body holds the offer.
    /// `Contact`, `Allow` and the session timer are added; a `Session-Expires` in it is our wish.
    pub fn invite(&self, request: Request) -> Outbound {
        Outbound::start(self.client(), request)
    }

    /// Sends the BYE of a session that this identity had in a process which has died.
    pub async fn say_goodbye(&self, goodbye: &Goodbye) -> Result<Response, SendError> {
        goodbye.send(&*self.client().map_err(SendError::NotSent)?).await
    }

    /// Replaces [`Identity::register_body`] from the next REGISTER on, as when a token is renewed.
    pub fn set_register_body(&self, body: Option<BodySource>) {
        if let Ok((client, _)) = &self.running {
            client.identity.register_body.send_replace(body);
        }
    }

    /// For when an expected request has not come. Over UDP, where a restart of the registrar can go
    /// unnoticed, it asks whether our binding is still there, and registers again only if not.
    pub fn doubt_registration(&self) {
        if let Ok((client, _)) = &self.running
            && client
                .endpoint
                .transport
                .current_flow()
                .is_ok_and(|it| it.protocol() == Protocol::Udp)
        {
            client.doubts.notify_one();
        }
    }

    /// Registers now, as a new generation, even after a failure or [`Self::unregister`].
    pub fn register_again(&self) {
        if let Ok((_, registrant)) = &self.running {
            registrant.register_again();
        }
    }

    /// Removes our own Contact and no other, waiting at most [`Timers::patience`](crate::Timers::patience).
    /// The registration is then [`Registration::Failed`].
    pub async fn unregister(&self) {
        if let Ok((client, registrant)) = &self.running {
            let _ = tokio::time::timeout(client.timers().patience, registrant.unregister()).await;
        }
    }

    /// Or what is wrong with the identity.
    pub(crate) fn client(&self) -> Result<Arc<Client>, String> {
        self.running.as_ref().map(|(client, _)| client.clone()).map_err(String::clone)
    }

    fn start_subscription(&self, subscribe: Subscribe, tap: Option<Tap>) -> Subscription {
        match self.client() {
            Ok(client) => Subscription::start(client, self.registration(), subscribe, tap),
            Err(_) => Subscription::never(),
        }
    }

    /// Makes an agent that relies on another's registration, and never registers by itself.
    pub(crate) fn guest(client: Arc<Client>, registration: watch::Receiver<Registration>) -> Self {
        Self { registration, running: Ok((client, Registrant::idle())) }
    }

    pub(crate) fn start(endpoint: Endpoint, identity: Identity) -> Self {
        match identity.try_into() {
            Ok(identity) => {
                let client = Arc::new(Client::new(endpoint, identity));
                let (registrant, registration) = Registrant::start(client.clone());
                Self { registration, running: Ok((client, registrant)) }
            }
            Err(fault) => {
                let (_, registration) =
                    watch::channel(Registration::Failed { error: String::clone(&fault) });
                Self { registration, running: Err(fault) }
            }
        }
    }
}
