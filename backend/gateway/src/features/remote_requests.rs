//! The desk as the remote client: what it does when another client asks something of it
//! (TS 24.379 10.1.4.2.2, 10.1.5.2.2, 11.1.5.2.2, 11.1.7.2.2).

use std::sync::Arc;

use mcptt::{Asked, Refusal};
use shared::{
    CallBackState, CallKind, CallState, Errand, EventType, McpttId, NewCall, RemoteRequest,
    RemoteResult, Timestamp, VoiceCall,
};

use super::{
    affiliation::Affiliations,
    board::Selections,
    call_backs::CallBacks,
    calls::{self, Calls, Origin},
    directory::Directory,
};
use crate::{
    access::policy,
    events::writer::Writer,
    network::{
        desks::Desk,
        inbox::{Message, NOT_STORED},
    },
    store::{self, NewEvent, Store},
};

pub(crate) struct RemoteRequests {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) directory: Arc<Directory>,
    pub(crate) affiliations: Arc<Affiliations>,
    pub(crate) calls: Arc<Calls>,
    pub(crate) call_backs: Arc<CallBacks>,
    pub(crate) selections: Selections,
}

/// What the desk did, in words.
struct Done {
    words: String,
    /// Whether to send a response. A private call to the requester needs none: it is the answer.
    needs_response: bool,
}

impl RemoteRequests {
    /// Takes another client's request. The queue of call-backs changes at once, so that a cancel
    /// cannot overtake its request, and a task does the rest.
    pub(crate) fn take(self: &Arc<Self>, desk: Arc<Desk>, asked: Asked, message: Message) {
        let Asked(order) = &asked;
        if let Some(target) = order.errand.target().cloned() {
            tokio::spawn(self.clone().obey(desk, asked, target, message));
            return;
        }
        let is_taken = match order.errand.urgency() {
            Some(urgency) => self.call_backs.open(&desk.account, &order.remote_user, urgency),
            None => {
                self.call_backs.close(&desk.account, &order.remote_user, CallBackState::Cancelled);
                true
            }
        };
        let durable = self.writer.durable();
        tokio::spawn(async move {
            durable.await;
            message.respond(is_taken.then_some(()).ok_or(Refusal::new(486))).await;
            if is_taken {
                respond(&desk, &asked, true).await;
            }
        });
    }

    async fn obey(
        self: Arc<Self>,
        desk: Arc<Desk>,
        asked: Asked,
        target: McpttId,
        message: Message,
    ) {
        let Asked(order) = &asked;
        let (requester, named) =
            (self.directory.named(&order.remote_user), self.directory.named(&target));
        let deed = if order.errand.kind().is_call() { "call" } else { "select" };
        let mut record = RemoteRequest {
            at: Timestamp::now(),
            dispatcher: desk.account.clone(),
            message: format!("{} asked this desk to {deed} {}.", requester.label(), named.label()),
            requester,
            kind: order.errand.kind(),
            target: named,
            notify: order.notify,
            priority: order.priority.clone(),
            commencement: order.errand.commencement(),
            result: RemoteResult::Received,
        };
        // The request is recorded before the desk acts on it.
        if self.log(&record).await.is_err() {
            return message.respond(Err(NOT_STORED)).await;
        }
        message.respond(Ok(())).await;

        let done = self.carry_out(&desk, &asked, &target).await;
        let (succeeded, needs_response) =
            (done.is_ok(), done.as_ref().map_or(true, |it| it.needs_response));
        record.at = Timestamp::now();
        (record.result, record.message) = match done {
            Ok(done) => (RemoteResult::Succeeded, done.words),
            Err(why) => (RemoteResult::Failed, why),
        };
        if let Err(error) = self.log(&record).await {
            tracing::error!(%error, "cannot record what a desk did for another");
        }
        if needs_response {
            respond(&desk, &asked, succeeded).await;
        }
    }

    async fn carry_out(
        &self,
        desk: &Arc<Desk>,
        Asked(order): &Asked,
        target: &McpttId,
    ) -> Result<Done, String> {
        let unavailable = |_: store::Error| "The database is not available.".to_owned();
        let account = self.store.account(&desk.account).await.map_err(unavailable)?;
        if !account.as_ref().is_some_and(policy::takes_remote_requests) {
            return Err("This desk does not take requests from other dispatchers.".to_owned());
        }
        let line = self.calls.line(&desk.account);
        if !line.is_attended() {
            return Err("No console was open at the desk.".to_owned());
        }
        let name = self.directory.named(target);
        let done = |words| Ok(Done { words, needs_response: true });
        let kind = match order.errand {
            Errand::Group { .. } => CallKind::Group,
            Errand::Private { .. } => CallKind::Private,
            _ => {
                self.affiliations
                    .join(desk, target)
                    .result()
                    .await
                    .map_err(|cause| cause.message)?;
                self.selections.select(&desk.account, Some(target)).await.map_err(unavailable)?;
                return done(format!("The desk selected {}.", name.label()));
            }
        };

        let (priority, commencement) = (order.priority.clone(), order.errand.commencement());
        let call = NewCall { priority, commencement, ..NewCall::to(kind, target.clone()) };
        let is_it = |call: &VoiceCall| {
            call.state == CallState::Active && (call.peer() == Some(target) || call.is_on(target))
        };
        match self.calls.place(desk.clone(), call, Origin::RemoteRequest).await {
            Ok(placed) => match placed.answered.await {
                Ok(()) => Ok(Done {
                    words: format!("The desk called {}.", name.label()),
                    needs_response: *target != order.remote_user,
                }),
                Err(_) => Err(format!("The call to {} was not set up.", name.label())),
            },
            Err(already @ calls::Error::InCall) if !line.calls(is_it).is_empty() => {
                done(already.to_string())
            }
            Err(calls::Error::InCall) => Err("That call is still ringing.".to_owned()),
            Err(error) => Err(error.to_string()),
        }
    }

    async fn log(&self, record: &RemoteRequest) -> Result<(), store::Error> {
        let mut transaction = self.store.begin().await?;
        let desk = Some(&record.dispatcher);
        transaction.log(NewEvent::new(EventType::RemoteRequestUpdated, desk, record)).await?;
        transaction.commit().await
    }
}

async fn respond(desk: &Desk, asked: &Asked, succeeded: bool) {
    let Some(outgoing) = mcptt::response(asked, &desk.sender, succeeded) else { return };
    let answer = desk.send_message(None, outgoing, None).await;
    if !answer.as_ref().is_ok_and(|status| status.code < 300) {
        tracing::warn!(account = %desk.account, ?answer, "a desk's response was not delivered");
    }
}
