//! Takes a MESSAGE to where it belongs (TS 24.379 6.2.0.1), and answers it once it is stored.

use std::sync::Arc;

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{AlertNews, EmergencyNotice, Outcome, Received, Verdict};
use shared::{Kind, McpttId, Request, RequestFilter, State, Timestamp, UnmatchedMessage};
use sip::{Incoming, Reply};

use super::{refusal, remote_request};
use crate::{app::App, features::board::alerts, network::desks::Desk};

const KEPT_BODY_BYTES: usize = 8192;

/// A MESSAGE, and the desk that it is for.
pub(super) struct Message {
    pub(super) app: Arc<App>,
    pub(super) desk: Arc<Desk>,
    pub(super) request: Incoming,
}

/// Whatever depends on the order of arrival happens now. The future does the rest.
pub(super) fn take(app: &Arc<App>, request: Incoming) -> BoxFuture<'static, ()> {
    let (content_type, bytes) =
        request.body().map_or(("", &[][..]), |it| (&it.content_type, &it.bytes));
    let read = mcptt::read_message(content_type, bytes);
    let (read, also) = match read {
        Ok(Received::WithAlert(notice, received)) => (Ok(*received), Some(notice)),
        read => (read, None),
    };
    let named = match &read {
        Ok(Received::Outcome(outcome)) => outcome.dispatcher.as_ref(),
        Ok(Received::Emergency(notice)) => notice.addressee.as_ref(),
        _ => None,
    };
    let (app, desk) = (app.clone(), app.desks.addressed_by(&request, named));
    if let Some(notice) = also {
        alerts::raise_in_passing(&app, desk.as_ref().map(|desk| &desk.account), &notice);
    }
    let (desk, read) = match (desk, read) {
        (desk, Ok(Received::Emergency(notice))) => {
            return take_emergency(app, desk, request, notice);
        }
        (Some(desk), read) => (desk, read),
        (None, _) => {
            tracing::warn!(to = ?request.to_uri(), "a MESSAGE came for no desk of ours");
            return request.respond(Reply::new(404)).boxed();
        }
    };

    let message = Message { app, desk, request };
    match read {
        Ok(Received::Outcome(outcome)) => match &outcome.dispatcher {
            Some(other) if *other != message.desk.mcptt_id => {
                let words = format!("An outcome for {} came to this desk.", other.short());
                message.keep(None, "other_dispatcher", words, None)
            }
            _ => message.keep(Some(outcome), "", String::new(), None),
        },
        Ok(Received::Request(asked)) => remote_request::take(message, asked).boxed(),
        Ok(Received::Position { user, coordinates }) => Box::pin(async move {
            alerts::locate(&message.app, user, coordinates).await;
            message.request.respond(Reply::new(200)).await;
        }),
        Ok(Received::PositionWanted | Received::Emergency(_) | Received::WithAlert(..)) => {
            message.request.respond(Reply::new(200)).boxed()
        }
        Ok(Received::Other { description }) => {
            message.keep(None, "not_understood", description, None)
        }
        Err(error) => message.keep(None, error.code().as_str(), error.to_string(), Some(&error)),
    }
}

/// It gets its 200 even if it cannot be stored: it is on the screens, which is what it was for.
fn take_emergency(
    app: Arc<App>,
    desk: Option<Arc<Desk>>,
    request: Incoming,
    notice: EmergencyNotice,
) -> BoxFuture<'static, ()> {
    if let Some(group) = &notice.group {
        alerts::set_condition(&app, group, notice.condition);
    }
    let unsaved = match (notice.alert, desk) {
        (Some(AlertNews::CancelAnswered { is_accepted }), Some(desk)) => {
            return settle_cancel(Message { app, desk, request }, notice, is_accepted).boxed();
        }
        (Some(AlertNews::Raised), desk) => {
            alerts::raise(&app, desk.as_ref().map(|desk| &desk.account), &notice)
        }
        (Some(AlertNews::Cancelled), _) => alerts::cancel(&app, &notice),
        (Some(AlertNews::CancelAnswered { .. }) | None, _) => None,
    };
    Box::pin(async move {
        alerts::save(&app, unsaved).await;
        request.respond(Reply::new(200)).await;
    })
}

/// An answer that no open cancel can account for ends no alert: it may be an old one, doubled.
async fn settle_cancel(message: Message, notice: EmergencyNotice, is_accepted: bool) {
    let Message { app, desk, .. } = &message;
    let Some(cancel) = open_cancel(app, desk, notice.user.and_then(Result::ok)).await else {
        let words = "The server answered the cancel of an alert, and it is not clear of which.";
        return message.keep(None, "no_open_request", words.to_owned(), None).await;
    };
    alerts::save(app, is_accepted.then(|| alerts::cancel_for(app, &cancel)).flatten()).await;
    let Request { kind, remote_user, target, .. } = cancel;
    let verdict = if is_accepted { Verdict::Success } else { Verdict::Fail };
    let outcome = Outcome { kind, dispatcher: None, remote_user, target, verdict };
    message.keep(Some(outcome), "", String::new(), None).await;
}

/// The desk's newest, unless it has open cancels for several of the users who could be meant.
async fn open_cancel(app: &App, desk: &Desk, remote_user: Option<McpttId>) -> Option<Request> {
    let (kind, dispatcher) = (Some(Kind::AlertCancel), Some(desk.account.clone()));
    let from = Some(Timestamp::now().before(mcptt::procedure::LATE_OUTCOME_WINDOW));
    let filter = RequestFilter { kind, dispatcher, remote_user, from, ..RequestFilter::default() };
    let recent = app.store.requests(&filter, None, shared::MAX_PAGE_SIZE).await.ok()?;
    let recent = recent.into_iter().map(|(_, request)| request);
    let mut open = recent.filter(|it| it.state.is_in_flight() || it.state == State::Unknown);
    open.next().filter(|newest| open.all(|other| other.remote_user == newest.remote_user))
}

impl Message {
    /// Gives it to the engine, which keeps it for the record unless its outcome settles a request.
    fn keep(
        mut self,
        outcome: Option<Outcome>,
        code: &str,
        words: String,
        fault: Option<&mcptt::ReadError>,
    ) -> BoxFuture<'static, ()> {
        let body = self.request.body().map_or(&[][..], |body| &body.bytes);
        let kept = UnmatchedMessage {
            received_at: Timestamp::now(),
            dispatcher: self.desk.account.clone(),
            code: code.to_owned(),
            message: words,
            sip_status: fault.map_or(200, mcptt::ReadError::sip_status),
            // A key is a secret, even one that we cannot use.
            body: match fault {
                Some(mcptt::ReadError::KeyDownload) => String::new(),
                _ => String::from_utf8_lossy(&body[..body.len().min(KEPT_BODY_BYTES)]).into_owned(),
            },
        };
        let reply = fault.map_or_else(|| Reply::new(200), refusal);
        let committed = self.app.engine.receive(outcome, kept);
        Box::pin(async move {
            let settled = committed.await;
            if let Ok(request @ Some(_)) = settled {
                self.app.traces.follow(&mut self.request).belongs_to(request);
            }
            self.request.respond(settled.map_or_else(|_| not_stored(), |_| reply)).await;
        })
    }
}

pub(super) fn not_stored() -> Reply {
    Reply::new(500).header("Retry-After", "1")
}
