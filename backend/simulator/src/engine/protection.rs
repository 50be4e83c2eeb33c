//! Where requests and calls meet the keys of a protected network, and the controls of those keys.

use std::time::Instant;

use rsip::Method;

use super::{Engine, Purpose};
use crate::{
    Datagram, Error, Flow, ProtectionReport, Spoil,
    body::{Form, Info},
    call::{Call, Setup},
    media::{Description, Outgoing, Unusable},
    protection::CallKeys,
    server::Refusal,
    sip::{Identity, Incoming, Request, Response},
};

impl Engine {
    /// See [`Simulator::download_csk`](crate::Simulator::download_csk).
    pub fn download_csk(&mut self, now: Instant, desk: &str) -> Result<(), Error> {
        let (id, unreachable) = (Identity::configured(desk)?, || Error::Unreachable(desk.into()));
        let message = self.server.request_to_desk(now, Method::Message, &id);
        let keyring = self.server.keyring()?;
        let (flow, message) = message.ok_or_else(unreachable)?;
        let (csk_id, message) = keyring.offer_csk(&id, message).ok_or_else(unreachable)?;
        self.endpoint.send(now, flow, message, Some(Purpose::Download { desk: id, csk_id }));
        Ok(())
    }

    /// See [`Simulator::rotate_gmk`](crate::Simulator::rotate_gmk).
    pub fn rotate_gmk(&mut self, now: Instant, group: &str) -> Result<(), Error> {
        let group = Identity::configured(group)?;
        self.server.keyring()?.rotate_gmk(&group).map(|()| self.announce_keys(now, &group))
    }

    /// See [`Simulator::withhold_gmk`](crate::Simulator::withhold_gmk).
    pub fn withhold_gmk(&mut self, now: Instant, group: &str) -> Result<(), Error> {
        let group = Identity::configured(group)?;
        self.server.keyring()?.withhold_gmk(&group).map(|()| self.announce_keys(now, &group))
    }

    /// See [`Simulator::set_kms_away`](crate::Simulator::set_kms_away).
    pub fn set_kms_away(&mut self, is_away: bool) {
        if let Some(keyring) = &self.server.keyring {
            keyring.kms.set_away(is_away);
        }
    }

    /// See [`Simulator::spoil_next`](crate::Simulator::spoil_next).
    pub fn spoil_next(&mut self, fault: Spoil) {
        if let Some(keyring) = &mut self.server.keyring {
            keyring.spoil = Some(fault);
        }
    }

    /// See [`Simulator::protection_report`](crate::Simulator::protection_report).
    pub fn protection_report(&self) -> ProtectionReport {
        self.server.keyring.as_ref().map(|keyring| keyring.report()).unwrap_or_default()
    }

    /// Puts a request's body in the clear. The registrar does that itself, after its challenge.
    pub(super) fn open(&mut self, now: Instant, incoming: &mut Incoming) -> Result<(), Refusal> {
        let Incoming { flow, request, .. } = incoming;
        if self.server.keyring.is_some() && request.method != Method::Register {
            let party = self.calls.by_call_id(request.call_id()).map(|(_, desk)| desk);
            if let Some(opened) = self.server.open(now, *flow, request, party.as_ref())? {
                *request = opened;
            }
        }
        Ok(())
    }

    /// Every request with a body leaves by this way. One that cannot be protected is not sent.
    pub(super) fn send(
        &mut self,
        now: Instant,
        flow: Flow,
        desk: Option<&Identity>,
        mut request: Request,
        purpose: Option<Purpose>,
    ) {
        self.respell_request(&mut request);
        let request = match &mut self.server.keyring {
            Some(keyring) => desk.and_then(|desk| keyring.seal(desk, request)),
            None => Some(request),
        };
        match request {
            Some(request) => self.endpoint.send(now, flow, request, purpose),
            None => self.endpoint.abandon(purpose),
        }
    }

    /// Sends a request that is outside any dialog to the desk that its To names.
    pub(super) fn send_message(
        &mut self,
        now: Instant,
        flow: Flow,
        message: Request,
        purpose: Option<Purpose>,
    ) {
        let desk = message.headers.identity("To").and_then(|to| self.server.desk_at(&to).cloned());
        self.send(now, flow, desk.as_ref(), message, purpose);
    }

    /// Gives a response an mcptt-info body beside any SDP, protected as a request's is. On a
    /// protected network, a desk without a CSK gets no body.
    pub(super) fn with_info(
        &mut self,
        desk: &Identity,
        response: Response,
        sdp: Option<&str>,
        info: &Info,
    ) -> Response {
        // The carrier's method is one that `spoil_next` leaves alone.
        let carrier = Form::default().attach_offer(Request::new(Method::Info, ""), sdp, info);
        let carrier = match &mut self.server.keyring {
            Some(keyring) => keyring.seal(desk, carrier),
            None => Some(carrier),
        };
        match carrier {
            Some(Request { headers, body, .. }) => {
                response.with_body(headers.get("Content-Type").unwrap_or_default(), body)
            }
            None => response,
        }
    }

    /// Gives the next packet of a call, protected as the call is.
    pub(super) fn poll_call(&mut self, call: &mut Call) -> Option<Datagram> {
        std::iter::from_fn(|| call.bridge.poll_outgoing()).find_map(|outgoing| {
            let Outgoing { desk, talker, datagram } = outgoing;
            let Some(keyring) = &mut self.server.keyring else { return Some(datagram) };
            let bytes =
                keyring.seal_packet(&mut call.keys, &desk, talker.as_ref(), datagram.bytes)?;
            Some(Datagram { bytes, ..datagram })
        })
    }

    /// Gives the keys that a call has before any offer. Only a group's are known by then.
    pub(super) fn keys_of_group(&self, setup: &Setup) -> CallKeys {
        let keyring = self.server.keyring.as_ref().filter(|_| setup.is_group);
        let group = setup.key_group.as_ref().unwrap_or(&setup.target);
        keyring.map(|keyring| keyring.group_call(group)).unwrap_or_default()
    }

    /// Gives the keys of a call in which this desk makes the first offer.
    pub(super) fn keys_from_offer(
        &self,
        setup: &Setup,
        desk: &Identity,
        offer: &Description,
    ) -> Result<CallKeys, Unusable> {
        let other = if setup.caller == *desk { &setup.target } else { &setup.caller };
        let keys = match self.server.keyring.as_ref().filter(|_| !setup.is_group) {
            None => self.keys_of_group(setup),
            Some(keyring) if setup.is_first_to_answer() => {
                keyring.await_key(desk, &setup.listed, Some(offer))?
            }
            Some(keyring) if self.server.radio(other).is_some() => {
                keyring.accept_call(desk, other, offer)?
            }
            Some(keyring) => keyring.relay_call(other, offer)?,
        };
        keys.check(offer).map(|()| keys)
    }

    /// Has the radio that calls a desk make the call's PCK. Fails only if the cryptography does.
    pub(super) fn make_pck(&self, call: &mut Call, desk: &Identity) -> Option<()> {
        let Setup { caller, is_group, .. } = &call.setup;
        if let Some(keyring) = &self.server.keyring
            && !is_group
            && call.contest.is_none()
            && self.server.radio(caller).is_some()
        {
            call.keys = keyring.offer_call(caller, desk)?;
        }
        Some(())
    }

    fn announce_keys(&mut self, now: Instant, group: &Identity) {
        self.server.announce_keys(now, group);
        self.advance(now);
    }
}
