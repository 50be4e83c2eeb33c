//! Sends one request, with its retransmissions, until the final response (RFC 3261 17.1.2).

use sipx_sip::{ClientTransaction, Message, Output, Request, Timers, TransactionKey, TuEvent};

use super::timer_set::TimerSet;
use super::{Flow, SendError};
use crate::tap::Repeats;
use crate::{Response, Tap};

/// Dropping the future stops the retransmissions. So does the end of the flow: a proxy that has
/// restarted would take a retransmission for a new request.
pub(super) async fn run(
    request: Request,
    flow: &Flow,
    timers: Timers,
    tap: Option<&Tap>,
) -> Result<Response, SendError> {
    let switchboard = &flow.switchboard;
    let mut mailbox = TransactionKey::from_sent_request(&request)
        .and_then(|key| switchboard.clients.open(&key).ok())
        .ok_or_else(|| SendError::NotSent("too many SIP requests are in flight".to_owned()))?;
    let (mut machine, mut outputs) =
        ClientTransaction::new(request, flow.path.reliability(), timers);
    let mut running = TimerSet::default();
    let mut has_left = false;
    let mut repeats = Repeats::default();
    flow.ending.check().map_err(SendError::NotSent)?;
    loop {
        for output in outputs {
            match output {
                Output::Send(message) => {
                    match flow.path.send(message.to_bytes(), repeats.admit(tap, has_left)).await {
                        Ok(()) => has_left = true,
                        Err(error) if has_left => {
                            tracing::debug!(error, "cannot retransmit a SIP request")
                        }
                        Err(error) => return Err(SendError::NotSent(error)),
                    }
                }
                Output::SetTimer { timer, after } => running.set(timer, after),
                Output::ClearTimer(timer) => running.clear(timer),
                Output::ToTu(event) => match *event {
                    TuEvent::Response(response) if response.status.is_final() => {
                        return Ok(Response::from_wire(&response));
                    }
                    TuEvent::Timeout => return Err(SendError::Timeout),
                    _ => {}
                },
                _ => {}
            }
        }
        outputs = tokio::select! {
            // A response that came just before the connection closed still counts.
            biased;
            Some(arrival) = mailbox.events.recv() => {
                arrival.show(repeats.admit(tap, !arrival.is_final_response()));
                match arrival.message {
                    Message::Response(response) => machine.on_response(response),
                    Message::Request(_) => Vec::new(),
                }
            }
            cause = flow.ending.ended() => return Err(SendError::Broken(cause)),
            timer = running.fired() => machine.on_timer(timer),
        };
    }
}
