//! SUBSCRIBE (RFC 6665 4.2.1): to the affiliations of a user or a group (TS 24.379 9.2.2.2.4), to a
//! group's keys, to the participants of its call, or to functional aliases (9A.2.2).

use std::time::Instant;

use super::{Refusal, Server, asked_seconds, conferences::check_participant, focus_contact};
use crate::{
    Error, Rights, ServerHabit,
    affiliation::{Change, Device, Package, Watch},
    body::{self, AliasQuery, presence},
    call::Call,
    sip::{Dialog, Flow, Identity, Request, Response, Status, syntax},
};

const MAX_SUBSCRIPTIONS: usize = 10_000;

impl Server {
    /// `call` is the one whose session identity the request is addressed to, if there is one.
    pub(crate) fn subscribe(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
        call: Option<&Call>,
    ) -> Result<Response, Refusal> {
        let event = request.headers.get("Event").unwrap_or_default();
        let package = match syntax::without_parameters(event) {
            "presence" => Package::Affiliations,
            "conference" => Package::Participants,
            "xcap-diff" if self.keyring.is_some() => Package::Keys,
            _ => return Err(Refusal::UnknownEvent),
        };
        let asked = asked_seconds(request.headers.get("Expires"))?;
        let seconds = asked.unwrap_or(u64::MAX).min(self.max_subscription_seconds);
        let tag = match request.headers.tag("To") {
            Some(tag) => tag.to_owned(),
            None => self.begin_subscription(now, flow, request, package, call)?,
        };

        let way_back = self.flow_to_core(flow, request).unwrap_or(flow);
        let watch = self.watchers.watch(&tag).filter(|watch| watch.dialog.has(request));
        let watch = watch.ok_or(Refusal::NoSuchSubscription)?;
        if !watch.dialog.follow(request) {
            return Err(Refusal::OutOfOrder);
        }
        watch.flow = way_back;
        let mut response = Response::new(Status::OK)
            .with("To", watch.dialog.local_address())
            .with("Contact", &watch.contact)
            .with("Expires", seconds);
        response.headers.copy_from(&request.headers, &["Record-Route"]);
        let (watcher, subject) = (watch.watcher.clone(), watch.subject.clone());
        let state = match watch.package {
            Package::Participants => self.participants_for(&tag).ok_or(Refusal::NoSuchSession)?,
            Package::Keys => self.keys_for(&watcher, &subject).ok_or(Refusal::UnknownSender)?,
            Package::Affiliations => self.state_of(&subject, None),
            Package::Aliases => self.aliases_document(&subject, &[], None),
            Package::Holders => self.holders_document(&subject),
        };
        self.watchers.grant(now, &tag, seconds, state);
        Ok(response)
    }

    /// The subject of each live subscription to affiliations, in order.
    pub(crate) fn subscriptions(&self) -> Vec<String> {
        let watches =
            self.watchers.live().filter(|(_, watch)| watch.package == Package::Affiliations);
        let subjects = watches.map(|(_, watch)| watch.subject.to_string());
        let mut subjects: Vec<_> = subjects.collect();
        subjects.sort();
        subjects
    }

    pub(crate) fn end_subscriptions(&mut self, now: Instant) {
        for tag in self.watchers.tags(|_| true) {
            self.watchers.end(now, &tag, "deactivated", None);
        }
    }

    pub(crate) fn set_rights(
        &mut self,
        now: Instant,
        desk: &str,
        rights: Rights,
    ) -> Result<(), Error> {
        let desk = self.desks.configured(desk)?;
        desk.rights = rights;
        let is_lost = |watch: &Watch| {
            watch.watcher == desk.sip_uri
                && !may_watch(&desk.mcptt_id, rights, watch.package, &watch.subject)
        };
        for tag in self.watchers.tags(is_lost) {
            self.watchers.end(now, &tag, "rejected", None);
        }
        Ok(())
    }

    pub(super) fn announce_changes(&mut self, now: Instant) {
        while let Some(Change { subject, p_id }) = self.roster.poll_change() {
            if let Some(patch) = self.patch_of(&subject).cloned() {
                self.announce_patch(&patch, None);
            }
            if self.habits.has(ServerHabit::NoNotifyAfterPublish) && !self.is_group(&subject) {
                continue;
            }
            let mut state = None;
            for tag in self.watchers.tags(|watch| watch.is_to(Package::Affiliations, &subject)) {
                let state = state.get_or_insert_with(|| self.state_of(&subject, p_id.as_deref()));
                self.watchers.tell(now, &tag, Some(state.clone()));
            }
        }
    }

