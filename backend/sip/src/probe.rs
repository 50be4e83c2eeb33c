//! Tries a configuration step by step, beside a gateway that may be running with it.
//!
//! It uses a port of its own, and its REGISTER has no Contact, so it only asks which bindings
//! there are (RFC 3261 10.2.3).

use std::fmt;
use std::sync::Arc;

use tokio::sync::watch;
use tokio::time::timeout;

use crate::client::Client;
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::transport::{DialError, Flow};
use crate::{
    BindError, Config, Endpoint, Identity, Registration, Request, Response, SendError, UserAgent,
    registration,
};

/// Dropping it closes its sockets.
pub struct Probe {
    findings: Vec<Finding>,
    /// Once the registrar has accepted the identity.
    client: Option<Arc<Client>>,
    /// What the probe's agent believes of the registration that it relies on.
    registration: watch::Sender<Registration>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub step: Step,
    /// What was seen, or what went wrong, as a sentence for an operator.
    pub outcome: Result<String, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    NameResolution,
    Transport,
    Tls,
    Registration,
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NameResolution => "name resolution",
            Self::Transport => "transport",
            Self::Tls => "TLS",
            Self::Registration => "registration",
        })
    }
}

impl Probe {
    /// Tries every address of every proxy up to its first failure, and the identity at the first
    /// that answers. No step waits longer than twice [`Timers::patience`](crate::Timers::patience).
    pub async fn run(mut config: Config, identity: Option<Identity>) -> Self {
        config.listen.set_port(0);
        config.public_address = None;
        let registration =
            watch::Sender::new(Registration::Registered { generation: 1, server: None });
        let mut probe = Self { findings: Vec::new(), client: None, registration };
        let endpoint = match Endpoint::bind_unlinked(&config) {
            Ok((endpoint, _)) => endpoint,
            Err(error) => {
                let step =
                    if matches!(error, BindError::Tls(_)) { Step::Tls } else { Step::Transport };
                probe.note(step, Err(error.to_string()));
                return probe;
            }
        };
        let hops = probe.resolve(&config).await;
        endpoint.transport.admit_only(&hops);
        let mut untried = identity;
        for hop in &hops {
            probe.try_hop(&endpoint, hop, &mut untried).await;
        }
        probe
    }

    /// In the order tried. With several addresses, some may fail while another serves.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether the registrar accepted the identity, so that [`Self::send`] can be used.
    pub fn can_send(&self) -> bool {
        self.client.is_some()
    }

    /// As [`UserAgent::send`](crate::UserAgent::send). The probe's port is not registered, which
    /// a network that admits requests by their source holds against it.
    pub async fn send(&self, request: Request) -> Result<Response, SendError> {
        match &self.client {
            Some(client) => client.send(&request).await,
            None => Err(SendError::NotSent("no registrar has accepted the identity".to_owned())),
        }
    }

    /// An agent that can subscribe for as long as the probe lasts, if [`Self::can_send`].
    pub fn user_agent(&self) -> Option<UserAgent> {
        Some(UserAgent::guest(self.client.clone()?, self.registration.subscribe()))
    }

    async fn resolve(&mut self, config: &Config) -> Vec<Hop> {
        let mut all = Vec::new();
        for proxy in &config.proxies {
            let outcome = config.resolver().hops(proxy).await.map(|hops| {
                let names: Vec<_> = hops.iter().map(Hop::to_string).collect();
                all.extend(hops);
                format!("{} is at {}", proxy.host, names.join(", "))
            });
            self.note(Step::NameResolution, outcome);
        }
        all
    }

    async fn try_hop(&mut self, endpoint: &Endpoint, hop: &Hop, untried: &mut Option<Identity>) {
        let Some((flow, is_reached)) = self.open(endpoint, hop).await else { return };
        let silence = format!("nothing answers at {hop}: it is down, filtered or ignores OPTIONS");
        let Some(identity) = untried.take() else {
            if !is_reached {
                self.note(Step::Transport, Err(silence));
            }
            return;
        };
        let client = match identity.clone().try_into() {
            Ok(identity) => Client::new(endpoint.clone(), identity),
            Err(fault) => return self.note(Step::Registration, Err(fault)),
        };
        let query = timeout(2 * client.timers().patience, registration::query(&client, &flow));
        match query.await.unwrap_or(Err(SendError::Timeout)) {
            Ok(verdict) => {
                if !is_reached {
                    self.note(Step::Transport, Ok(format!("the proxy answers at {hop}")));
                }
                if verdict.is_ok() {
                    endpoint.transport.settle_on(flow);
                    self.client = Some(Arc::new(client));
                }
                self.note(Step::Registration, verdict);
            }
            Err(error) => {
                *untried = Some(identity);
                match is_reached {
                    true => {
                        self.note(Step::Registration, Err(format!("REGISTER to {hop}: {error}")))
                    }
                    false => self.note(Step::Transport, Err(silence)),
                }
            }
        }
    }

    /// The flow, and whether anything is known to be at its other end.
    async fn open(&mut self, endpoint: &Endpoint, hop: &Hop) -> Option<(Arc<Flow>, bool)> {
        let connected = format!("connected to {}", hop.address);
        let (flow, answer) = match dial(endpoint, hop).await {
            Ok(dialled) => dialled,
            Err(DialError::Transport(cause)) => {
                self.note(Step::Transport, Err(cause));
                return None;
            }
            Err(DialError::Tls(cause)) => {
                self.note(Step::Transport, Ok(connected));
                self.note(Step::Tls, Err(cause));
                return None;
            }
        };
        let connected = match flow.is_averse_to_pings() && answer.is_ok() {
            true => connected + ", which closes on a CRLF keep-alive, so OPTIONS takes its place",
            false => connected,
        };
        let is_open = answer.is_ok();
        match hop.protocol {
            Protocol::Udp if answer != Ok(true) => return Some((flow, false)),
            Protocol::Udp => self.note(Step::Transport, Ok(format!("the proxy answers at {hop}"))),
            Protocol::Tcp => self.note(Step::Transport, answer.map(|_| connected)),
            // In TLS 1.3 the verdict on our certificate comes after our side of the handshake.
            Protocol::Tls => {
                self.note(Step::Transport, Ok(connected));
                let trusted =
                    format!("the certificate at {} is trusted and has the right name", hop.address);
                self.note(Step::Tls, answer.map(|_| trusted));
            }
        }
        is_open.then_some((flow, true))
    }

    fn note(&mut self, step: Step, outcome: Result<String, String>) {
        self.findings.push(Finding { step, outcome });
    }
}

/// Opens a flow and sends a keep-alive, and once more if that keep-alive may be what closed it.
async fn dial(
    endpoint: &Endpoint,
    hop: &Hop,
) -> Result<(Arc<Flow>, Result<bool, String>), DialError> {
    loop {
        let flow = endpoint.transport.dialer.open(hop).await?;
        let was_averse = flow.is_averse_to_pings();
        let answer = flow.answers_a_probe().await;
        if answer.is_ok() || was_averse == flow.is_averse_to_pings() {
            return Ok((Arc::new(flow), answer));
        }
    }
}
