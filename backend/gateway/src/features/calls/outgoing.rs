//! A call that a desk places, until it is answered (TS 24.379 10.1.1.2.1.1, 11.1.1.2.1.1).

use std::{pin::pin, sync::Arc, time::Duration};

use mcptt::call::{self, Content};
use media::{OfferOptions, PendingSession};
use shared::{
    CallKind, Cause, CauseCode, Direction, InvalidField, InvalidPriority, Kind, NewCall, VoiceCall,
};
use sip::{Outbound, SendError};
use tokio::sync::oneshot;

use super::{
    Command,
    conversation::{self, Commands},
    line::Busy,
    progress::{Progress, interruption},
};
use crate::{
    app::App,
    network::{desks::Desk, wire},
    store,
};

const LONGEST_RING: Duration = Duration::from_secs(120);

pub(crate) struct Placed {
    pub(crate) call: VoiceCall,
    /// Ends with `()` when the call is answered, and with an error if it never is.
    pub(crate) answered: oneshot::Receiver<()>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("No console is open at this desk, so nobody would hear the call.")]
    NoConsole,
    #[error("The desk is in that call already.")]
    InCall,
    #[error("The desk has too many calls.")]
    TooMany,
    #[error("The gateway cannot carry voice: {0}.")]
    NoMedia(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Returns once the call is on the record. `remotely_initiated`: another dispatcher asked for it.
pub(crate) async fn place(
    app: &Arc<App>,
    desk: Arc<Desk>,
    new: NewCall,
    remotely_initiated: bool,
) -> Result<Placed, Error> {
    validate(app, &desk, &new).await?;
    let parties = (Some(desk.mcptt_id.clone()), Some(new.target.clone()));
    let mut progress = Progress::new(app, &desk.account, (new.kind, Direction::Outgoing), parties);
    if !progress.line.is_attended() {
        return Err(Error::NoConsole);
    }
    let call = &mut progress.call;
    (call.priority, call.commencement) = (new.priority.clone(), new.commencement);
    (call.request, call.remotely_initiated) = (new.request, remotely_initiated);

    let ports = app.calls.ports(&app.config).await.map_err(|it| Error::NoMedia(it.to_string()))?;
    let (pending, offer) =
        ports.offer(OfferOptions::default()).map_err(|error| Error::NoMedia(error.to_string()))?;
    let is_same = |other: &VoiceCall| other.kind == new.kind && other.peer() == Some(&new.target);
    let commands = progress.line.add_call(&progress.call, is_same);
    let commands =
        commands.map_err(|busy| if busy == Busy::Same { Error::InCall } else { Error::TooMany })?;

    let outgoing = call::invitation(&new, &desk.sender, &offer, remotely_initiated);
    let mut invite = wire::request(sip::Method::Invite, &app.psi, outgoing);
    if let Some(request) = new.request {
        invite = invite.tap(app.traces.tap(request));
    }
    let ((recorded, call), (report, answered)) = (oneshot::channel(), oneshot::channel());
    app.calls.tasks.spawn(async move {
        progress.ringing().await;
        drop(recorded.send(progress.call.clone()));
        let mut commands = commands;
        match connect(&progress, &desk, desk.agent.invite(invite), pending, &mut commands).await {
            Ok((session, media)) => {
                let _ = report.send(());
                conversation::run(progress, session, media, commands).await;
            }
            Err(cause) => progress.end(cause).await,
        }
    });
    Ok(Placed { call: call.await.map_err(|error| Error::NoMedia(error.to_string()))?, answered })
}

async fn validate(app: &App, desk: &Desk, new: &NewCall) -> Result<(), Error> {
    let invalid = |field, reason: &str| Err(InvalidField::new(field, reason).into());
    if new.target == desk.mcptt_id {
        return invalid("target", "must not be the desk itself");
    }
    if new.kind == CallKind::Group && new.commencement.is_some() {
        return invalid("commencement", "applies to private calls only");
    }
    if !app.store.admits(new.priority.as_ref()).await? {
        return Err(InvalidField::new("priority", InvalidPriority).into());
    }
    let Some(id) = new.request else { return Ok(()) };
    let fits = app.store.request(id).await?.is_some_and(|request| {
        (request.kind, new.kind) == (Kind::Group, CallKind::Group)
            && request.dispatcher == desk.account
            && request.target.as_ref() == Some(&new.target)
    });
    if fits { Ok(()) } else { invalid("request", "must be this desk's request for that group") }
}

/// Dropping `outbound` cancels the INVITE, and dropping a session hangs up.
async fn connect(
    Progress { app, line, call }: &Progress,
    desk: &Desk,
    mut outbound: Outbound,
    pending: PendingSession,
    commands: &mut Commands,
) -> Result<(sip::Session, media::Session), Cause> {
    let mut interrupted = pin!(interruption(app, line));
    let mut rung_out = pin!(tokio::time::sleep(LONGEST_RING));
    let refusal = |status, warning| call::refusal_cause(call.label(), status, warning);
    let (session, response) = loop {
        tokio::select! {
            progress = outbound.next() => match progress {
                sip::Progress::Ringing => {}
                sip::Progress::Answered(session, response) => break (session, response),
                sip::Progress::Refused(response) => {
                    let (status, warning) = desk.note_response(&response);
                    return Err(refusal(status, warning));
                }
                sip::Progress::Failed(error) => return Err(unreachable(&error)),
            },
            command = commands.recv() => if command != Some(Command::Answer) {
                return Err(Cause::new(CauseCode::Cancelled, "The desk gave up before an answer."));
            },
            () = &mut rung_out => return Err(Cause { sip_status: None, ..refusal(408, None) }),
            cause = &mut interrupted => return Err(cause),
        }
    };
    let content = response.body().and_then(|it| Content::read(&it.content_type, &it.bytes).ok());
    let answer = content.and_then(|content| content.sdp).unwrap_or_default();
    let unusable =
        |error| Cause::new(CauseCode::NotSupported, format!("The voice is unusable: {error}."));
    Ok((session, pending.accept(&answer).map_err(unusable)?))
}

fn unreachable(error: &SendError) -> Cause {
    Cause::new(CauseCode::NoResponse, format!("The call did not get through: {error}."))
}
