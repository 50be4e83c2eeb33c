//! The task of an answered call: the peer's requests, the timers, and the BYE (RFC 3261 14, 15).

use std::pin::pin;

use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep};

use super::leg::{ALLOWED_METHODS, Leg, examine, try_later};
use super::offer::Decision;
use super::refresh::Refresh;
use super::timer::SessionTimer;
use super::{Application, Ending, Offer, SessionEvent};
use crate::dialog::{self, Dialog};
use crate::limits::MOST_UNREAD_SESSION_EVENTS;
use crate::schedule::{InFlight, sleep_until};
use crate::tap::Repeats;
use crate::transport::{DialogMailbox, Link, Repetition};
use crate::{Body, Incoming, Method, Reply};

pub(super) struct Established {
    leg: Leg,
    dialog: Dialog,
    refresh: Refresh,
    application: Application,
    unacknowledged: Option<Unacknowledged>,
    /// The request whose offer the application is considering.
    offered: Option<(Incoming, SessionTimer)>,
    decision: InFlight<'static, Decision>,
    stray_acks: Repeats,
}

/// A 200 of ours to an INVITE.
struct Unacknowledged {
    sequence: Option<u32>,
    deadline: Instant,
    is_first: bool,
    is_offer: bool,
    _repetition: Repetition,
}

impl Established {
    pub(super) fn new(
        leg: Leg,
        dialog: Dialog,
        refresh: Refresh,
        application: Application,
    ) -> Self {
        Self {
            leg,
            dialog,
            refresh,
            application,
            unacknowledged: None,
            offered: None,
            decision: InFlight::idle(),
            stray_acks: Repeats::default(),
        }
    }

    pub(super) fn await_first_ack(
        &mut self,
        sequence: Option<u32>,
        is_offer: bool,
        repetition: Repetition,
    ) {
        let waiting = self.unacknowledged(sequence, is_offer, repetition);
        self.unacknowledged = Some(Unacknowledged { is_first: true, ..waiting });
    }

    pub(super) async fn run(self, mailbox: DialogMailbox) {
        self.run_from(None, mailbox).await;
    }

    /// `first` is a request that has already been taken from the mailbox.
    pub(super) async fn run_from(
        mut self,
        first: Option<Box<Incoming>>,
        mut mailbox: DialogMailbox,
    ) {
        let ending = self.converse(first, &mut mailbox).await.err();
        let Self { leg, dialog, application, offered, unacknowledged, refresh, .. } = self;
        drop((unacknowledged, refresh));
        if let Some((request, _)) = offered {
            // RFC 3261 15.1.2.
            request.respond_unheeded(Reply::new(487));
        }
        let Application { events, ending: told, finished, .. } = application;
        let owes_goodbye = !matches!(ending, Some(Ending::ByPeer(_)));
        if let Some(ending) = ending {
            told.get_or_init(|| ending);
        }
        drop(events);
        if owes_goodbye {
            part(&leg, &dialog, &mut mailbox).await;
        }
        drop(finished);
    }

