//! The desk as the remote client: what it does when another client asks something of it
//! (TS 24.379 10.1.4.2.2, 10.1.5.2.2, 11.1.5.2.2, 11.1.7.2.2).

use std::sync::Arc;

use mcptt::{Asked, affiliation::Goal};
use shared::{
    CallBackState, CallKind, CallState, Errand, EventType, McpttId, NewCall, RemoteRequest,
    RemoteResult, Right, Timestamp, VoiceCall,
};
use sip::Reply;

use super::message::{Message, not_stored};
use crate::{
    app::App,
    features::{
        board::{self, call_backs},
        calls::outgoing,
    },
    network::{desks::Desk, wire},
    store::{self, NewEvent},
};

/// What the desk did, in words.
struct Done {
    words: String,
    /// A private call to the requester tells them by itself.
    needs_response: bool,
}

pub(super) async fn take(Message { app, desk, request }: Message, asked: Asked) {
    let Asked(order) = &asked;
    let Some(target) = order.errand.target() else {
        let (account, user) = (&desk.account, &order.remote_user);
        if let Some(urgency) = order.errand.urgency() {
            if !call_backs::open(&app, account, user, urgency).await {
                return request.respond(Reply::new(486)).await;
            }
        } else {
            call_backs::close(&app, account, user, CallBackState::Cancelled).await;
        }
        request.respond(Reply::new(200)).await;
        return respond(&app, &desk, &asked, true).await;
    };

    let (requester, target) =
        (app.directory.named(&order.remote_user), app.directory.named(target));
    let deed = if order.errand.kind().is_call() { "call" } else { "select" };
    let mut record = RemoteRequest {
        at: Timestamp::now(),
        dispatcher: desk.account.clone(),
        message: format!("{} asked this desk to {deed} {}.", requester.label(), target.label()),
        requester,
        kind: order.errand.kind(),
        target,
        notify: order.notify,
        priority: order.priority.clone(),
        commencement: order.errand.commencement(),
        result: RemoteResult::Received,
    };
    // Write, then act.
    if log(&app, &record).await.is_err() {
        return request.respond(not_stored()).await;
    }
    request.respond(Reply::new(200)).await;

    let done = carry_out(&app, &desk, &asked, &record.target.id).await;
    let (succeeded, needs_response) =
        (done.is_ok(), done.as_ref().map_or(true, |it| it.needs_response));
    record.at = Timestamp::now();
    (record.result, record.message) = match done {
        Ok(done) => (RemoteResult::Succeeded, done.words),
        Err(why) => (RemoteResult::Failed, why),
    };
    if let Err(error) = log(&app, &record).await {
        tracing::error!(%error, "cannot record what a desk did for another");
    }
    if needs_response {
        respond(&app, &desk, &asked, succeeded).await;
    }
}

async fn carry_out(
    app: &Arc<App>,
    desk: &Arc<Desk>,
    Asked(order): &Asked,
    target: &McpttId,
) -> Result<Done, String> {
    let unavailable = |_: store::Error| "The database is not available.".to_owned();
    let account = app.store.account(&desk.account).await.map_err(unavailable)?;
    if !account.is_some_and(|account| account.rights.contains(&Right::AcceptRemoteRequests)) {
        return Err("This desk does not take requests from other dispatchers.".to_owned());
    }
    if !app.calls.line(&desk.account).is_attended() {
        return Err("No console was open at the desk.".to_owned());
    }
    let name = app.directory.named(target);
    let done = |words| Ok(Done { words, needs_response: true });
    let kind = match order.errand {
        Errand::Group { .. } => CallKind::Group,
        Errand::Private { .. } => CallKind::Private,
        _ => {
            let directory =
                app.directory.excerpt(&[&desk.mcptt_id, target]).await.map_err(unavailable)?;
            let joining =
                app.affiliations.task(desk, Goal::Affiliate, &desk.mcptt_id, target, &directory);
            joining.start().result().await.map_err(|cause| cause.message)?;
            board::select_group(app, &desk.account, Some(target)).await.map_err(unavailable)?;
            return done(format!("The desk selected {}.", name.label()));
        }
    };

    let (priority, commencement) = (order.priority.clone(), order.errand.commencement());
    let call = NewCall { kind, target: target.clone(), priority, commencement, request: None };
    let is_it = |call: &VoiceCall| call.state == CallState::Active && call.peer() == Some(target);
    let is_active = || !app.calls.line(&desk.account).calls(is_it).is_empty();
    match outgoing::place(app, desk.clone(), call, true).await {
        Ok(placed) => match placed.answered.await {
            Ok(()) => Ok(Done {
                words: format!("The desk called {}.", name.label()),
                needs_response: *target != order.remote_user,
            }),
            Err(_) => Err(format!("The call to {} was not set up.", name.label())),
        },
        Err(already @ outgoing::Error::InCall) if is_active() => done(already.to_string()),
        Err(outgoing::Error::InCall) => Err("That call is still ringing.".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

async fn respond(app: &App, desk: &Desk, asked: &Asked, succeeded: bool) {
    let Some(outgoing) = mcptt::response(asked, &desk.sender, succeeded) else { return };
    let sent = desk.agent.send(wire::request(sip::Method::Message, &app.psi, outgoing)).await;
    let answer = sent.map(|response| desk.note_response(&response));
    if !matches!(answer, Ok((..300, _))) {
        tracing::warn!(account = %desk.account, ?answer, "a desk's response was not delivered");
    }
}

async fn log(app: &App, record: &RemoteRequest) -> Result<(), store::Error> {
    let mut transaction = app.store.begin().await?;
    let desk = Some(&record.dispatcher);
    transaction.log(NewEvent::new(EventType::RemoteRequestUpdated, desk, record)).await?;
    transaction.commit().await
}
