//! Keeps event state published (RFC 3903): carries out what the [`Machine`] decides.

mod machine;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, timeout};

use crate::client::Client;
use crate::schedule::{InFlight, sleep_until};
use crate::{BodySource, Method, Occasion, Registration, Request, Response, SendError};
use machine::{Action, Event, Form, Machine};

#[derive(Clone, Debug)]
pub struct Publish {
    pub uri: String,
    /// The `Event` header.
    pub event: String,
    /// The seconds to ask for. The server may grant fewer.
    pub expires: u32,
    /// Sent with every PUBLISH, refreshes included.
    pub headers: Vec<(String, String)>,
    pub body: BodySource,
    /// Whether the server starts afresh with each initial PUBLISH, so that subscriptions are renewed.
    pub renews_subscriptions: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Published {
    /// Waiting for registration, or for the server's answer.
    Pending,
    Active {
        /// Goes up with each initial PUBLISH, and not when the state is refreshed or modified.
        generation: u64,
    },
    /// Stopped until a renewal, a new body, or the next generation of the registration.
    Refused {
        status: u16,
        warnings: Vec<String>,
    },
    Retrying {
        error: String,
    },
}

/// Dropping it stops the refreshes, and leaves the state to expire.
pub struct Publication {
    state: watch::Receiver<Published>,
    body: watch::Sender<BodySource>,
    renewals: mpsc::Sender<()>,
    /// Carries a sender that the task drops when it has withdrawn.
    withdrawal: oneshot::Sender<oneshot::Sender<()>>,
}

impl Publication {
    pub fn state(&self) -> watch::Receiver<Published> {
        self.state.clone()
    }

    /// Modifies the state (RFC 3903 4.4). It stays active meanwhile.
    pub fn replace(&self, body: BodySource) {
        self.body.send_replace(body);
    }

    /// Publishes the body again, because the server seems to have lost it.
    pub fn renew(&self) {
        // A full queue already holds the same wish.
        let _ = self.renewals.try_send(());
    }

    /// Removes the state from the server, waiting at most [`Timers::patience`](crate::Timers::patience).
    pub async fn withdraw(self) {
        let (done, finished) = oneshot::channel();
        drop(self.withdrawal.send(done));
        let _ = finished.await;
    }

    pub(crate) fn start(
        client: Arc<Client>,
        registration: watch::Receiver<Registration>,
        publish: Publish,
    ) -> Self {
        let (publication, controls) = Self::with_controls(publish.body.clone());
        tokio::spawn(async move { run(&client, &publish, registration, controls).await });
        publication
    }

    /// For an identity that can never register.
    pub(crate) fn never(publish: Publish) -> Self {
        Self::with_controls(publish.body).0
    }

    fn with_controls(body: BodySource) -> (Self, Controls) {
        let (body, bodies) = watch::channel(body);
        let (publisher, state) = watch::channel(Published::Pending);
        let (renewals, renewal_wishes) = mpsc::channel(1);
        let (withdrawal, withdrawal_wish) = oneshot::channel();
        (
            Self { state, body, renewals, withdrawal },
            Controls { state: publisher, bodies, renewal_wishes, withdrawal_wish },
        )
    }
}

/// The task's end of a [`Publication`].
struct Controls {
    state: watch::Sender<Published>,
    bodies: watch::Receiver<BodySource>,
    renewal_wishes: mpsc::Receiver<()>,
    withdrawal_wish: oneshot::Receiver<oneshot::Sender<()>>,
}

async fn run(
    client: &Client,
    publish: &Publish,
    mut registration: watch::Receiver<Registration>,
    mut controls: Controls,
) {
    let mut machine = Machine::new(publish.expires, client.timers(), fastrand::u64(..));
    let mut attempt = InFlight::idle();
    registration.mark_changed();
    let wish = loop {
        let event = tokio::select! {
            biased;
            wish = &mut controls.withdrawal_wish => break wish.ok(),
            changed = registration.changed() => match (changed, &*registration.borrow_and_update()) {
                (Err(_), _) => break None,
                (_, Registration::Registered { generation, .. }) => Event::Registered(*generation),
                _ => Event::NotRegistered,
            },
            Ok(()) = controls.bodies.changed() => Event::Replaced,
            Some(()) = controls.renewal_wishes.recv() => Event::Renew,
            outcome = attempt.finished() => Event::Finished(outcome),
            () = sleep_until(machine.deadline()) => Event::Deadline,
        };
        match machine.handle(Instant::now(), event) {
            Some(Action::Publish { expires, form }) => {
                let body = controls.bodies.borrow_and_update().clone();
                attempt.start(send(client, publish, expires, form, body));
            }
            Some(Action::Abandon) => attempt.abandon(),
            None => {}
        }
        if *controls.state.borrow() != *machine.status() {
            // This comes first, so that a subscription which the state gives rise to is not renewed.
            if let Published::Active { generation } = *machine.status()
                && publish.renews_subscriptions
            {
                client.accepted_publications.send_replace(generation);
            }
            controls.state.send_replace(machine.status().clone());
        }
    };
    if let Some(_done) = wish {
        let withdrawal = async {
            // The answer that is on its way holds the tag to withdraw.
            if !attempt.is_idle() {
                machine.handle(Instant::now(), Event::Finished(attempt.finished().await));
            }
            if let Some(tag) = machine.into_tag() {
                // If this fails, the state expires by itself.
                let _ = send(client, publish, 0, Form::Refresh(tag), publish.body.clone()).await;
            }
        };
        let _ = timeout(client.timers().patience, withdrawal).await;
    }
    controls.state.send_replace(Published::Pending);
}

/// RFC 3903 4.1: a refresh or a removal has the tag in place of the body, and a modification both.
async fn send(
    client: &Client,
    publish: &Publish,
    expires: u32,
    form: Form,
    body: BodySource,
) -> Result<Response, SendError> {
    let request = Request::new(Method::Publish, &publish.uri)
        .header("Event", &publish.event)
        .header("Expires", &expires.to_string())
        .all_headers(&publish.headers);
    let request = match form {
        Form::Initial => request.body(body.write(Occasion::Initial).await?),
        Form::Refresh(tag) => request.header("SIP-If-Match", &tag),
        Form::Modify(tag) => {
            request.header("SIP-If-Match", &tag).body(body.write(Occasion::Repeat).await?)
        }
    };
    client.send(&request).await
}