    /// A desk that is registered over UDP may have sent a long SUBSCRIBE over a connection that
    /// it later closes as idle. That subscription goes on by way of the registration.
    pub(super) fn move_subscriptions_off(&mut self, now: Instant, closed: Flow) {
        for tag in self.watchers.tags(|watch| watch.flow == closed) {
            let Some(watch) = self.watchers.watch(&tag) else { continue };
            let desk = self.desks.by_sip_uri(&watch.watcher).ok();
            match desk.and_then(|desk| desk.bindings.live(now).last()) {
                Some(binding) if binding.flow.transport != closed.transport => {
                    watch.flow = binding.flow
                }
                _ => self.watchers.forget(&tag),
            }
        }
    }

    /// Gives the new dialog's tag.
    fn begin_subscription(
        &mut self,
        now: Instant,
        flow: Flow,
        request: &Request,
        package: Package,
        call: Option<&Call>,
    ) -> Result<String, Refusal> {
        let contact = if package == Package::Participants {
            focus_contact(flow, &call.ok_or(Refusal::NoSuchSession)?.session)
        } else {
            self.check_addressed_to_psi(request)?;
            format!("<{}>", flow.local_uri(self.psi.user()))
        };
        let (sender, info) = self.check_sender(now, flow, request)?;
        let subject = info.request_uri.ok_or(Refusal::Malformed("mcptt-request-uri is missing"))?;
        let package = match (package, info.alias_query) {
            (Package::Affiliations, Some(AliasQuery::OfUser)) => Package::Aliases,
            (Package::Affiliations, Some(AliasQuery::Holders)) => Package::Holders,
            _ => package,
        };
        if package == Package::Participants {
            check_participant(&sender.mcptt_id, &subject, call.ok_or(Refusal::NoSuchSession)?)?;
        } else if package == Package::Keys {
            self.check_key_subscription(&sender, &subject, info.access_token, request)?;
        } else if !may_watch(&sender.mcptt_id, sender.rights, package, &subject) {
            return Err(match package {
                Package::Affiliations => Refusal::MayNotViewAffiliation,
                _ => Refusal::MayNotViewAliases,
            });
        } else if package == Package::Holders {
            self.roles.get(&subject).ok_or(Refusal::NoSuchUser)?;
        } else if package == Package::Affiliations && body::has_group_filter(request)? {
            if self.roster.groups.get(&subject).ok_or(Refusal::NoSuchGroup)?.refuses_subscriptions {
                return Err(Refusal::GroupNotWatchable);
            }
        } else if !self.is_user(&subject) {
            return Err(Refusal::NoSuchUser);
        }
        if !accepts(request, package.media_type()) {
            return Err(Refusal::NotAcceptable);
        }
        if self.watchers.len() >= MAX_SUBSCRIPTIONS {
            return Err(Refusal::Overloaded);
        }
        let tag = self.tokens.next();
        let dialog = Dialog::accepted(request, &tag);
        let dialog = dialog.ok_or(Refusal::Malformed("the Contact is missing or is not a URI"))?;
        let watch = Watch {
            watcher: sender.sip_uri,
            subject,
            flow,
            dialog,
            event: request.headers.get("Event").unwrap_or_default().into(),
            contact,
            package,
            version: 0,
        };
        self.watchers.add(tag.clone(), watch);
        Ok(tag)
    }

    fn state_of(&self, subject: &Identity, p_id: Option<&str>) -> String {
        if self.roster.groups.contains_key(subject) {
            presence::of_group(
                subject,
                self.roster.state(subject),
                &self.roster.affiliated_members(subject),
            )
        } else if self.habits.has(ServerHabit::TuplePerUser) {
            let named = |it: &Device| Device { client_id: subject.to_string(), ..it.clone() };
            presence::of_user(
                subject,
                self.roster.devices(subject).first().map(named).as_slice(),
                p_id,
            )
        } else {
            presence::of_user(subject, self.roster.devices(subject), p_id)
        }
    }
}

fn may_watch(desk: &Identity, rights: Rights, package: Package, subject: &Identity) -> bool {
    match package {
        Package::Affiliations => rights.view_affiliation || desk == subject,
        Package::Aliases | Package::Holders => rights.supplementary_services || desk == subject,
        Package::Keys | Package::Participants => true,
    }
}

/// RFC 3856 6.5: without an Accept header, the event package's own type is meant.
fn accepts(request: &Request, media_type: &str) -> bool {
    let mut accepted = request.headers.list("Accept").map(syntax::without_parameters).peekable();
    let covers = |range: &str| {
        [media_type, "application/*", "*/*"].iter().any(|it| it.eq_ignore_ascii_case(range))
    };
    accepted.peek().is_none() || accepted.any(covers)
}
