//! Changes of affiliation (TS 24.379 9.2.2.2.3), by a desk's PUBLISH or on the radio itself.
//! A PUBLISH of functional aliases has the same shape, and comes in by the same way.

use std::time::Instant;

use super::{Refusal, Server, asked_seconds};
use crate::{
    Error, ServerHabit,
    body::{aliases::Activation, presence::Wish},
    sip::{Flow, Identity, Request, Response, Status},
};

/// The only expiry, but for 0, that the procedure allows.
pub(super) const FOR_EVER: u64 = u32::MAX as u64;

impl Server {
    pub(crate) fn set_affiliation(
        &mut self,
        now: Instant,
        user: &str,
        device: usize,
        groups: &[&str],
    ) -> Result<(), Error> {
        let id = Identity::configured(user)?;
        if device >= self.roster.devices(&id).len() {
            return Err(Error::NoSuchDevice { user: user.into(), device });
        }
        self.roster.replace(now, &id, device, &Identity::all_configured(groups)?, None);
        Ok(())
    }

    pub(super) fn publish_affiliation(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Response, Refusal> {
        let (sender, info) = self.check_sender(now, flow, request)?;
        let user = info.request_uri.ok_or(Refusal::Malformed("mcptt-request-uri is missing"))?;
        let is_own = user == sender.mcptt_id;
        let activation = Activation::read(request)?;
        if activation.is_none() && !is_own && !sender.rights.change_affiliation {
            return Err(Refusal::MayNotChangeAffiliation);
        }
        let seconds = for_ever_or_not_at_all(request)?;
        let takes_over = activation.as_ref().map(|activation| activation.takes_over);
        let mut wish = activation.map_or_else(|| Wish::read(request), |it| Ok(it.wish))?;
        if wish.user != user {
            return Err(Refusal::Malformed("the entity is not the user in mcptt-request-uri"));
        }
        if is_own {
            self.learn_client_id(now, &sender.sip_uri, &wish.client_id);
        }

        let device = self.find_device(&user, &wish.client_id)?;
        if seconds == 0 {
            wish.wanted.clear();
        }
        match takes_over {
            Some(takes_over) => {
                self.activate_aliases(now, &sender, Activation { wish, takes_over })?
            }
            None => self.roster.replace(now, &user, device, &wish.wanted, wish.p_id),
        }
        Ok(Response::new(Status::OK).with("SIP-ETag", self.tokens.next()).with("Expires", seconds))
    }

    fn find_device(&self, user: &Identity, client_id: &str) -> Result<usize, Refusal> {
        match self.roster.devices(user) {
            [] if self.is_user(user) => Err(Refusal::UserNotRegistered),
            [] => Err(Refusal::NoSuchUser),
            _ if self.habits.has(ServerHabit::TuplePerUser) => Ok(0),
            devices => {
                let place = devices.iter().position(|device| device.client_id == client_id);
                place.ok_or(Refusal::NoSuchDevice)
            }
        }
    }
}

/// Gives the request's expiry, if it is one of the two that the procedure allows.
pub(super) fn for_ever_or_not_at_all(request: &Request) -> Result<u64, Refusal> {
    let seconds = asked_seconds(request.headers.get("Expires"))?;
    seconds.filter(|seconds| matches!(*seconds, 0 | FOR_EVER)).ok_or(Refusal::NotForEver)
}
