//! Ambient listening (TS 24.379 11.1.6). It opens a microphone unnoticed, so its record is a request:
//! that is committed before the INVITE leaves, and reviewed afterwards.

use std::{sync::Arc, time::Instant};

use shared::{CallKind, InvalidField, Kind, NewCall, NewRequest, VoiceCall};
use tokio::sync::oneshot;

use super::{
    calls::{self, Calls, Origin},
    requests::{self, Placing, Posting, Requests},
};
use crate::access::policy::Actor;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Call(#[from] calls::Error),
    #[error(transparent)]
    Request(#[from] requests::Error),
}

/// Starts listening, and returns while the call is being set up.
pub(crate) async fn start(
    (requests, calls): (&Requests, &Arc<Calls>),
    actor: Actor,
    new: NewCall,
    posted_at: Instant,
) -> Result<VoiceCall, Error> {
    let invalid = |field, reason| Err(calls::Error::from(InvalidField::new(field, reason)).into());
    let plain = NewCall { listen: true, ..NewCall::to(CallKind::Private, new.target.clone()) };
    if new != (NewCall { note: new.note.clone(), ..plain.clone() }) {
        return invalid("listen", "is for a private call with a note and no other option");
    } else if requests.desks.named(&new.target).is_some() {
        return invalid("target", "is a desk, and nobody can listen to a desk");
    }
    let line = calls.line(&actor.desk.name);
    if !line.is_attended() {
        return Err(calls::Error::NoConsole.into());
    } else if !line.calls(|call| call.peer() == Some(&new.target)).is_empty() {
        return Err(calls::Error::InCall.into());
    }

    let (calls, (report, placed)) = (calls.clone(), oneshot::channel());
    let origin = Origin::Operator(actor.name().clone());
    let placing: Placing = Box::new(move |desk, request| {
        Box::pin(async move {
            let placed =
                calls.place(desk, NewCall { request: Some(request), ..plain }, origin).await;
            let result = placed
                .as_ref()
                .map(drop)
                .map_err(|error| error.to_string().trim_end_matches('.').to_owned());
            drop(report.send(placed));
            result
        })
    });
    let new = NewRequest { note: new.note, ..NewRequest::plain(Kind::Listen, new.target) };
    requests.submit_call(Posting { actor: actor.clone(), new, posted_at }, placing).await?;
    let placed =
        placed.await.map_err(|_| requests::Error::NoNetwork(requests.desks.status(&actor.desk)))?;
    Ok(placed?.call)
}
