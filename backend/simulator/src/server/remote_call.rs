//! The checks on a request for a remotely initiated call (TS 24.379 10.1.5 and 11.1.7), in the
//! order of the functions that it passes: participating, controlling, then the radio's own.

use std::time::Instant;

use super::{MCPTT_FEATURE, Refusal, Server};
use crate::{
    body::{self, CallKind, Info},
    radio::Errand,
    sip::{Flow, Identity, Request, syntax},
};

const NO_TARGET: Refusal = Refusal::Malformed("the group or the user to call is missing");

impl Server {
    /// Delivers a desk's MESSAGE to the radio that it names.
    pub(crate) fn deliver(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<Errand, Refusal> {
        let (sender, recipient, info) = self.check_as_participating(now, flow, request)?;
        if self.desks.by_mcptt_id(&recipient).is_some() {
            return Err(Refusal::NotSimulated("only a radio can be asked to call"));
        }
        if info.request == Some(CallKind::Group) {
            self.check_as_controlling(info.request_uri.as_ref().ok_or(NO_TARGET)?, &recipient)?;
        }
        let radio = self.radios.get_mut(&recipient).ok_or(Refusal::NoSuchUser)?;
        if !radio.is_registered() {
            return Err(Refusal::UserNotRegistered);
        }
        radio.handle_request(info.forwarded(&sender, &recipient)).ok_or(NO_TARGET)
    }

    /// Gives the sender's MCPTT ID, the recipient's, and the body.
    fn check_as_participating(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
    ) -> Result<(Identity, Identity, Info), Refusal> {
        self.check_addressed_to_psi(request)?;
        if !asks_for_mcptt(request) {
            return Err(Refusal::NotForMcptt);
        }
        let (sender, info) = self.check_sender(now, flow, request)?;
        match info.request {
            None => {
                return Err(Refusal::NotSimulated("that kind of MESSAGE is not simulated"));
            }
            Some(CallKind::Group) if !sender.rights.request_group_call => {
                return Err(Refusal::MayNotRequestGroupCall);
            }
            Some(CallKind::Private) if !sender.rights.request_private_call => {
                return Err(Refusal::MayNotRequestPrivateCall);
            }
            Some(_) => {}
        }
        let [recipient] = <[Identity; 1]>::try_from(body::recipients(request)?)
            .map_err(|_| Refusal::NotOneRecipient)?;
        Ok((sender.mcptt_id, recipient, info))
    }

    fn check_as_controlling(&self, group: &Identity, user: &Identity) -> Result<(), Refusal> {
        let policy = self.roster.groups.get(group).ok_or(Refusal::NoSuchGroup)?;
        if policy.preconfigured_only {
            return Err(Refusal::PreconfiguredGroup);
        }
        let radio = self.radios.get(user).ok_or(Refusal::NoSuchUser)?;
        // A radio that is switched off is in no group, but 480 tells the desk more than that.
        if radio.is_registered() && self.roster.devices_in(user, group).is_empty() {
            return Err(Refusal::NotAffiliated);
        }
        Ok(())
    }
}

/// Whether Accept-Contact has both feature tags of MCPTT.
fn asks_for_mcptt(request: &Request) -> bool {
    let feature = |name| {
        let mut preferences = request.headers.list("Accept-Contact");
        preferences.find_map(|preference| syntax::parameter(preference, name))
    };
    feature(MCPTT_FEATURE).is_some()
        && feature("+g.3gpp.icsi-ref").is_some_and(|icsi| icsi.contains("ims.icsi.mcptt"))
}
