//! A call's media: its ports and its session, as the call's state machine uses them.

use std::sync::{Arc, OnceLock};

use mcptt::call::{Media, MediaFault};
use media::{OfferOptions, PendingSession, Ports, Session};

use crate::config::Config;

/// The ports for every call's voice. If the gateway listens on every address, they are set up at
/// the first call, when the address that faces the network is known.
pub(crate) struct MediaPorts {
    config: Config,
    endpoint: sip::Endpoint,
    ports: OnceLock<Ports>,
}

pub(super) struct Voice {
    ports: Arc<MediaPorts>,
    /// The ports that our offer has named, until the answer comes.
    offered: Option<PendingSession>,
    session: Option<Session>,
}

impl MediaPorts {
    pub(crate) fn new(config: Config, endpoint: sip::Endpoint) -> anyhow::Result<Self> {
        let ports = config.ports(None)?.map(OnceLock::from).unwrap_or_default();
        Ok(Self { config, endpoint, ports })
    }

    fn get(&self) -> Result<&Ports, MediaFault> {
        if let Some(ports) = self.ports.get() {
            return Ok(ports);
        }
        let ports = self.config.ports(self.endpoint.outward_ip()).map_err(unavailable)?;
        let ports = ports.ok_or_else(|| unavailable("the SIP proxy is not reachable"))?;
        Ok(self.ports.get_or_init(|| ports))
    }
}

impl Voice {
    /// Makes the voice of an incoming call, which takes no ports until it is answered.
    pub(super) fn new(ports: Arc<MediaPorts>) -> Self {
        Self { ports, offered: None, session: None }
    }

    /// Takes ports for an outgoing call, and gives its voice with the SDP offer.
    pub(super) fn offering(ports: Arc<MediaPorts>) -> Result<(Self, String), MediaFault> {
        let (offered, offer) = ports.get()?.offer(OfferOptions::default()).map_err(unavailable)?;
        Ok((Self { offered: Some(offered), ..Self::new(ports) }, offer))
    }

    pub(super) fn session(&self) -> Option<&Session> {
        self.session.as_ref()
    }
}

impl Media for Voice {
    fn check(&self, offer: &str) -> Result<(), MediaFault> {
        self.ports.get()?.check_offer(offer).map_err(unusable)
    }

    fn answer(&mut self, offer: &str) -> Result<String, MediaFault> {
        if let Some(session) = &self.session {
            return session.reoffer(offer).map_err(unusable);
        }
        let (session, answer) = self.ports.get()?.answer(offer).map_err(unavailable)?;
        self.session = Some(session);
        Ok(answer)
    }

    fn take_answer(&mut self, answer: &str) -> Result<(), MediaFault> {
        match self.offered.take() {
            Some(offered) => offered.accept(answer).map(|session| self.session = Some(session)),
            None => self.session.iter().try_for_each(|session| session.reanswer(answer)),
        }
        .map_err(unusable)
    }

    fn description(&self) -> String {
        self.session.as_ref().map(Session::current_sdp).unwrap_or_default()
    }
}

fn unusable(error: impl ToString) -> MediaFault {
    MediaFault::Unusable(error.to_string())
}

fn unavailable(error: impl ToString) -> MediaFault {
    let error = error.to_string();
    tracing::error!(error, "cannot carry a call's voice");
    MediaFault::Unavailable(error)
}