    /// Returns without an error when the application hangs up.
    async fn converse(
        &mut self,
        first: Option<Box<Incoming>>,
        mailbox: &mut DialogMailbox,
    ) -> Result<(), Ending> {
        let mut link = self.leg.client.endpoint.transport.link.subscribe();
        if let Some(request) = first {
            self.on_request(*request)?;
        }
        loop {
            let waiting = self.unacknowledged.as_ref();
            let may_hang_up = !waiting.is_some_and(|waiting| waiting.is_first);
            // RFC 3261 14.1: one INVITE at a time, in either direction.
            let is_quiet =
                waiting.is_none() && self.offered.is_none() && self.refresh.request.is_idle();
            let (takes_change, due) = (self.refresh.takes_change(), self.refresh.next_due());
            tokio::select! {
                biased;
                decision = self.decision.finished() => self.on_decision(decision),
                () = self.application.events.closed(), if may_hang_up => return Ok(()),
                outcome = self.refresh.request.finished() => {
                    if let Some(event) = self.refresh.conclude(outcome, &mut self.dialog)? {
                        self.tell(event)?;
                    }
                }
                Some(change) = self.application.changes.recv(), if takes_change => {
                    self.refresh.change = Some(change);
                }
                request = mailbox.events.recv() => match request {
                    Some(request) => self.on_request(*request)?,
                    None => return Err(Ending::Lost("requests came too fast".to_owned())),
                },
                () = sleep_until(waiting.map(|waiting| waiting.deadline)) => {
                    return Err(Ending::NotAcknowledged);
                }
                () = sleep_until(Some(self.refresh.expiry)) => return Err(Ending::Expired),
                () = sleep_until(due), if is_quiet => {
                    self.leg.contact = self.leg.present_contact();
                    let offer = self.application.description.borrow().clone();
                    self.refresh.send(&self.leg, &self.dialog, offer);
                }
                Ok(()) = link.changed() => {
                    let is_up = matches!(*link.borrow_and_update(), Link::Up(_));
                    // RFC 3261 12.2.1.1: a refresh tells the peer where we are now.
                    if is_up && self.leg.present_contact() != self.leg.contact {
                        self.refresh.due = Some(Instant::now());
                    }
                }
            }
        }
    }

    fn on_request(&mut self, mut request: Incoming) -> Result<(), Ending> {
        if *request.method() == Method::Ack {
            return self.on_ack(request);
        }
        request.join(self.leg.tap.as_ref());
        let reply = match request.method() {
            _ if !self.dialog.owns(&request) => Reply::new(481),
            // RFC 3261 12.2.2.
            _ if !self.dialog.advance_to(&request) => Reply::new(500),
            Method::Invite | Method::Update => return self.on_change(request),
            Method::Bye => {
                let body = request.body().cloned();
                request.respond_unheeded(Reply::new(200));
                return Err(Ending::ByPeer(body));
            }
            // Half the room is kept for the events that cannot be refused.
            Method::Info if self.application.events.capacity() < MOST_UNREAD_SESSION_EVENTS / 2 => {
                try_later()
            }
            Method::Info => {
                if let Some(body) = request.body() {
                    self.tell(SessionEvent::Info(body.clone()))?;
                }
                Reply::new(200)
            }
            Method::Options => Reply::new(200).header("Allow", ALLOWED_METHODS),
            // RFC 3262 3: our 200 need not wait for the PRACK of a 180 without SDP.
            Method::Prack => Reply::new(200),
            Method::Notify => Reply::new(481),
            _ => Reply::new(405).header("Allow", ALLOWED_METHODS),
        };
        request.respond_unheeded(reply);
        Ok(())
    }

    fn on_ack(&mut self, mut ack: Incoming) -> Result<(), Ending> {
        let is_awaited = self.dialog.owns(&ack)
            && self.unacknowledged.as_ref().is_some_and(|it| it.sequence == dialog::sequence(&ack));
        ack.join(self.stray_acks.admit(self.leg.tap.as_ref(), !is_awaited));
        if is_awaited { self.confirm(ack.body()) } else { Ok(()) }
    }

    fn confirm(&mut self, body: Option<&Body>) -> Result<(), Ending> {
        let Some(waiting) = self.unacknowledged.take() else { return Ok(()) };
        if waiting.is_first {
            self.tell(SessionEvent::Confirmed)?;
        }
        // An INVITE may have had a body and still no offer, which only the application can tell.
        body.map_or(Ok(()), |answer| self.tell(SessionEvent::Answer(answer.clone())))
    }

