//! The application's end of a server transaction.

use std::sync::{Arc, OnceLock};

use tokio::sync::{Notify, mpsc, oneshot};

use crate::message::random_token;
use crate::{Cancelled, Reply, Tap};

/// A 100 and a 180.
const MOST_WAITING_PROVISIONALS: usize = 2;

pub(crate) struct Responder {
    pub(crate) standing: Arc<Standing>,
    last: oneshot::Sender<Answer>,
    /// Only for an INVITE.
    provisional: Option<mpsc::Sender<Answer>>,
}

/// What both ends know. It decides the race between an answer and a CANCEL.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) tap: OnceLock<Tap>,
    to_tag: OnceLock<String>,
    settlement: OnceLock<Settlement>,
    withdrawal: Notify,
}

/// A 2xx to an INVITE is repeated until this is dropped (RFC 3261 13.3.1.4).
pub(crate) type Repetition = oneshot::Receiver<()>;

/// The transaction's end.
pub(super) struct Answers {
    pub(super) standing: Arc<Standing>,
    /// Both, until the final answer.
    open: Option<(oneshot::Receiver<Answer>, Option<mpsc::Receiver<Answer>>)>,
}

pub(super) struct Answer {
    pub(super) reply: Reply,
    /// Dropped once the reply has been sent.
    pub(super) sent: Option<oneshot::Sender<()>>,
    pub(super) repetition: Option<oneshot::Sender<()>>,
}

enum Settlement {
    Answered,
    Withdrawn(Cancelled, Box<Reply>),
}

impl Responder {
    pub(crate) async fn respond(self, reply: Reply) {
        let (sent, done) = oneshot::channel();
        if self.conclude(Answer { sent: Some(sent), ..reply.into() }).is_ok() {
            let _ = done.await;
        }
    }

    pub(crate) fn respond_unheeded(self, reply: Reply) {
        drop(self.conclude(reply.into()));
    }

    pub(crate) fn accept(self, reply: Reply) -> Result<Repetition, Cancelled> {
        let (sender, repetition) = oneshot::channel();
        self.conclude(Answer { repetition: Some(sender), ..reply.into() }).map(|()| repetition)
    }

    pub(crate) async fn proceed(&self, reply: Reply) {
        let (sent, done) = oneshot::channel();
        if let Some(provisional) = &self.provisional
            && provisional.send(Answer { sent: Some(sent), ..reply.into() }).await.is_ok()
        {
            let _ = done.await;
        }
    }

    pub(crate) fn proceed_unheeded(&self, reply: Reply) {
        if let Some(provisional) = &self.provisional {
            drop(provisional.try_send(reply.into()));
        }
    }

    /// Gives a function that sends a provisional reply again, and tells whether the request is open.
    pub(crate) fn repeater(&self, reply: Reply) -> impl Fn() -> bool + use<> {
        let provisional = self.provisional.clone();
        move || provisional.as_ref().is_some_and(|it| it.try_send(reply.clone().into()).is_ok())
    }

    pub(super) fn new(is_invite: bool) -> (Self, Answers) {
        let standing = Arc::<Standing>::default();
        let (last, final_answer) = oneshot::channel();
        let (provisional, provisionals) =
            is_invite.then(|| mpsc::channel(MOST_WAITING_PROVISIONALS)).unzip();
        let answers =
            Answers { standing: standing.clone(), open: Some((final_answer, provisionals)) };
        (Self { standing, last, provisional }, answers)
    }

    fn conclude(self, answer: Answer) -> Result<(), Cancelled> {
        match self.standing.settlement.get_or_init(|| Settlement::Answered) {
            Settlement::Withdrawn(cause, _) => Err(cause.clone()),
            Settlement::Answered => self.last.send(answer).map_err(|_| Cancelled::Closed),
        }
    }
}

impl Standing {
    /// Every response to one request has the same (RFC 3261 8.2.6.2).
    pub(crate) fn to_tag(&self) -> &str {
        self.to_tag.get_or_init(random_token)
    }

    /// Answers in the application's place, unless that has answered.
    pub(crate) fn withdraw(&self, cause: Cancelled, reply: Reply) {
        self.settlement.get_or_init(|| Settlement::Withdrawn(cause, Box::new(reply)));
        self.withdrawal.notify_waiters();
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.settlement.get().is_some()
    }

    pub(crate) fn withdrawal(&self) -> Option<(&Cancelled, &Reply)> {
        match self.settlement.get()? {
            Settlement::Withdrawn(cause, reply) => Some((cause, reply)),
            Settlement::Answered => None,
        }
    }

    /// Never returns for a request that the application has answered.
    pub(crate) async fn withdrawn(&self) -> &Reply {
        loop {
            let news = self.withdrawal.notified();
            if let Some((_, reply)) = self.withdrawal() {
                return reply;
            }
            news.await;
        }
    }
}

impl Answers {
    /// Never returns after the final answer. Cancelling this loses none.
    pub(super) async fn next(&mut self) -> Answer {
        let Some((last, provisionals)) = &mut self.open else {
            return std::future::pending().await;
        };
        let answer = tokio::select! {
            biased;
            Some(answer) = async { provisionals.as_mut()?.recv().await } => return answer,
            reply = self.standing.withdrawn() => reply.clone().into(),
            given = last => given.unwrap_or_else(|_| {
                self.standing.withdrawal().map_or(Reply::new(500), |(_, reply)| reply.clone()).into()
            }),
        };
        self.open = None;
        answer
    }
}

impl Drop for Answers {
    fn drop(&mut self) {
        self.standing.withdraw(Cancelled::Closed, Reply::new(503));
    }
}

impl From<Reply> for Answer {
    fn from(reply: Reply) -> Self {
        Self { reply, sent: None, repetition: None }
    }
}
