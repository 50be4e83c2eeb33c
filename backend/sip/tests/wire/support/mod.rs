//! A user agent facing a scripted [`Peer`], with the real timers on virtual time.

mod call;
mod message;
mod name_server;
mod peer;

use std::fmt::Debug;
use std::time::Duration;

use futures_util::FutureExt;
use sip::{Body, Config, Endpoint, Identity, Incoming, Method, Registration, Request, UserAgent};
use sip::{Response, SendError};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

pub(crate) use call::{FAR_CONTACT, Far, ending_of, invite, session_of};
pub(crate) use message::{Message, request};
pub(crate) use name_server::NameServer;
pub(crate) use peer::{Habits, Peer, Protocol};

pub(crate) const SECOND: Duration = Duration::from_secs(1);
pub(crate) const BOTH: [Protocol; 2] = [Protocol::Udp, Protocol::Tcp];
pub(crate) const PSI: &str = "sip:pf@mcx.example";
pub(crate) const PASSWORD: &str = "correct horse";
/// Longer than anything that a test waits for.
const NEVER: Duration = Duration::from_secs(400);

pub(crate) struct Scene {
    pub(crate) peer: Peer,
    pub(crate) endpoint: Endpoint,
    pub(crate) agent: UserAgent,
    incoming: mpsc::Receiver<Incoming>,
}

impl Scene {
    pub(crate) async fn start(protocol: Protocol) -> Self {
        let peer = Peer::start(protocol).await;
        Self::with(config(&peer), identity("desk"), peer).await
    }

    pub(crate) async fn with(config: Config, identity: Identity, peer: Peer) -> Self {
        let (endpoint, incoming) = Endpoint::bind(config).await.unwrap();
        Self { peer, agent: endpoint.user_agent(identity), endpoint, incoming }
    }

    pub(crate) async fn registered(protocol: Protocol) -> Self {
        let mut scene = Self::start(protocol).await;
        scene.accept_registration(&[]).await;
        scene
    }

    pub(crate) async fn accept_registration(&mut self, headers: &[&str]) -> Message {
        let register = self.peer.expect("REGISTER").await;
        register.reply(200, headers);
        self.generation().await;
        register
    }

    /// Waits to be registered.
    pub(crate) async fn generation(&self) -> u64 {
        until(self.agent.registration(), |state| match state {
            Registration::Registered { generation, .. } => Some(*generation),
            _ => None,
        })
        .await
    }

    /// Waits for a state with an error, and returns all that it says.
    pub(crate) async fn trouble(&self) -> String {
        until(self.agent.registration(), |state| match state {
            Registration::Retrying { error } => Some(format!("retrying: {error}")),
            Registration::Failed { error } => Some(format!("failed: {error}")),
            _ => None,
        })
        .await
    }

    pub(crate) fn send(&self, text: &str) -> JoinHandle<Result<Response, SendError>> {
        let (agent, request) = (self.agent.clone(), message(text));
        tokio::spawn(async move { agent.send(request).await })
    }

    pub(crate) async fn incoming(&mut self) -> Incoming {
        soon(self.incoming.recv()).await.unwrap()
    }

    pub(crate) async fn expect_no_incoming(&mut self) {
        let incoming = timeout(2 * SECOND, self.incoming.recv()).await;
        assert!(incoming.is_err(), "{incoming:?}");
    }
}

/// What a scene still sent could reach another test, which may be given the peer's port next.
impl Drop for Scene {
    fn drop(&mut self) {
        self.endpoint.close().now_or_never();
    }
}

/// A paused clock jumps to the next timer even when a socket is ready. With a timer always close
/// at hand, crossing a socket takes a few virtual milliseconds, however loaded the machine is.
pub(crate) fn use_virtual_time() {
    tokio::time::pause();
    tokio::spawn(async {
        loop {
            sleep(Duration::from_millis(4)).await;
        }
    });
}

pub(crate) fn config(peer: &Peer) -> Config {
    Config::new((peer.address.ip(), 0).into(), peer.uri().parse().unwrap())
}

pub(crate) fn identity(user: &str) -> Identity {
    Identity {
        password: Some(PASSWORD.to_owned()),
        contact_params: ";+g.3gpp.mcptt".to_owned(),
        ..Identity::new(&format!("sip:{user}@mcx.example"), &format!("urn:example:{user}"), user)
    }
}

pub(crate) fn body(text: &str) -> Body {
    Body { content_type: "text/plain".to_owned(), bytes: text.to_owned().into() }
}

pub(crate) fn message(text: &str) -> Request {
    Request::new(Method::Message, PSI).body(body(text))
}

pub(crate) async fn soon<T>(work: impl Future<Output = T>) -> T {
    timeout(NEVER, work).await.expect("it never happened")
}

/// Waits for a state of which `pick` makes something.
pub(crate) async fn until<S: Debug, T>(
    mut state: watch::Receiver<S>,
    pick: impl Fn(&S) -> Option<T>,
) -> T {
    let picked = timeout(NEVER, state.wait_for(|state| pick(state).is_some())).await;
    let picked = picked.ok().and_then(|state| pick(&*state.ok()?));
    picked.unwrap_or_else(|| panic!("the state stayed {:?}", *state.borrow()))
}
