//! Which desk a request comes from, and keeping each desk's tuple true as it comes and goes.

use std::time::Instant;

use super::{Refusal, Server, desks::Account};
use crate::{
    Rights,
    body::Info,
    sip::{Flow, Identity, Request},
};

/// A desk that is registered and, if it has to be, authorised.
pub(super) struct Sender {
    pub(super) sip_uri: Identity,
    pub(super) mcptt_id: Identity,
    pub(super) rights: Rights,
}

impl Sender {
    pub(super) fn of(desk: &Account) -> Self {
        Self { sip_uri: desk.sip_uri.clone(), mcptt_id: desk.mcptt_id.clone(), rights: desk.rights }
    }
}

impl Server {
    /// The start of every procedure of the participating function.
    pub(super) fn check_sender(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<(Sender, Info), Refusal> {
        let sender = self.identify_sender(now, flow, request)?;
        let info = Info::read(request)?;
        if let Some(client_id) = &info.client_id {
            self.learn_client_id(now, &sender.sip_uri, client_id);
        }
        Ok((sender, info))
    }

    pub(super) fn identify_sender(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Sender, Refusal> {
        self.admit_from_core(now, flow, request)?;
        let desk = self.desks.sender(now, flow, request);
        let desk = desk.filter(|desk| desk.is_authorised(now)).ok_or(Refusal::UnknownSender)?;
        Ok(Sender::of(desk))
    }

    pub(super) fn learn_client_id(&mut self, now: Instant, sip_uri: &Identity, client_id: &str) {
        if let Ok(desk) = self.desks.by_sip_uri(sip_uri) {
            desk.stated_client_id = Some(client_id.into());
            self.review_desk(now, sip_uri);
        }
    }

    /// Follows every change to a desk's registrations and authorisations, and the end of each.
    pub(super) fn review_desk(&mut self, now: Instant, sip_uri: &Identity) {
        let Ok(desk) = self.desks.by_sip_uri(sip_uri) else { return };
        if let Some(review) = desk.review.take() {
            self.reviews.cancel(review);
        }
        if let Some(next_end) = desk.next_lease_end(now) {
            desk.review = Some(self.reviews.add(next_end, sip_uri.clone()));
            self.roster.add_desk(&desk.mcptt_id, desk.client_id(now), desk.is_guest);
        } else {
            self.roster.remove(&desk.mcptt_id);
            if let Some(keyring) = &mut self.keyring {
                keyring.forget(&desk.mcptt_id);
            }
            desk.data_publications.revoke(|_| true);
            let user = desk.mcptt_id.clone();
            self.release_aliases(now, &user);
            self.desks.forget_if_guest(sip_uri);
        }
    }
}
