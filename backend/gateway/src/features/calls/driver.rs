//! The task behind one call. It feeds the state machine, and carries out its actions.

mod revisions;

use std::sync::Arc;

use futures_util::future::{BoxFuture, OptionFuture};
use mcptt::{
    LocationReport, ReadError,
    call::{self, Action, Call, Content, Media, MediaFault, Signal, Verdict},
};
use shared::{CallKind, Cause, GroupCondition, NewCall, VoiceCall};
use tokio::sync::oneshot;
use tokio_util::task::AbortOnDropHandle;

use super::{
    Calls,
    line::{Order, Place},
    voice::Voice,
};
use crate::{network::dialog::Dialog, util::clock};

pub(super) struct Driver {
    calls: Arc<Calls>,
    call: Call<Voice>,
    dialog: Dialog,
    /// The call's place on its desk's line, if there was room and the call is not over.
    place: Option<Place>,
    /// This channel closes when the affiliation before a group call has ended.
    affiliation: Option<oneshot::Receiver<()>>,
    /// The wait for the call's keys and, once it has them, for their loss.
    keys: Option<BoxFuture<'static, Result<(), MediaFault>>>,
    /// The wait for the end of the desk's transmission, in its own broadcast.
    broadcast: Option<BoxFuture<'static, ()>>,
    /// The task that follows the participants of a group call.
    participants: Option<AbortOnDropHandle<()>>,
    /// The condition that the call was last known to be in, once the network has had its say.
    condition: Option<GroupCondition>,
    /// The channel that tells whoever asked for a change of condition what has come of it.
    changing: Option<oneshot::Sender<Result<(), Cause>>>,
    /// The positions that have come with the call. They wait for any alert that came with them.
    pub(super) positions: Vec<LocationReport>,
    /// What an outgoing call was asked to be.
    pub(super) order: Option<NewCall>,
    /// The channel that tells whoever placed the call that it has been answered.
    pub(super) answered: Option<oneshot::Sender<()>>,
}

impl Driver {
    pub(super) fn new(
        calls: Arc<Calls>,
        call: Call<Voice>,
        dialog: Dialog,
        place: Option<Place>,
    ) -> Self {
        Self {
            calls,
            call,
            dialog,
            place,
            affiliation: None,
            keys: None,
            broadcast: None,
            participants: None,
            condition: None,
            changing: None,
            positions: Vec::new(),
            order: None,
            answered: None,
        }
    }

    /// Lists the positions in a body. In a group call, only the body can say who has sent it.
    pub(super) fn positions_in(content: &Content, call: &VoiceCall) -> Vec<LocationReport> {
        let peer = call.peer().filter(|_| call.kind == CallKind::Private);
        content
            .locations
            .iter()
            .map(|it| it.clone().sent_by(content.caller.as_ref().or(peer)))
            .collect()
    }

    pub(super) async fn run(mut self) {
        let mut line = self.calls.line(&self.dialog.desk().account).watch();
        line.mark_changed();
        self.act().await;
        while !self.call.is_over() {
            tokio::select! {
                signal = self.dialog.next() => self.take_signal(signal).await,
                Some(result) = async { Some(self.keys.as_mut()?.await) } => self.take_keys(result),
                Some(order) = async { self.place.as_mut()?.next_order().await } => self.take_order(order),
                Some(()) = OptionFuture::from(self.broadcast.as_mut()) => {
                    self.broadcast = None;
                    self.call.handle_signal(clock::now(), Signal::FloorGivenUp);
                }
                Ok(()) = line.changed() => self.call.handle_attendance(clock::now(), line.borrow().is_attended()),
                Some(_) = async { Some(self.affiliation.as_mut()?.await) } => {
                    self.affiliation = None;
                    self.call.handle_affiliation_done(clock::now());
                }
                () = clock::sleep_until(self.call.poll_timeout()) => self.call.handle_timeout(clock::now()),
                () = self.calls.parts.stopping.cancelled() => self.call.handle_stop(clock::now()),
            }
            self.act().await;
        }
    }

