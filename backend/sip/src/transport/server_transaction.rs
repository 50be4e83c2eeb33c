//! Answers one request, and absorbs its retransmissions and its ACK (RFC 3261 17.2).

use sipx_sip::{Message, Method, Output, Request, ServerTransaction, Timer, TransactionKey};
use tokio::sync::oneshot;

use super::path::Path;
use super::table::Mailbox;
use super::timer_set::TimerSet;
use crate::{Reply, Timers};

/// The application's end of a server transaction.
pub(crate) struct Responder(oneshot::Sender<Answer>);

pub(super) struct Answer {
    reply: Reply,
    /// Dropped once the reply has been sent.
    sent: Option<oneshot::Sender<()>>,
}

pub(super) enum Event {
    /// A retransmission or an ACK, and the way back to its sender.
    Repeated(Box<Request>, Path),
    Cancelled,
}

impl Responder {
    pub(crate) async fn respond(self, reply: Reply) {
        let (sent, done) = oneshot::channel();
        // The transaction is gone if the endpoint has closed, and then nothing can be sent.
        drop(self.0.send(Answer { reply, sent: Some(sent) }));
        let _ = done.await;
    }

    pub(super) fn new() -> (Self, oneshot::Receiver<Answer>) {
        let (sender, answer) = oneshot::channel();
        (Self(sender), answer)
    }

    pub(crate) fn respond_unheeded(self, reply: Reply) {
        drop(self.0.send(Answer { reply, sent: None }));
    }
}

pub(super) async fn run(
    request: Box<Request>,
    mut path: Path,
    answer: oneshot::Receiver<Answer>,
    mut mailbox: Mailbox<TransactionKey, Event>,
    timers: Timers,
) {
    let (machine, mut outputs) =
        ServerTransaction::new(*request, path.reliability(), timers.of_transactions());
    let mut machine = Box::new(machine);
    let mut running = TimerSet::default();
    let mut answer = Some(answer);
    let mut sent = None;
    loop {
        for output in outputs {
            match output {
                Output::Send(message) => transmit(&path, &message).await,
                // Timer J is zero over TCP, yet a stateless proxy passes on what is retransmitted to it.
                Output::SetTimer { timer: Timer::J, after } => {
                    running.set(Timer::J, after.max(timers.t4))
                }
                Output::SetTimer { timer, after } => running.set(timer, after),
                Output::ClearTimer(timer) => running.clear(timer),
                Output::Terminated(_) => return,
                _ => {}
            }
        }
        drop(sent.take());
        outputs = tokio::select! {
            given = answered(&mut answer) => {
                sent = given.sent;
                conclude(&mut machine, &given.reply)
            }
            timer = running.fired() => machine.on_timer(timer),
            Some(event) = mailbox.events.recv() => match event {
                Event::Repeated(request, way_back) => {
                    if request.method != Method::Ack {
                        path = way_back;
                    }
                    machine.on_request(&request)
                }
                Event::Cancelled if answer.take().is_some() => conclude(&mut machine, &Reply::new(487)),
                Event::Cancelled => Vec::new(),
            },
        };
    }
}

/// A response that cannot be sent is like one that was lost: the sender repeats its request or times out.
pub(super) async fn transmit(path: &Path, message: &Message) {
    if let Err(error) = path.send(message.to_bytes()).await {
        tracing::debug!(error, "cannot send a SIP response");
    }
}

/// The application's answer, once.
async fn answered(answer: &mut Option<oneshot::Receiver<Answer>>) -> Answer {
    let Some(receiver) = answer else {
        return std::future::pending().await;
    };
    let given = receiver.await;
    *answer = None;
    given.unwrap_or_else(|_| Answer { reply: Reply::new(500), sent: None })
}

fn conclude(machine: &mut ServerTransaction, reply: &Reply) -> Vec<Output> {
    match reply.to_wire(machine.request()) {
        Some(response) => machine.on_tu_response(response),
        None => machine.on_transport_error(),
    }
}
