//! Sends one INVITE, and its CANCEL if that is wanted (RFC 3261 17.1.1, 9.1; RFC 6026).
//!
//! It runs in a task of its own, since it outlasts the final response, which may be repeated.

use std::sync::Arc;

use sipx_sip::{
    ClientTransaction, HeaderName, Method, Output, Request, Timer, TransactionKey, TuEvent,
};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::timer_set::TimerSet;
use super::{Flow, SendError, client_transaction};
use crate::message::{leading_number, push_header};
use crate::tap::Repeats;
use crate::{Response, Tap};

const MOST_UNREAD_RESPONSES: usize = 4;

/// The provisional responses, then one error, one failure, or every 2xx that comes.
pub(crate) type InviteResponses = mpsc::Receiver<Result<Response, SendError>>;

struct Inviter {
    flow: Arc<Flow>,
    tap: Option<Tap>,
    abandoned: CancellationToken,
    responses: mpsc::Sender<Result<Response, SendError>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Calling,
    Proceeding,
    Cancelling,
    Answered,
}

pub(super) fn start(
    request: Request,
    flow: &Arc<Flow>,
    tap: Option<Tap>,
    abandoned: CancellationToken,
) -> InviteResponses {
    let (responses, receiver) = mpsc::channel(MOST_UNREAD_RESPONSES);
    let inviter = Inviter { flow: flow.clone(), tap, abandoned, responses };
    flow.switchboard.spawn(async move {
        if let Err(error) = inviter.run(request).await {
            drop(inviter.responses.send(Err(error)).await);
        }
    });
    receiver
}

impl Inviter {
    async fn run(&self, request: Request) -> Result<(), SendError> {
        let Flow { switchboard, path, ending, .. } = &*self.flow;
        let timers = switchboard.timers.of_transactions();
        let mut mailbox = TransactionKey::from_sent_request(&request)
            .and_then(|key| switchboard.clients.open(&key).ok())
            .ok_or_else(|| SendError::NotSent("too many SIP requests are in flight".to_owned()))?;
        let (mut machine, mut outputs) =
            ClientTransaction::new(request, path.reliability(), timers);
        let (mut running, mut repeats) = (TimerSet::default(), Repeats::default());
        let (mut stage, mut has_left, mut is_repeat) = (Stage::Calling, false, false);
        ending.check().map_err(SendError::NotSent)?;
        loop {
            for output in std::mem::take(&mut outputs) {
                match output {
                    Output::Send(message) => {
                        let tap = repeats.admit(self.tap.as_ref(), is_repeat);
                        match switchboard.successor_of(path).send(message.to_bytes(), tap).await {
                            Ok(()) => has_left = true,
                            Err(error) if has_left => {
                                tracing::debug!(error, "cannot send a SIP request")
                            }
                            Err(error) => return Err(SendError::NotSent(error)),
                        }
                    }
                    Output::SetTimer { timer, after } => running.set(timer, after),
                    Output::ClearTimer(timer) => running.clear(timer),
                    Output::ToTu(event) => match *event {
                        TuEvent::Response(response) => {
                            drop(self.responses.send(Ok(Response::from_wire(&response))).await);
                        }
                        TuEvent::Timeout => return Err(SendError::Timeout),
                        _ => {}
                    },
                    Output::Terminated(_) => return Ok(()),
                    _ => {}
                }
            }
            tokio::select! {
                biased;
                Some(arrival) = mailbox.events.recv() => {
                    is_repeat = stage == Stage::Answered || !arrival.is_final_response();
                    arrival.show(repeats.admit(self.tap.as_ref(), is_repeat));
                    if arrival.is_final_response() {
                        stage = Stage::Answered;
                    } else if stage == Stage::Calling {
                        stage = Stage::Proceeding;
                    }
                    if let sipx_sip::Message::Response(response) = arrival.message {
                        outputs = machine.on_response(response);
                    }
                }
                // Once the proxy has it, nothing is retransmitted, and the answer may come by
                // the next flow.
                cause = ending.ended(), if stage == Stage::Calling => {
                    return Err(SendError::Broken(cause));
                }
                // RFC 3261 9.1: a CANCEL waits for a provisional response, lest it overtake.
                () = self.abandoned.cancelled(), if stage == Stage::Proceeding => {
                    stage = Stage::Cancelling;
                    running.set(Timer::B, timers.timeout());
                    self.cancel(machine.request());
                }
                timer = running.fired() => {
                    if stage == Stage::Cancelling {
                        return Err(SendError::Timeout);
                    }
                    (outputs, is_repeat) = (machine.on_timer(timer), true);
                }
            }
        }
    }

    fn cancel(&self, invite: &Request) {
        let switchboard = &self.flow.switchboard;
        let Some(cancel) = cancellation_of(invite) else { return };
        let flow = switchboard.latest_flow().unwrap_or_else(|| self.flow.clone());
        let (tap, timers) = (self.tap.clone(), switchboard.timers.of_transactions());
        switchboard.spawn(async move {
            if let Err(error) = client_transaction::run(cancel, &flow, timers, tap.as_ref()).await {
                tracing::debug!(%error, "cannot cancel an INVITE");
            }
        });
    }
}

fn cancellation_of(invite: &Request) -> Option<Request> {
    use HeaderName::{CSeq, CallId, ContentLength, From, MaxForwards, Route, To, Via};
    let mut cancel = Request::new(Method::Cancel, invite.uri.clone());
    for header in invite.headers.iter() {
        if matches!(header.name(), Via | MaxForwards | From | To | CallId | Route) {
            cancel.headers.push(header.clone());
        }
    }
    let sequence = leading_number(&String::from_utf8_lossy(&invite.headers.value(&CSeq)?))?;
    push_header(&mut cancel.headers, CSeq, format!("{sequence} CANCEL")).ok()?;
    push_header(&mut cancel.headers, ContentLength, "0").ok()?;
    Some(cancel)
}
