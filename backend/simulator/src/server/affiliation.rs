//! Changes of affiliation (TS 24.379 9.2.2.2.3), by a desk's PUBLISH or on the radio itself.

use std::{collections::BTreeSet, time::Instant};

use super::{Refusal, Server, asked_seconds};
use crate::{
    Error, ServerHabit,
    body::presence::Wish,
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
        if !is_own && !sender.rights.change_affiliation {
            return Err(Refusal::MayNotChangeAffiliation);
        }
        let Some(seconds @ (0 | FOR_EVER)) = asked_seconds(request.headers.get("Expires"))? else {
            return Err(Refusal::NotForEver);
        };
        let wish = Wish::read(request)?;
        if wish.user != user {
            return Err(Refusal::Malformed("the entity is not the user in mcptt-request-uri"));
        }
        if is_own {
            self.learn_client_id(now, &sender.sip_uri, &wish.client_id);
        }

        let device = self.find_device(&user, &wish.client_id)?;
        let groups = if seconds == 0 { BTreeSet::new() } else { wish.groups };
        self.roster.replace(now, &user, device, &groups, wish.p_id);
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