    /// Passes a signal on. An offer with a new key waits until that is open, as its answer says so.
    async fn take_signal(&mut self, mut signal: Signal) {
        if let (Signal::Offer(content), Some(keying)) =
            (&mut signal, self.call.media().keying.clone())
            && let Some(offer) = content
                .sdp
                .as_ref()
                .filter(|it| content.fault.is_none() && self.call.media().check(it).is_ok())
            && let Err(MediaFault::BadKey(why) | MediaFault::NoKey(why)) =
                keying.follow(offer).await
        {
            content.fault = Some(ReadError::BadKey(why));
        }
        match (&mut signal, self.call.media().keying.clone()) {
            (Signal::Redirected(holder), _) => {
                signal = self.calls.vet_holder(&self.call.record().dispatcher, holder)
            }
            (Signal::Answered(content), Some(keying)) if content.fault.is_none() => {
                if let Err(MediaFault::BadKey(why) | MediaFault::NoKey(why)) =
                    keying.take_answer(content).await
                {
                    content.fault = Some(ReadError::BadKey(why));
                }
            }
            _ => {}
        }
        if let Signal::Offer(content) | Signal::Answered(content) | Signal::Info(content) = &signal
        {
            self.positions = Self::positions_in(content, self.call.record());
        }
        self.call.handle_signal(clock::now(), signal);
    }

    fn take_order(&mut self, order: Order) {
        match order {
            Order::Command(command) => self.call.handle_command(clock::now(), command),
            Order::Condition { condition, holds, result } => {
                match self.call.change_condition(condition, holds) {
                    Ok(()) => self.changing = Some(result),
                    refused => drop(result.send(refused)),
                }
            }
        }
    }

    fn take_keys(&mut self, result: Result<(), MediaFault>) {
        let keying = self.call.media().keying.clone().filter(|_| result.is_ok());
        self.keys = keying.map(|keying| Box::pin(async move { Err(keying.lost().await) }) as _);
        self.call.handle_keys(clock::now(), result);
    }

    /// Carries out the actions that are waiting.
    pub(super) async fn act(&mut self) {
        let calls = self.calls.clone();
        let parts = &calls.parts;
        while let Some(action) = self.call.poll_action() {
            match action {
                Action::Record { call, before } => self.record(call, before),
                Action::RaiseAlert(notice) => {
                    parts.alerts.raise(Some(&self.call.record().dispatcher), &notice);
                    // The alert shows already. The SIP response waits until the alert is durable.
                    parts.writer.durable().await;
                }
                Action::RaiseMayday(notice) => {
                    let desk = self.dialog.desk();
                    if notice.user != Some(Ok(desk.mcptt_id.clone())) {
                        parts.alerts.raise_mayday(&desk.account, &notice);
                        parts.writer.durable().await;
                    }
                }
                Action::EndAlert(notice) => {
                    parts.alerts.take_notice(Some(&self.call.record().dispatcher), &notice);
                    parts.writer.durable().await;
                }
                Action::Ring => self.dialog.ring().await,
                Action::Accept(sdp) => {
                    self.call.handle_signal(clock::now(), self.dialog.accept(sdp))
                }
                Action::Refuse(refusal) => {
                    // A request learns that the desk did not take its call before the radio reports a failure.
                    if self.call.record().request.is_some() {
                        parts.writer.durable().await;
                    }
                    self.dialog.refuse(refusal).await;
                }
                Action::Reinvite(change) => {
                    let outgoing =
                        call::reinvitation(self.call.record(), &self.dialog.desk().sender, &change);
                    if let Err(why) = self.dialog.reinvite(outgoing) {
                        self.call
                            .handle_signal(clock::now(), Signal::Changed(Verdict::Failed(why)));
                    }
                }
                Action::ConditionSettled(result) => {
                    drop(self.changing.take().map(|it| it.send(result)))
                }
                Action::Affiliate => {
                    let group = self.order.as_ref().map(|order| &order.target);
                    self.affiliation =
                        group.map(|it| parts.affiliations.join_for_call(self.dialog.desk(), it));
                }
                Action::FetchKeys => {
                    let keying = self.call.media().keying.clone();
                    self.keys =
                        keying.map(|keying| Box::pin(async move { keying.fetch().await }) as _);
                }
                Action::Invite(attempt) => {
                    let desk = self.dialog.desk();
                    let tap =
                        self.call.record().request.map(|request| parts.traces.tap(desk, request));
                    let invitation = self
                        .order
                        .as_ref()
                        .map(|order| call::invitation(order, &desk.sender, &attempt));
                    if let Some(Err(error)) =
                        invitation.map(|invitation| self.dialog.invite(invitation, tap))
                    {
                        self.call.handle_signal(clock::now(), Signal::Failed(error.to_string()));
                    }
                }
                Action::AnswerOffer(answer) => self.dialog.answer_offer(answer),
                Action::HangUp => self.dialog.hang_up().await,
            }
        }
        for report in self.positions.drain(..) {
            parts.locations.report(&self.call.record().dispatcher, &report);
        }
        if let Some(session) = self.call.media().session() {
            self.dialog.set_offer(session.current_sdp());
        }
    }
}
