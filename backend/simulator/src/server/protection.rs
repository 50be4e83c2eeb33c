//! Whose keys open a request, and who may have keys from the KMS or a group's GMKs.

use std::time::Instant;

use rsip::Method;

use super::{DocumentError, Refusal, Server, attendance::Sender, authorisation::named_user};
use crate::{
    Error,
    affiliation::Package,
    body::{self, Info},
    protection::{Breach, Envelope, Keyring, group_of_selector},
    sip::{Flow, Identity, Request, syntax},
};

impl Server {
    pub(crate) fn keyring(&mut self) -> Result<&mut Keyring, Error> {
        self.keyring.as_mut().ok_or(Error::NotProtected)
    }

    /// Gives a request in the clear, unless it is so already. `party` is the desk, if the request
    /// is within a call of its.
    pub(crate) fn open(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
        party: Option<&Identity>,
    ) -> Result<Option<Request>, Refusal> {
        let Some(envelope) = self.envelope_of(request) else { return Ok(None) };
        let event = request.headers.get("Event").map(syntax::without_parameters);
        // MCData uses the CSK of MCPTT, so a key in its PUBLISH is passed over.
        let may_upload = request.method == Method::Publish
            && event == Some("poc-settings")
            && !self.is_for_data(request);
        let desk = match party {
            Some(party) => self.desks.by_mcptt_id(party),
            None => {
                self.admit_from_core(now, flow, request)?;
                self.desks.sender(now, flow, request).map(|desk| &*desk)
            }
        };
        let unknown = if may_upload { Refusal::NotRegistered } else { Refusal::UnknownSender };
        let sip_uri = desk.ok_or(unknown)?.sip_uri.clone();
        self.open_from(&sip_uri, &envelope, request, may_upload)
    }

    /// Gives the parts of a body that has to be opened.
    pub(super) fn envelope_of(&self, request: &Request) -> Option<Envelope> {
        self.keyring.as_ref().and_then(|_| Envelope::of(request))
    }

    /// Opens a desk's request, and adopts the CSK that it uploads (TS 24.379 7.3.2 and 7.3.3).
    pub(super) fn open_from(
        &mut self,
        sip_uri: &Identity,
        envelope: &Envelope,
        request: &Request,
        may_upload: bool,
    ) -> Result<Option<Request>, Refusal> {
        let Some(keyring) = &mut self.keyring else { return Ok(None) };
        let desk = self.desks.by_sip_uri(sip_uri)?;
        let upload = if may_upload { keyring.read_upload(&desk.mcptt_id, envelope)? } else { None };
        let opened = keyring.open(&desk.mcptt_id, upload.as_ref(), envelope, request)?;
        let Some(csk) = upload else { return Ok(Some(opened)) };

        // A guest is whoever has signed its key, provided that its token names nobody else.
        let named = Info::read(&opened).ok().and_then(|info| named_user(&info.access_token?));
        let expected = if desk.is_guest { named } else { Some(desk.mcptt_id.clone()) };
        if expected.is_some_and(|user| user != csk.user) {
            return Err(Breach::KeyMessage.into());
        }
        if csk.user != desk.mcptt_id {
            let former = self.desks.rename(sip_uri, csk.user.clone())?;
            self.roster.remove(&former);
            keyring.forget(&former);
        }
        keyring.adopt(csk);
        Ok(Some(opened))
    }

    /// Gives the user whose keys the bearer of a token may have, who may have named itself.
    pub(crate) fn kms_user(
        &self,
        token: &str,
        stated: Option<Identity>,
    ) -> Result<Identity, DocumentError> {
        let listed = self.desks.by_access_token(token).map(|desk| desk.mcptt_id.clone());
        let user = listed.clone().or_else(|| named_user(token)).or_else(|| stated.clone());
        let Some(user) = user else {
            let anonymous = Identity::parse("sip:anonymous@anonymous.invalid");
            return anonymous.ok_or(DocumentError::WrongToken);
        };
        let has_token = self.desks.by_mcptt_id(&user).is_some_and(|it| it.access_token.is_some());
        if has_token && listed.is_none() {
            return Err(DocumentError::WrongToken);
        }
        let is_own = stated.is_none_or(|stated| stated == user);
        let is_desk = user != self.psi && !self.desks.is_reserved(&user);
        (is_own && is_desk).then_some(user).ok_or(DocumentError::Forbidden)
    }

    /// Checks a SUBSCRIBE to the keys of a group (TS 24.481 6.3.13.2).
    pub(super) fn check_key_subscription(
        &mut self,
        sender: &Sender,
        group: &Identity,
        token: Option<String>,
        request: &Request,
    ) -> Result<(), Refusal> {
        let desk = self.desks.by_sip_uri(&sender.sip_uri)?;
        if token.is_none() || desk.access_token.is_some() && desk.access_token != token {
            return Err(Refusal::AuthorisationFailed);
        }
        match &body::entries(request)?[..] {
            [selector] if group_of_selector(selector).as_ref() == Some(group) => {}
            _ => return Err(Refusal::Malformed("the resource list must select the group's GKTPs")),
        }
        let policy = self.roster.groups.get(group).ok_or(Refusal::NoSuchGroup)?;
        // A preconfigured group lends its keys to calls that any desk can be brought into.
        let may = policy.preconfigured_only || policy.admits(&desk.mcptt_id, desk.is_guest);
        may.then_some(()).ok_or(Refusal::NotAMember)
    }

    /// Sends a group's keys to all who have subscribed to them.
    pub(crate) fn announce_keys(&mut self, now: Instant, group: &Identity) {
        for tag in self.watchers.tags(|watch| watch.is_to(Package::Keys, group)) {
            let watcher = self.watchers.watch(&tag).map(|watch| watch.watcher.clone());
            if let Some(keys) = watcher.and_then(|watcher| self.keys_for(&watcher, group)) {
                self.watchers.tell(now, &tag, Some(keys));
            }
        }
    }

    /// Writes the document with a group's keys for the desk at this SIP URI.
    pub(super) fn keys_for(&mut self, sip_uri: &Identity, group: &Identity) -> Option<String> {
        let desk = self.desks.by_sip_uri(sip_uri).ok()?;
        Some(self.keyring.as_mut()?.gmk_document(group, &desk.mcptt_id))
    }

    pub(super) fn switch_gmks(&mut self) {
        if let Some(keyring) = &mut self.keyring {
            keyring.switch_gmks(|group| {
                self.watchers.has_told(|watch| watch.is_to(Package::Keys, group))
            });
        }
    }
}
