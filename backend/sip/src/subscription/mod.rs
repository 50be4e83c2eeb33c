//! Follows event state (RFC 6665): carries out what the [`Machine`] decides.

mod machine;
mod notification;
#[cfg(test)]
mod tests;
mod usage;

use std::{fmt, sync::Arc};

use tokio::sync::{oneshot, watch};
use tokio::time::{Instant, timeout};

use crate::client::Client;
use crate::schedule::sleep_until;
use crate::{Body, BodySource, Registration, Reply, Tap};
use machine::{Action, Event, Machine};
use usage::{News, Usage};

#[derive(Clone, Debug)]
pub struct Subscribe {
    pub uri: String,
    /// The `Event` header.
    pub event: String,
    /// The `Accept` header.
    pub accept: String,
    /// The seconds to ask for. The server may grant fewer.
    pub expires: u32,
    /// Sent with every SUBSCRIBE, refreshes included.
    pub headers: Vec<(String, String)>,
    /// Sent with the SUBSCRIBE that begins a dialog.
    pub body: Option<BodySource>,
    pub screen: Option<Screen>,
}

/// Judges the body of each NOTIFY before that is answered, and gives the body that is to count. After
/// a refusal, which is the reply and the reason, the state is not known and is asked for anew.
#[derive(Clone)]
pub struct Screen(Arc<dyn Fn(&Body) -> Verdict + Send + Sync>);

type Verdict = Result<Body, (Reply, String)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subscribed {
    /// Waiting for registration, or for the server to tell the state.
    Pending,
    /// The state is current.
    Active {
        /// Of the newest NOTIFY in this dialog that had one.
        body: Option<Body>,
    },
    /// Asked again after some minutes, after a new registration, and when a publication of this
    /// identity is accepted, which may be the authorisation that was missing. A subscription that
    /// the server ends as `rejected` has 403 here, and as `noresource` 404.
    Refused { status: u16, warnings: Vec<String> },
    /// The server told the state as it ended the subscription, which is asked for again.
    Ended { body: Body },
    /// The subscription failed, and is asked for again: soon, or after some minutes if a NOTIFY
    /// was too large.
    Retrying { error: String },
}

/// Dropping it ends the subscription on the server.
pub struct Subscription {
    state: watch::Receiver<Subscribed>,
    _end_on_drop: oneshot::Sender<()>,
}

impl Screen {
    pub fn new(judge: impl Fn(&Body) -> Verdict + Send + Sync + 'static) -> Self {
        Self(Arc::new(judge))
    }
}

impl fmt::Debug for Screen {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Screen")
    }
}

impl Subscription {
    pub fn state(&self) -> watch::Receiver<Subscribed> {
        self.state.clone()
    }

    pub(crate) fn start(
        client: Arc<Client>,
        registration: watch::Receiver<Registration>,
        subscribe: Subscribe,
        tap: Option<Tap>,
    ) -> Self {
        let (publisher, state) = watch::channel(Subscribed::Pending);
        let (_end_on_drop, dropped) = oneshot::channel();
        tokio::spawn(run(client, subscribe, tap, registration, publisher, dropped));
        Self { state, _end_on_drop }
    }

    /// For an identity that can never register.
    pub(crate) fn never() -> Self {
        Self { state: watch::channel(Subscribed::Pending).1, _end_on_drop: oneshot::channel().0 }
    }
}

async fn run(
    client: Arc<Client>,
    subscribe: Subscribe,
    tap: Option<Tap>,
    mut registration: watch::Receiver<Registration>,
    state: watch::Sender<Subscribed>,
    mut dropped: oneshot::Receiver<()>,
) {
    let mut machine = Machine::new(subscribe.expires, client.timers(), fastrand::u64(..));
    let mut publications = client.accepted_publications.subscribe();
    let mut generation = *publications.borrow_and_update();
    let mut usage = None;
    registration.mark_changed();
    loop {
        let event = tokio::select! {
            biased;
            _ = &mut dropped => break,
            changed = registration.changed() => match (changed, &*registration.borrow_and_update()) {
                (Err(_), _) => break,
                (_, Registration::Registered { generation, .. }) => Event::Registered(*generation),
                _ => Event::NotRegistered,
            },
            Ok(()) = publications.changed() => {
                let before = std::mem::replace(&mut generation, *publications.borrow_and_update());
                if before == generation { Event::Published } else { Event::PublishedAnew }
            }
            () = sleep_until(machine.deadline()) => Event::Deadline,
            news = next_news(&mut usage) => Event::News(news),
        };
        match (machine.handle(Instant::now(), event), &mut usage) {
            (Some(Action::Subscribe { expires }), _) => {
                usage = Usage::begin(&client, &subscribe, tap.as_ref(), expires)
                    .inspect_err(|error| {
                        machine.handle(Instant::now(), Event::News(News::Lost(error.clone())));
                    })
                    .ok();
            }
            (Some(Action::Refresh { expires }), Some(usage)) => usage.send(expires),
            (Some(Action::Forget), _) => usage = None,
            _ => {}
        }
        if *state.borrow() != *machine.status() {
            state.send_replace(machine.status().clone());
        }
    }
    state.send_replace(Subscribed::Pending);
    if let Some(usage) = usage {
        // If this fails, the 481 to the next NOTIFY ends it (RFC 6665 4.2.2).
        let _ = timeout(client.timers().of_transactions().timeout(), usage.end()).await;
    }
}

async fn next_news(usage: &mut Option<Usage<'_>>) -> News {
    match usage {
        Some(usage) => usage.news().await,
        None => std::future::pending().await,
    }
}
