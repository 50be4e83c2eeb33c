//! The task behind one call. It feeds the state machine, and carries out its actions.

use std::sync::{Arc, Mutex};

use futures_util::future::BoxFuture;
use mcptt::{
    ReadError,
    call::{self, Action, Call, Media, MediaFault, Signal},
    procedure::CallNews,
};
use shared::{CallBackState, CallKind, CallState, NewCall, VoiceCall};
use tokio::sync::oneshot;

use super::{Calls, line::Place, voice::Voice};
use crate::{
    network::dialog::Dialog,
    store::LiveRecord,
    util::{clock, sync::lock},
};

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
            order: None,
            answered: None,
        }
    }

    pub(super) async fn run(mut self) {
        let mut line = self.calls.line(&self.dialog.desk().account).watch();
        line.mark_changed();
        self.act().await;
        while !self.call.is_over() {
            tokio::select! {
                signal = self.dialog.next() => self.take_signal(signal).await,
                Some(result) = async { Some(self.keys.as_mut()?.await) } => self.take_keys(result),
                Some(command) = async { self.place.as_mut()?.next_command().await } => {
                    self.call.handle_command(clock::now(), command);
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
        self.call.handle_signal(clock::now(), signal);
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
                Action::EndAlert(notice) => {
                    parts.alerts.take_notice(Some(&self.call.record().dispatcher), &notice);
                    parts.writer.durable().await;
                }
                Action::Ring => self.dialog.ring().await,
                Action::Accept(sdp) => {
                    self.call.handle_signal(clock::now(), self.dialog.accept(sdp))
                }
                Action::Refuse(refusal) => self.dialog.refuse(refusal).await,
                Action::Affiliate => {
                    let group = self.call.record().target.as_ref();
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
        if let Some(session) = self.call.media().session() {
            self.dialog.set_offer(session.current_sdp());
        }
    }

    /// Shows a revision, and queues it for the database.
    fn record(&mut self, call: Box<VoiceCall>, before: Option<CallState>) {
        let (parts, session) = (&self.calls.parts, self.call.media().session());
        if let Some(order) =
            self.order.as_ref().filter(|it| it.kind == CallKind::Group && before.is_some())
        {
            self.calls.learn_type(&order.target, self.call.is_chat());
        }
        // This comes before the call leaves the line, or a chat would be joined again at once.
        if call.ended_at.is_some() && call.kind == CallKind::Group {
            self.calls.note_end_of_chat(&call);
        }
        match (call.state, &self.place) {
            (CallState::Ringing | CallState::Active, Some(place)) => place.show(&call, session),
            _ => {
                session.inspect(|session| session.key(false));
                (self.place, self.answered) = (None, None);
            }
        }
        if call.condition.is_some() || before == Some(call.state) {
            self.calls.condition_changes.send_replace(());
        }
        let is_answer = call.state == CallState::Active && before != Some(CallState::Active);
        let called = call.peer().filter(|_| is_answer && call.kind == CallKind::Private).cloned();

        // The request learns of the call once the call is durable. If the gateway dies in between,
        // the next start settles the request by the stored call, so the two never disagree.
        let (engine, news) = (parts.engine.clone(), Mutex::new(CallNews::of(&call, before)));
        parts.writer.record(LiveRecord::Call(call), move |_| {
            lock(&news).take().into_iter().for_each(|news| engine.tell_of_call(news));
        });
        if let Some(user) = called {
            parts.call_backs.close(&self.call.record().dispatcher, &user, CallBackState::Called);
        }
        if let Some(answered) = self.answered.take_if(|_| is_answer) {
            let _ = answered.send(());
        }
    }
}
