//! Answers one request, and absorbs its retransmissions and its ACK (RFC 3261 17.2).

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use sipx_sip::{Method, Output, Request, Response, ServerTransaction, Timer, TransactionKey};
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::Arrival;
use super::answered::Remains;
use super::path::Path;
use super::responder::{Answer, Answers};
use super::switchboard::Switchboard;
use super::table::Mailbox;
use super::timer_set::TimerSet;
use crate::tap::Repeats;
use crate::{Cancelled, Incoming, Reply};

pub(super) enum Event {
    /// A retransmission or an ACK, and the way back to its sender.
    Repeated(Box<Arrival>, Path),
    Cancel(Box<Incoming>),
}

struct Server {
    machine: Box<ServerTransaction>,
    path: Path,
    answers: Answers,
    running: TimerSet,
    repeats: Repeats,
    unacknowledged: Option<Box<Unacknowledged>>,
    switchboard: Arc<Switchboard>,
}

/// A 2xx to an INVITE. It is repeated on any transport, since a later hop may be UDP.
struct Unacknowledged {
    response: Response,
    interval: Duration,
    repetition: oneshot::Sender<()>,
}

pub(super) async fn run(
    request: Box<Request>,
    path: Path,
    answers: Answers,
    mut mailbox: Mailbox<TransactionKey, Event>,
    switchboard: Arc<Switchboard>,
) {
    let timers = switchboard.timers.of_transactions();
    let (machine, mut outputs) = ServerTransaction::new(*request, path.reliability(), timers);
    let mut server = Server {
        machine: Box::new(machine),
        path,
        answers,
        running: TimerSet::default(),
        repeats: Repeats::default(),
        unacknowledged: None,
        switchboard,
    };
    let (mut sent, mut is_repeat) = (None, false);
    while server.carry_out(outputs, is_repeat, &mailbox.key).await {
        drop(sent.take());
        (outputs, is_repeat) = tokio::select! {
            biased;
            mut answer = server.answers.next() => {
                sent = answer.sent.take();
                (server.on_answer(answer), false)
            }
            timer = server.running.fired() => (server.on_timer(timer), true),
            Some(event) = mailbox.events.recv() => match event {
                Event::Repeated(arrival, way_back) => (server.on_repeat(arrival, way_back), true),
                Event::Cancel(cancel) => {
                    server.on_cancel(cancel).await;
                    (Vec::new(), false)
                }
            },
        };
    }
}

impl Server {
    /// Whether the transaction goes on.
    async fn carry_out(
        &mut self,
        outputs: Vec<Output>,
        is_repeat: bool,
        key: &TransactionKey,
    ) -> bool {
        let lingering = outputs.iter().find_map(|output| match output {
            // Timer J is zero over TCP, yet a stateless proxy passes on what is retransmitted to it.
            Output::SetTimer { timer: Timer::J, after } => {
                Some(self.switchboard.timers.t4.max(*after))
            }
            _ => None,
        });
        for output in outputs {
            match output {
                Output::Send(message) => {
                    let response = message.to_bytes();
                    // First, so that no retransmission comes to a mailbox that nobody will read.
                    if let Some(lingering) = lingering {
                        self.leave_behind(key, &response, lingering);
                    }
                    self.transmit(response, is_repeat).await;
                }
                Output::SetTimer { timer, after } => self.running.set(timer, after),
                Output::ClearTimer(timer) => self.running.clear(timer),
                Output::Terminated(_) => return false,
                _ => {}
            }
        }
        lingering.is_none()
    }

    fn leave_behind(&mut self, key: &TransactionKey, response: &[u8], lingering: Duration) {
        let remains = Remains {
            response: response.into(),
            until: Instant::now() + lingering,
            tap: self.answers.standing.tap.get().cloned(),
            repeats: std::mem::take(&mut self.repeats),
        };
        self.switchboard.answered.remember(key, remains);
    }

    /// A response that cannot be sent is like one that was lost: the sender repeats its request
    /// or times out.
    async fn transmit(&mut self, response: Bytes, is_repeat: bool) {
        let tap = self.repeats.admit(self.answers.standing.tap.get(), is_repeat);
        let path = self.switchboard.successor_of(&self.path);
        if let Err(error) = path.send(response, tap).await {
            tracing::debug!(error, "cannot send a SIP response");
        }
    }

    fn on_answer(&mut self, answer: Answer) -> Vec<Output> {
        let (request, to_tag) = (self.machine.request(), self.answers.standing.to_tag());
        let Some(response) = answer.reply.to_wire(request, to_tag) else {
            return self.machine.on_transport_error();
        };
        if let Some(repetition) = answer.repetition
            && request.method == Method::Invite
            && response.status.is_success()
        {
            let (response, interval) = (response.clone(), self.switchboard.timers.t1);
            self.running.set(Timer::G, interval);
            self.unacknowledged = Some(Box::new(Unacknowledged { response, interval, repetition }));
        }
        self.machine.on_tu_response(response)
    }

    fn on_timer(&mut self, timer: Timer) -> Vec<Output> {
        match &mut self.unacknowledged {
            Some(waiting) if timer == Timer::G && !waiting.repetition.is_closed() => {
                waiting.interval = (waiting.interval * 2).min(self.switchboard.timers.t2);
                self.running.set(Timer::G, waiting.interval);
                self.machine.on_tu_response(waiting.response.clone())
            }
            _ => self.machine.on_timer(timer),
        }
    }

    fn on_repeat(&mut self, arrival: Box<Arrival>, way_back: Path) -> Vec<Output> {
        let Some(request) = arrival.message.as_request() else { return Vec::new() };
        if request.method != Method::Ack {
            self.path = way_back;
        } else if self.unacknowledged.is_some() {
            // Some callers give the ACK of a 2xx the INVITE's branch.
            self.switchboard.pass_ack_to_dialog(arrival);
            return Vec::new();
        }
        arrival.show(self.repeats.admit(self.answers.standing.tap.get(), true));
        self.machine.on_request(request)
    }

    /// RFC 3261 9.2: 200, whether or not the INVITE has been answered.
    async fn on_cancel(&mut self, mut cancel: Box<Incoming>) {
        let standing = &self.answers.standing;
        standing.withdraw(Cancelled::ByCaller, Reply::new(487));
        cancel.join(self.repeats.admit(standing.tap.get(), true));
        cancel.respond(Reply::new(200).with_to_tag(standing.to_tag())).await;
    }
}
