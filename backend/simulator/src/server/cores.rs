//! Desks behind a SIP core: a proxy that is their registrar, and vouches for who they are
//! (RFC 3325). All that the simulator sends them goes to the core over UDP, which needs no
//! connection and so outlasts the core's restart.

use std::{net::SocketAddr, time::Instant};

use super::{Refusal, Server, desks::Binding};
use crate::sip::{Flow, Request, Transport, syntax};

/// The core does not say when a desk leaves, so each request counts as a registration this long.
const PRESUMED_SECONDS: u64 = 24 * 3600;

impl Server {
    /// Registers the sender of a request, if that came through a core.
    pub(super) fn admit_from_core(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<(), Refusal> {
        let Some((flow, sip_uri)) = self.flow_to_core(flow, request).zip(request.sender()) else {
            return Ok(());
        };
        // The core knows the desk's Contact, and finds it by the SIP URI.
        let contact = sip_uri.to_string();
        let desk = self.desks.find_or_admit(&sip_uri)?;
        desk.bindings.revoke(|binding| binding.contact == contact);
        desk.bindings.grant(now, PRESUMED_SECONDS, Binding { contact, flow, has_short_data: true });
        self.review_desk(now, &sip_uri);
        Ok(())
    }

    /// The way back to the core that a request came through, if any did.
    pub(crate) fn flow_to_core(&self, flow: Flow, request: &Request) -> Option<Flow> {
        let is_at_source =
            |core: &&SocketAddr| core.ip().to_canonical() == flow.peer.ip().to_canonical();
        let mut candidates = self.cores.iter().filter(is_at_source);
        let mut vias = request.headers.list("Via");
        // A connection comes from any port, so there only the Via tells cores on one host apart.
        let ports = [Some(flow.peer.port()), vias.next().and_then(syntax::via_port)];
        let exact = candidates.clone().find(|core| ports.contains(&Some(core.port())));
        // A desk on the core's own host that speaks to the simulator directly has only one Via.
        let core = exact.or_else(|| vias.next().and(candidates.next()))?;
        Some(Flow { transport: Transport::Udp, peer: (flow.peer.ip(), core.port()).into(), ..flow })
    }
}
