//! Keeps a flow to one of the proxies: resolves, chooses, watches, and starts again after a loss.
//!
//! Proxies are tried in order, except that those lost before come last. One that works is kept
//! until it fails. Nothing moves from one flow to the next, so failing over resends nothing.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::dialer::Dialer;
use super::keep_alive::{self, Pace};
use super::path::CLOSED;
use super::{Flow, Transport};
use crate::proxy::Protocol;
use crate::resolve::{Hop, Resolver};
use crate::schedule::Backoff;
use crate::{Config, Proxy, Timers};

#[derive(Clone)]
pub(crate) enum Link {
    Starting,
    Up(Arc<Flow>),
    Down(String),
}

pub(super) fn maintain(transport: &Transport, config: &Config) {
    let mut keeper = Keeper {
        proxies: config.proxies.iter().map(|proxy| (proxy.clone(), Vec::new())).collect(),
        losses: HashMap::new(),
        resolver: config.resolver(),
        dialer: transport.dialer.clone(),
        timers: config.timers,
        state: transport.link.clone(),
    };
    let closing = transport.switchboard.closing.clone();
    transport.switchboard.tasks.spawn(async move {
        closing.run_until_cancelled(keeper.run()).await;
        keeper.state.send_replace(Link::Down(CLOSED.to_owned()));
    });
}

struct Keeper {
    /// With the addresses last found for each, which serve while DNS does not.
    proxies: Vec<(Proxy, Vec<Hop>)>,
    /// When each address was last lost.
    losses: HashMap<Hop, Instant>,
    resolver: Resolver,
    dialer: Arc<Dialer>,
    timers: Timers,
    state: watch::Sender<Link>,
}

/// A flow, and how long its proxy took to answer a probe, if it has.
type Chosen = (Flow, Option<Duration>);

impl Keeper {
    async fn run(&mut self) {
        let Timers { retry, longest_reconnect, .. } = self.timers;
        let mut backoff = Backoff::new(retry, longest_reconnect, fastrand::u64(..));
        loop {
            let cause = match self.choose().await {
                Ok((flow, delay)) => {
                    let (opened, hop) = (Instant::now(), flow.hop.clone());
                    let cause = self.hold(Arc::new(flow), delay).await;
                    self.losses.insert(hop, Instant::now());
                    // A proxy that accepts and closes at once does not earn quick retries.
                    if opened.elapsed() > longest_reconnect {
                        backoff.reset();
                    }
                    cause
                }
                Err(causes) => causes.join("; "),
            };
            self.report_down(cause);
            sleep(backoff.next_delay(None)).await;
        }
    }

    /// The first address that shows life. UDP has no handshake, so a probe asks instead. Since a
    /// proxy may ignore probes, a silent one is still taken when there is no better, unless it
    /// has only just been lost.
    async fn choose(&mut self) -> Result<Chosen, Vec<String>> {
        let (hops, mut causes) = self.resolve().await;
        let mut silent = None;
        for hop in &hops {
            let mut flow = match self.dialer.open(hop).await {
                Ok(flow) => flow,
                Err(error) => {
                    causes.push(error.to_string());
                    continue;
                }
            };
            flow.has_alternatives = hops.len() > 1;
            let wait =
                if flow.has_alternatives { self.timers.patience } else { self.suspicion(hop) };
            if hop.protocol != Protocol::Udp || wait.is_zero() {
                return Ok((flow, None));
            }
            match timeout(wait, keep_alive::await_answer(&flow, Pace::Insistent)).await {
                Ok(delay) => return Ok((flow, Some(delay))),
                Err(_) if self.suspicion(hop).is_zero() => silent = silent.or(Some(flow)),
                Err(_) => causes.push(format!("the proxy at {hop} does not answer")),
            }
        }
        silent.map(|flow| (flow, None)).ok_or(causes)
    }

    /// The addresses in the order to try them, and why a proxy has none.
    async fn resolve(&mut self) -> (Vec<Hop>, Vec<String>) {
        let lookups = self.proxies.iter_mut().map(|(proxy, known)| async {
            match self.resolver.hops(proxy).await {
                Ok(found) => *known = found,
                Err(cause) if known.is_empty() => return Some(cause),
                Err(cause) => tracing::debug!(cause, "using the proxy's last known addresses"),
            }
            None
        });
        let causes = join_all(lookups).await.into_iter().flatten().collect();
        let mut hops: Vec<_> = self.proxies.iter().flat_map(|(_, hops)| hops.clone()).collect();
        self.dialer.switchboard.admit_only(&hops);
        self.losses.retain(|hop, _| hops.contains(hop));
        hops.sort_by_key(|hop| self.losses.get(hop).copied());
        (hops, causes)
    }

    /// How much longer a lost address must prove itself. Its successor may ignore probes.
    fn suspicion(&self, hop: &Hop) -> Duration {
        let whole = self.timers.of_transactions().timeout();
        self.losses.get(hop).map_or(Duration::ZERO, |loss| whole.saturating_sub(loss.elapsed()))
    }

    /// Offers the flow for as long as it lasts, and returns why it ended.
    async fn hold(&self, flow: Arc<Flow>, delay: Option<Duration>) -> String {
        tracing::debug!(proxy = %flow.hop, local = flow.local, "opened a flow to the SIP proxy");
        flow.switchboard.note_flow(&flow);
        // The first probe leaves ahead of any request, so that a pong is not lost among responses.
        let offer = async { self.state.send_replace(Link::Up(flow.clone())) };
        tokio::join!(biased; keep_alive::watch(&flow, delay), offer).0
    }

    fn report_down(&self, cause: String) {
        let is_known = matches!(&*self.state.borrow(), Link::Down(known) if *known == cause);
        if !is_known && !self.dialer.switchboard.closing.is_cancelled() {
            tracing::warn!(cause, "no contact with the SIP proxy");
            self.state.send_replace(Link::Down(cause));
        }
    }
}
