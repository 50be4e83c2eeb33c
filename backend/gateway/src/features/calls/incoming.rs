//! A call that comes to a desk, until it is answered (TS 24.379 10.1.1.2.1.2, 11.1.1.2.1.2).

use std::{pin::pin, sync::Arc, time::Duration};

use mcptt::call::{self, Content};
use shared::{CallKind, Cause, CauseCode, Direction, Kind, RequestId, VoiceCall};
use sip::{Cancelled, Incoming, Invitation, Reply};

use super::{
    Command, conversation,
    progress::{Progress, interruption},
};
use crate::{
    app::App,
    features::board::alerts,
    network::{desks::Desk, inbox, wire},
};

/// A caller that has vanished sends no CANCEL.
const LONGEST_RING: Duration = Duration::from_secs(120);
/// Storage trouble may cost a call the link to its request, but not the call itself.
const LOOKUP_PATIENCE: Duration = Duration::from_millis(500);

/// Why a call is not answered.
struct Refusal {
    reply: Reply,
    cause: Cause,
    is_declined: bool,
}

pub(crate) fn receive(app: &Arc<App>, desk: Arc<Desk>, request: Incoming) {
    app.calls.tasks.spawn(run(app.clone(), desk, request));
}

async fn run(app: Arc<App>, desk: Arc<Desk>, mut request: Incoming) {
    let trace = app.traces.follow(&mut request);
    let invitation = match request.into_invitation(&desk.agent) {
        Ok(invitation) => invitation,
        Err(request) => return request.respond(Reply::new(503)).await,
    };
    // The caller has been told what to change, and will try again.
    if let Some(Cancelled::Refused(_)) = invitation.cancelled() {
        return;
    }
    let read = invitation.body().map(|body| Content::read(&body.content_type, &body.bytes));
    let (content, fault) = match read.transpose() {
        Ok(content) => (content.unwrap_or_default(), None),
        Err(error) => (Content::default(), Some(error)),
    };
    if let Some(notice) = &content.alert {
        alerts::raise_in_passing(&app, Some(&desk.account), notice);
    }
    let mut progress = describe(&app, &desk, &invitation, &content);
    progress.call.request = request_behind(&app, &progress.call).await;
    trace.belongs_to(progress.call.request);

    let prepared = match fault {
        Some(error) if progress.line.is_attended() => {
            Err(missed(inbox::refusal(&error), error.code(), error.to_string()))
        }
        _ => prepare(&mut progress, &desk, &invitation, &content).await,
    };
    match prepared {
        Ok((media, answer, commands)) => {
            match invitation.accept(wire::body(call::sdp_body(answer)), Vec::new()) {
                Ok(session) => conversation::run(progress, session, media, commands).await,
                Err(_) => progress.miss(cancelled().cause).await,
            }
        }
        // On the record first, so that whoever sees the refusal also finds the call.
        Err(Refusal { reply, cause, is_declined }) => {
            if is_declined {
                progress.end(cause).await
            } else {
                progress.miss(cause).await
            }
            invitation.refuse(reply).await;
        }
    }
}

/// Rings if it must, and returns the media and its SDP once the call is to be answered.
async fn prepare(
    progress: &mut Progress,
    desk: &Desk,
    invitation: &Invitation,
    content: &Content,
) -> Result<(media::Session, String, conversation::Commands), Refusal> {
    let (app, line) = (progress.app.clone(), progress.line.clone());
    if !line.is_attended() {
        return Err(missed(
            Reply::new(480),
            CauseCode::NoConsole,
            "No console was open at the desk.",
        ));
    }
    let unusable = |why: String| missed(Reply::new(488), CauseCode::NotSupported, why);
    let (Some(offer), Some(_)) = (&content.sdp, content.kind) else {
        return Err(unusable("The desk cannot take this kind of call.".to_owned()));
    };
    let no_ports = |error: String| {
        tracing::error!(error, "cannot take a call");
        missed(
            Reply::new(503),
            CauseCode::NoMedia,
            format!("The gateway cannot carry voice: {error}."),
        )
    };
    let ports = app.calls.ports(&app.config).await.map_err(|error| no_ports(error.to_string()))?;
    ports
        .check_offer(offer)
        .map_err(|error| unusable(format!("The voice is unusable: {error}.")))?;
    let busy = |_| missed(Reply::new(486), CauseCode::Busy, "The desk had too many calls.");
    let mut commands = line.add_call(&progress.call, |_| false).map_err(busy)?;

    if !call::is_answered_automatically(progress.call.commencement, desk.auto_answer()) {
        invitation.ring().await;
        progress.ringing().await;
        let rung_out = pin!(tokio::time::sleep(LONGEST_RING));
        tokio::select! {
            command = commands.recv() => if command != Some(Command::Answer) {
                let (reply, words) = (Reply::new(480).warning(call::DECLINED), "The desk declined the call.");
                return Err(Refusal { is_declined: true, ..missed(reply, CauseCode::Declined, words) });
            },
            () = invitation.ended() => return Err(cancelled()),
            () = rung_out => return Err(missed(Reply::new(480), CauseCode::NoAnswer, "Nobody answered at the desk.")),
            cause = interruption(&app, &line) => {
                return Err(Refusal { reply: Reply::new(480), cause, is_declined: false });
            }
        }
    }
    let (media, answer) = ports.answer(offer).map_err(|error| no_ports(error.to_string()))?;
    Ok((media, answer, commands))
}

fn describe(app: &Arc<App>, desk: &Desk, invitation: &Invitation, content: &Content) -> Progress {
    let kind = content.kind.unwrap_or(CallKind::Private);
    let target = match kind {
        CallKind::Group => content.group.clone(),
        CallKind::Private => Some(desk.mcptt_id.clone()),
    };
    let parties = (content.caller.clone(), target);
    let mut progress = Progress::new(app, &desk.account, (kind, Direction::Incoming), parties);
    let call = &mut progress.call;
    call.condition = content.condition.applied_to(None);
    call.remotely_initiated = content.remotely_initiated;
    call.priority = invitation.headers("Resource-Priority").find_map(|it| it.trim().parse().ok());
    call.commencement =
        call::commencement(invitation.header("Priv-Answer-Mode"), invitation.header("Answer-Mode"));
    progress
}

/// The request-ind is optional, so the caller and the kind of session are what there is to go by.
async fn request_behind(app: &App, call: &VoiceCall) -> Option<RequestId> {
    let kind = match call.kind {
        CallKind::Group => Kind::Group,
        CallKind::Private => Kind::Private,
    };
    let (caller, target) = (call.caller.as_ref()?, call.target.as_ref()?);
    let lookup = app.store.request_expecting_call(&call.dispatcher, kind, caller, target);
    tokio::time::timeout(LOOKUP_PATIENCE, lookup).await.ok()?.ok()?
}

fn missed(reply: Reply, code: CauseCode, message: impl Into<String>) -> Refusal {
    Refusal { reply, cause: Cause::new(code, message), is_declined: false }
}

fn cancelled() -> Refusal {
    missed(Reply::new(487), CauseCode::Cancelled, "The caller gave up before the desk answered.")
}
