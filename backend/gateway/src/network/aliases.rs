//! A desk's subscription to the aliases of one user, or to the holders of one alias (TS 24.379 9A.2.1.3).

use std::{sync::Arc, time::Duration};

use mcptt::alias::{self, Holdings, Subject};
use sip::Subscribed;
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use super::{
    desks::Desk,
    envelope::{self, Status},
};

/// A subscription that the server has refused or ended is made anew after this time.
const PAUSE: Duration = Duration::from_secs(5);

/// What the server last said, or why it says nothing, in words that can follow a colon.
pub(crate) type Reading = Result<Holdings, String>;

/// A subscription to a [`Subject`]. Dropping it unsubscribes.
pub(crate) struct AliasSubscription {
    /// The latest reading, which is `None` until the server has said anything.
    pub(crate) readings: watch::Receiver<Option<Reading>>,
    _reader: AbortOnDropHandle<()>,
}

impl AliasSubscription {
    pub(crate) fn start(desk: Arc<Desk>, subject: Subject) -> Self {
        let (publisher, readings) = watch::channel(None);
        let reader = tokio::spawn(async move {
            loop {
                follow(&desk, &subject, &publisher).await;
                tokio::time::sleep(PAUSE).await;
            }
        });
        Self { readings, _reader: AbortOnDropHandle::new(reader) }
    }

    /// Waits for a reading that passes `is_awaited`, or for the news that there will be none.
    pub(crate) async fn await_reading(
        &mut self,
        patience: Duration,
        is_awaited: impl Fn(&Holdings) -> bool,
    ) -> Reading {
        let awaited = self
            .readings
            .wait_for(|it| it.as_ref().is_some_and(|it| it.as_ref().map_or(true, &is_awaited)));
        let reading =
            tokio::time::timeout(patience, awaited).await.ok().and_then(|it| it.ok()?.clone());
        reading.unwrap_or_else(|| Err("it did not answer in time".to_owned()))
    }
}

/// Publishes each reading of one subscription, until the server has no more to say.
async fn follow(desk: &Desk, subject: &Subject, publisher: &watch::Sender<Option<Reading>>) {
    let (sender, asked) = (desk.sender.clone(), subject.clone());
    let write = move || asked.subscription(&sender);
    let subscription = desk.agent.subscribe(desk.envelopes.subscription(
        &desk.psi,
        "presence",
        alias::MEDIA_TYPE,
        write,
    ));
    let mut states = subscription.state();
    states.mark_changed();
    while states.changed().await.is_ok() {
        let state = states.borrow_and_update().clone();
        let reading = match &state {
            Subscribed::Pending | Subscribed::Active { body: None } => continue,
            Subscribed::Active { body: Some(body) } | Subscribed::Ended { body } => {
                let holdings =
                    envelope::with_room_for(body, || subject.read(&envelope::screened(body)));
                holdings.map_err(|fault| {
                    format!(
                        "its answer cannot be read ({})",
                        fault.to_string().trim_end_matches('.')
                    )
                })
            }
            Subscribed::Refused { status, warnings } => Err(format!(
                "it refused ({})",
                Status::read(*status, warnings.iter().map(String::as_str))
            )),
            Subscribed::Retrying { error } => Err(error.clone()),
        };
        publisher.send_replace(Some(reading));
        if matches!(state, Subscribed::Ended { .. } | Subscribed::Refused { .. }) {
            return;
        }
    }
}
