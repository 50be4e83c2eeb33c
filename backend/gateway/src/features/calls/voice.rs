//! A call's media: its ports and its session, as the call's state machine uses them.

use std::{
    mem,
    sync::{Arc, OnceLock},
};

use mcptt::call::{KeyPlan, Media, MediaFault};
use media::{OfferOptions, PendingSession, Ports, Session};

use shared::VoiceCall;

use super::{Calls, keying::Keying, sound::Outlet};
use crate::{
    config::Config,
    features::transmissions::CallLog,
    network::desks::{Desk, Quirk},
};

/// The ports for every call's voice. If the gateway listens on every address, they are set up at
/// the first call, when the address that faces the network is known.
pub(crate) struct MediaPorts {
    config: Config,
    endpoint: sip::Endpoint,
    ports: OnceLock<Ports>,
}

pub(super) struct Voice {
    ports: Arc<MediaPorts>,
    desk: Arc<Desk>,
    pub(super) keying: Option<Arc<Keying>>,
    pub(super) outlet: Arc<Outlet>,
    /// What our first offer asks for, and what was left of that in the latest.
    options: (OfferOptions, OfferOptions),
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
    /// Makes a call's voice, which takes no ports until it makes an offer or an answer.
    pub(super) fn new(
        calls: &Calls,
        desk: &Arc<Desk>,
        call: &VoiceCall,
        keying: Option<Keying>,
    ) -> Self {
        let (ports, desk) = (calls.parts.ports.clone(), desk.clone());
        let log = CallLog::new(calls.parts.transmissions.clone(), call, desk.mcptt_id.clone());
        let queueing =
            ports.config.media.queueing && !desk.quirks().contains(&Quirk::RefusesQueueing);
        let priority = Some(ports.config.media.floor_priority);
        let options = OfferOptions { queueing, priority, ..OfferOptions::default() };
        Self {
            outlet: Arc::new(Outlet {
                call: call.clone(),
                locations: calls.parts.locations.clone(),
                desk: calls.line(&desk.account).frames(),
                log,
            }),
            ports,
            desk,
            keying: keying.map(Arc::new),
            options: (options, options),
            offered: None,
            session: None,
        }
    }

    pub(super) fn session(&self) -> Option<&Session> {
        self.session.as_ref()
    }

    fn ports(&self) -> Result<Ports, MediaFault> {
        let protection = self.keying.as_ref().map(|keying| keying.protection()).unwrap_or_default();
        let ports = self.ports.get()?.clone().only_listening(self.outlet.call.listen);
        Ok(ports.with_protection(protection).with_observer(self.outlet.clone()))
    }
}

impl Media for Voice {
    fn key_plan(&self) -> KeyPlan {
        self.keying.as_ref().map(|keying| keying.plan()).unwrap_or_default()
    }

    fn meet(&mut self, call: &VoiceCall) {
        self.outlet.log.follow(call);
        self.keying.iter().for_each(|keying| keying.meet(call.peer()));
    }

    fn check(&self, offer: &str) -> Result<(), MediaFault> {
        self.ports()?.check_offer(offer).map_err(unusable)
    }

    fn answer(&mut self, offer: &str) -> Result<String, MediaFault> {
        if let Some(session) = &self.session {
            return session.reoffer(offer).map_err(unusable);
        }
        let (session, answer) = self.ports()?.answer(offer).map_err(unavailable)?;
        self.keying.iter().try_for_each(|keying| keying.claim())?;
        self.session = Some(session);
        Ok(answer)
    }

    fn offer(&mut self) -> Result<String, MediaFault> {
        self.offered = None;
        let (offered, offer) = self.ports()?.offer(self.options.0).map_err(unavailable)?;
        self.offered = Some(offered);
        Ok(offer)
    }

    /// Servers refuse queueing that they lack, and some phones all but the plainest offer.
    fn offer_less(&mut self) -> Option<String> {
        let options = &mut self.options.1;
        if !mem::take(&mut options.queueing) && mem::replace(&mut options.octet_aligned, true) {
            return None;
        }
        options.priority.take_if(|_| options.octet_aligned);
        Some(self.offered.as_mut()?.offer_instead(*options))
    }

    fn take_answer(&mut self, answer: &str) -> Result<(), MediaFault> {
        let (first, latest) = self.options;
        if first.queueing && !latest.queueing && !latest.octet_aligned {
            self.desk.note_quirk(Quirk::RefusesQueueing);
        }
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