    /// RFC 3261 14.2, RFC 3311 5.2.
    fn on_change(&mut self, request: Incoming) -> Result<(), Ending> {
        let is_invite = *request.method() == Method::Invite;
        let negotiates = is_invite || request.body().is_some();
        let is_offering = self.refresh.is_offering()
            || self.unacknowledged.as_ref().is_some_and(|waiting| waiting.is_offer);
        let examined = match examine(&request) {
            Ok(_) if negotiates && self.offered.is_some() => Err(try_later()),
            Ok(_) if negotiates && is_offering => Err(Reply::new(491)),
            examined => examined,
        };
        let timer = match examined {
            Ok(timer) => timer,
            Err(refusal) => {
                request.respond_unheeded(refusal);
                return Ok(());
            }
        };
        if is_invite {
            // It has overtaken the ACK, and shows as well as that would that our 200 arrived.
            self.confirm(None)?;
        }
        match request.body().cloned() {
            Some(body) => self.consider(request, timer, body),
            None => {
                let offer = self.application.description.borrow().clone().filter(|_| is_invite);
                self.agree(request, timer, offer);
                Ok(())
            }
        }
    }

    fn consider(
        &mut self,
        request: Incoming,
        timer: SessionTimer,
        body: Body,
    ) -> Result<(), Ending> {
        let (decision, decided) = oneshot::channel();
        let (fields, description) = (request.fields.clone(), self.application.description.clone());
        let standing = request.responder.standing.clone();
        let longest = self.leg.client.timers().of_transactions().timeout();
        self.decision.start(async move {
            tokio::select! {
                biased;
                reply = standing.withdrawn() => Err(reply.clone()),
                decision = decided => decision.unwrap_or_else(|_| Err(Reply::new(488))),
                () = sleep(longest) => Err(try_later()),
            }
        });
        self.offered = Some((request, timer));
        self.tell(SessionEvent::Offer(Offer { fields, body, description, decision }))
    }

    fn on_decision(&mut self, decision: Decision) {
        match (self.offered.take(), decision) {
            (Some((request, timer)), Ok(answer)) => self.agree(request, timer, Some(answer)),
            (Some((request, _)), Err(refusal)) => request.respond_unheeded(refusal),
            (None, _) => {}
        }
    }

    fn agree(&mut self, request: Incoming, timer: SessionTimer, body: Option<Body>) {
        let reply = self.leg.success(&request, &timer, Vec::new(), body);
        if !request.can_take(&reply) {
            return request.respond_unheeded(reply);
        }
        let (sequence, is_offer) = (dialog::sequence(&request), request.body().is_none());
        let is_invite = *request.method() == Method::Invite;
        let Ok(repetition) = request.responder.accept(reply) else { return };
        self.leg.contact = self.leg.present_contact();
        self.dialog.refresh_target(request.fields.first("Contact"));
        self.refresh.restart(timer);
        if is_invite {
            self.unacknowledged = Some(self.unacknowledged(sequence, is_offer, repetition));
        }
    }

    fn unacknowledged(
        &self,
        sequence: Option<u32>,
        is_offer: bool,
        _repetition: Repetition,
    ) -> Unacknowledged {
        let deadline = Instant::now() + self.leg.client.timers().of_transactions().timeout();
        Unacknowledged { sequence, deadline, is_first: false, is_offer, _repetition }
    }

    fn tell(&self, event: SessionEvent) -> Result<(), Ending> {
        match self.application.events.try_send(event) {
            Err(TrySendError::Full(_)) => {
                Err(Ending::Lost("the session's events were not read".to_owned()))
            }
            Ok(()) | Err(TrySendError::Closed(_)) => Ok(()),
        }
    }
}

/// Sends BYE, and answers the requests that cross it (RFC 5407 3.2).
async fn part(leg: &Leg, dialog: &Dialog, mailbox: &mut DialogMailbox) {
    let mut goodbye = pin!(leg.say_goodbye(dialog));
    let mut repeats = Repeats::default();
    loop {
        tokio::select! {
            biased;
            () = &mut goodbye => return,
            Some(mut request) = mailbox.events.recv() => {
                request.join(repeats.admit(leg.tap.as_ref(), true));
                let is_goodbye = *request.method() == Method::Bye && dialog.owns(&request);
                request.respond_unheeded(Reply::new(if is_goodbye { 200 } else { 481 }));
            }
        }
    }
}
