//! Keeps one identity registered (RFC 3261 10.2): carries out what the [`Machine`] decides.

mod check;
mod machine;
mod outcome;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, timeout};

use crate::client::Client;
use crate::message::Series;
use crate::schedule::{InFlight, sleep_until};
use crate::transport::{Flow, Link};
use crate::{Method, Occasion, Request, Response, SendError};
use check::Check;
use machine::{Action, Event, Machine};
use outcome::Outcome;

const MOST_WAITING_COMMANDS: usize = 8;
/// The identity is not ready until then.
const REMOVAL_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Registration {
    /// The first attempt is under way.
    Registering,
    Registered {
        /// Goes up whenever the registrar may have lost our state, and not on a plain refresh.
        generation: u64,
        /// The `Server` header of the 200.
        server: Option<String>,
    },
    /// Not registered, and trying again by itself.
    Retrying { error: String },
    /// Stopped until [`UserAgent::register_again`](crate::UserAgent::register_again).
    Failed { error: String },
}

/// The handle of the registering task, which stops with the last clone.
#[derive(Clone)]
pub(crate) struct Registrant(mpsc::Sender<Command>);

enum Command {
    RegisterAgain,
    /// The sender is dropped when it is done.
    Unregister(oneshot::Sender<()>),
}

impl Registrant {
    pub(crate) fn start(client: Arc<Client>) -> (Self, watch::Receiver<Registration>) {
        let (commands, received) = mpsc::channel(MOST_WAITING_COMMANDS);
        let (state, registration) = watch::channel(Registration::Registering);
        tokio::spawn(async move { run(&client, received, state).await });
        (Self(commands), registration)
    }

    /// Makes a handle with no task behind it, which ignores every command.
    pub(crate) fn idle() -> Self {
        Self(mpsc::channel(1).0)
    }

    pub(crate) fn register_again(&self) {
        // A full queue already holds the same wish.
        drop(self.0.try_send(Command::RegisterAgain));
    }

    pub(crate) async fn unregister(&self) {
        let (done, finished) = oneshot::channel();
        if self.0.send(Command::Unregister(done)).await.is_ok() {
            let _ = finished.await;
        }
    }
}

/// Asks for the bindings, changing none (RFC 3261 10.2.3), and says what the registrar made of it.
pub(crate) async fn query(
    client: &Client,
    flow: &Flow,
) -> Result<Result<String, String>, SendError> {
    let identity = &client.identity;
    let request = Request::new(Method::Register, &identity.domain).to(&identity.uri);
    let response = client.exchange(flow, &Series::new(&identity.uri), &request).await?;
    if !response.is_success() {
        return Ok(Err(
            match Outcome::of(&response, "", u32::MAX, identity.credentials.is_some()) {
                Outcome::Denied(error) | Outcome::Refused { error, .. } => error,
                _ => format!("the registrar answered {response}"),
            },
        ));
    }
    adopt_service_route(client, &response);
    let bindings = response.headers("Contact").count();
    Ok(Ok(format!("the registrar accepts {}; devices registered now: {bindings}", identity.uri)))
}

async fn run(
    client: &Client,
    mut commands: mpsc::Receiver<Command>,
    state: watch::Sender<Registration>,
) {
    let series = Series::new(&client.identity.uri);
    let mut machine = Machine::new(client.timers(), fastrand::u64(..));
    let mut link = client.endpoint.transport.link.subscribe();
    link.mark_changed();
    let mut attempt = InFlight::idle();
    let mut check = Check::new(client);
    loop {
        let mut done = None;
        let is_registered = matches!(machine.status(), Registration::Registered { .. });
        let event = tokio::select! {
            biased;
            command = commands.recv() => match command {
                Some(Command::RegisterAgain) => Event::RegisterAgain,
                Some(Command::Unregister(sender)) => {
                    done = Some(sender);
                    Event::Unregister
                }
                None => return,
            },
            Ok(()) = link.changed() => match &*link.borrow_and_update() {
                Link::Starting => continue,
                Link::Up(_) => Event::LinkUp,
                Link::Down(error) => Event::LinkDown(error.clone()),
            },
            outcome = attempt.finished() => Event::Finished(outcome),
            () = check.binding_lost(), if is_registered => Event::RegisterAgain,
            () = sleep_until(machine.deadline()) => Event::Deadline,
        };
        if !is_registered {
            check.forget();
        }
        let action = machine.handle(Instant::now(), event);
        if *state.borrow() != *machine.status() {
            tracing::debug!(identity = client.identity.uri, state = ?machine.status(), "SIP registration changed");
            state.send_replace(machine.status().clone());
        }
        match action {
            Some(Action::Register { expires }) => attempt.start(register(client, &series, expires)),
            Some(Action::Abandon) => attempt.abandon(),
            Some(Action::RemoveBinding) => {
                attempt.abandon();
                // If this fails, the binding expires by itself.
                let _ = timeout(client.timers().patience, register(client, &series, 0)).await;
            }
            None => {}
        }
        drop(done);
    }
}

async fn register(client: &Client, series: &Series, expires: u32) -> Outcome {
    let identity = &client.identity;
    let exchange = async {
        let source = identity.register_body.borrow().clone().filter(|_| expires > 0);
        let body = match source {
            Some(source) => Some(source.write(Occasion::Repeat).await?),
            None => None,
        };
        let flow = client.endpoint.transport.flow().await?;
        let contact = identity.contact(&flow);
        let request = Request::new(Method::Register, &identity.domain)
            .to(&identity.uri)
            .header("Contact", &contact)
            .header("Expires", &expires.to_string())
            .header("Supported", "path");
        let request = body.into_iter().fold(request, Request::body);
        client.exchange(&flow, series, &request).await.map(|response| (response, contact, flow))
    };
    match exchange.await {
        Ok((response, contact, flow)) => {
            let outcome = Outcome::of(&response, &contact, expires, identity.credentials.is_some());
            if matches!(outcome, Outcome::Granted { .. }) {
                adopt_service_route(client, &response);
                remove(client, &flow, series, outcome::former_bindings(&response, &contact)).await;
            }
            outcome
        }
        Err(SendError::NotSent(error)) => {
            Outcome::Refused { error: format!("cannot register: {error}"), retry_after: None }
        }
        Err(error) => Outcome::Unanswered(format!("cannot register: {error}")),
    }
}

/// RFC 3261 10.2.2. The proxy would fork to them until they expire, which is all that a failure costs.
async fn remove(client: &Client, flow: &Flow, series: &Series, bindings: Vec<String>) {
    if bindings.is_empty() {
        return;
    }
    let identity = &client.identity;
    let request = Request::new(Method::Register, &identity.domain).to(&identity.uri);
    let request = bindings.iter().fold(request.header("Expires", "0"), |request, uri| {
        request.header("Contact", &format!("<{uri}>"))
    });
    let _ = timeout(REMOVAL_PATIENCE, client.exchange(flow, series, &request)).await;
}

/// RFC 3608 6.1: each 2xx replaces the route, even with none.
fn adopt_service_route(client: &Client, response: &Response) {
    let route = response.headers("Service-Route").filter(|hop| !hop.is_empty());
    client.service_route.send_replace(route.map(str::to_owned).collect());
}
