//! A call that we place, up to its answer (RFC 3261 13.2).

use std::sync::Arc;

use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Session;
use super::established::Established;
use super::inviting::{self, Concluded};
use super::leg::{Leg, lists_update};
use super::refresh::Refresh;
use super::timer::SessionTimer;
use crate::client::Client;
use crate::dialog::Dialog;
use crate::limits::LONGEST_RINGING;
use crate::message::Series;
use crate::transport::CLOSED;
use crate::{Method, Request, Response, SendError};

/// Each proxy on the way may want a longer session interval than the one before.
const MOST_LENGTHENINGS: usize = 4;

/// Dropping it before the answer sends CANCEL, and hangs up on an answer that crosses that.
pub struct Outbound {
    events: mpsc::Receiver<OutboundEvent>,
    /// What is said once the task has no more to say.
    afterwards: SendError,
    _cancel_on_drop: DropGuard,
}

/// What has become of an INVITE that we sent.
#[derive(Debug)]
pub enum OutboundEvent {
    /// At most once, for the first provisional response other than 100.
    Ringing,
    Answered(Session, Response),
    Refused(Response),
    Failed(SendError),
}

impl Outbound {
    /// Cancelling this loses nothing. Anything but `Ringing` is the last, and `Failed` follows it.
    pub async fn next(&mut self) -> OutboundEvent {
        match self.events.recv().await {
            Some(OutboundEvent::Ringing) => OutboundEvent::Ringing,
            Some(last) => {
                self.events.close();
                self.afterwards = SendError::Broken("the INVITE has had its outcome".to_owned());
                last
            }
            None => OutboundEvent::Failed(self.afterwards.clone()),
        }
    }

    pub(crate) fn start(client: Result<Arc<Client>, String>, request: Request) -> Self {
        // Room for `Ringing` and the outcome.
        let (reports, events) = mpsc::channel(2);
        let abandoned = CancellationToken::new();
        let _cancel_on_drop = abandoned.clone().drop_guard();
        let afterwards = match client {
            Err(fault) => SendError::NotSent(fault),
            Ok(_) if request.method != Method::Invite => {
                SendError::NotSent(format!("{} does not begin a session", request.method))
            }
            Ok(client) => {
                client.endpoint.clone().transport.spawn(async move {
                    if let Err(error) = place(client, request, &reports, &abandoned).await {
                        drop(reports.try_send(OutboundEvent::Failed(error)));
                    }
                });
                SendError::Broken(CLOSED.to_owned())
            }
        };
        Self { events, afterwards, _cancel_on_drop }
    }
}

async fn place(
    client: Arc<Client>,
    request: Request,
    reports: &mpsc::Sender<OutboundEvent>,
    abandoned: &CancellationToken,
) -> Result<(), SendError> {
    let contact = client.identity.contact(&*client.endpoint.transport.flow().await?);
    let series = Arc::new(Series::new(&client.identity.uri));
    let mailbox =
        client.endpoint.transport.open_dialog(series.dialog_key()).map_err(SendError::NotSent)?;
    let leg = Leg { client, series, tap: request.tap.clone(), contact };
    let mut timer = SessionTimer::wished_by(&request);
    let mut concluded = {
        let mut ringing = Box::pin(ring(&leg, &request, &mut timer, reports, abandoned));
        match timeout(LONGEST_RINGING, &mut ringing).await {
            Ok(outcome) => outcome?,
            Err(_) => {
                abandoned.cancel();
                // An answer that crosses the CANCEL still counts.
                let crossing = ringing.await.ok().filter(|it| it.response.is_success());
                crossing.ok_or(SendError::Timeout)?
            }
        }
    };
    let response = concluded.response.clone();
    if !response.is_success() {
        drop(reports.try_send(OutboundEvent::Refused(response)));
        return Ok(());
    }
    let dialog = Dialog::from_response(request.to_uri(), &response);
    concluded.acknowledge(&leg, &dialog).await;
    timer.follow(&response);
    let refresh = Refresh::of_caller(timer, lists_update(response.headers("Allow")));
    let (session, application) = Session::new(request.body.clone(), &leg, &dialog);
    leg.spawn(Established::new(leg.clone(), dialog.clone(), refresh, application).run(mailbox));
    // If nobody waits any more, this drops the session, which hangs up.
    drop(reports.try_send(OutboundEvent::Answered(session, response)));
    let remote_uri = request.to_uri().to_owned();
    leg.clone().spawn(async move { concluded.linger(&leg, &dialog, Some(&remote_uri)).await });
    Ok(())
}

async fn ring(
    leg: &Leg,
    request: &Request,
    timer: &mut SessionTimer,
    reports: &mpsc::Sender<OutboundEvent>,
    abandoned: &CancellationToken,
) -> Result<Concluded, SendError> {
    let (mut has_rung, mut lengthenings) = (false, 0);
    loop {
        let request = leg.introduce(request.clone(), timer);
        let on_provisional = |response: &Response| {
            if response.status() > 100 && !std::mem::replace(&mut has_rung, true) {
                drop(reports.try_send(OutboundEvent::Ringing));
            }
        };
        let concluded = inviting::invite(leg, &request, abandoned, on_provisional).await?;
        lengthenings += 1;
        if lengthenings > MOST_LENGTHENINGS || !timer.lengthen_for(&concluded.response) {
            return Ok(concluded);
        }
    }
}
