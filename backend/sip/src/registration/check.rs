//! Asks the registrar whether it still has our binding, after a silence too short to end the flow
//! or when the application has its doubts.
//!
//! UDP shows a quick restart in no other way. Asking changes nothing, so a lost datagram does not
//! make every publication and subscription start again.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::outcome::our_binding;
use crate::client::Client;
use crate::message::Series;
use crate::schedule::InFlight;
use crate::{Method, Request};

/// A proxy that is slow because it is busy must not be given much more to do.
const SHORTEST_GAP: Duration = Duration::from_secs(10);

pub(super) struct Check<'a> {
    client: &'a Client,
    silences: tokio::sync::watch::Receiver<()>,
    query: InFlight<'a, bool>,
    not_before: Instant,
}

impl<'a> Check<'a> {
    pub(super) fn new(client: &'a Client) -> Self {
        let silences = client.endpoint.transport.short_silences();
        Self { client, silences, query: InFlight::idle(), not_before: Instant::now() }
    }

    /// A registration that is being made anew needs no check.
    pub(super) fn forget(&mut self) {
        self.silences.mark_unchanged();
        self.query.abandon();
    }

    /// Returns when the binding is found to be gone. Cancelling this loses nothing.
    pub(super) async fn binding_lost(&mut self) {
        loop {
            if self.query.is_idle() {
                tokio::select! {
                    Ok(()) = self.silences.changed() => {}
                    () = self.client.doubts.notified() => {}
                }
                // Every identity learns of the silence at once. The delay spreads them out.
                let spread = self.client.timers().retry.mul_f64(fastrand::f64());
                let (client, due) = (self.client, self.not_before.max(Instant::now()) + spread);
                self.not_before = due + SHORTEST_GAP;
                self.query.start(async move {
                    sleep_until(due).await;
                    is_unbound(client).await
                });
            }
            if self.query.finished().await {
                return;
            }
        }
    }
}

/// RFC 3261 10.2.3.
async fn is_unbound(client: &Client) -> bool {
    let identity = &client.identity;
    let Ok(flow) = client.endpoint.transport.current_flow() else { return false };
    let request = Request::new(Method::Register, &identity.domain).to(&identity.uri);
    let outcome = client.exchange(&flow, &Series::new(&identity.uri), &request).await;
    outcome.is_ok_and(|response| {
        response.is_success() && our_binding(&response, &identity.contact(&flow)).is_none()
    })
}
