//! What goes into the next commit, and who waits for it.

use std::{collections::HashMap, mem};

use mcptt::procedure::Record;
use shared::{EventType, Request, RequestId, UnmatchedMessage};
use tokio::sync::oneshot;

use super::Error;
use crate::store::{self, NewEvent, Transaction};

pub(super) type Reply<T> = oneshot::Sender<Result<T, Error>>;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) records: Vec<Record>,
    pub(super) unmatched: Vec<UnmatchedMessage>,
    /// Those who submitted a request that is not yet stored.
    pub(super) submitters: HashMap<RequestId, Reply<Request>>,
    /// Those who hold back their answer to a MESSAGE, each with the request that it settled.
    pub(super) acknowledgers: Vec<(Option<RequestId>, Reply<Option<RequestId>>)>,
    /// Submissions that repeat a request in flight, which may itself be in this batch.
    pub(super) repeats: Vec<(Box<Request>, Reply<Request>)>,
    /// The database may have some of the records already: it did not confirm a commit.
    pub(super) is_in_doubt: bool,
}

impl Batch {
    pub(super) fn has_nothing_to_write(&self) -> bool {
        self.records.is_empty() && self.unmatched.is_empty()
    }

    pub(super) async fn commit(&self, mut transaction: Transaction) -> Result<(), store::Error> {
        if self.is_in_doubt {
            let mut missing = Vec::new();
            for record in &self.records {
                if transaction.revision(record.request.id).await? < record.request.revision {
                    missing.push(record.clone());
                }
            }
            transaction.record(&missing).await?;
        } else {
            transaction.record(&self.records).await?;
        }
        for message in &self.unmatched {
            let to = Some(&message.dispatcher);
            transaction.log(NewEvent::new(EventType::MessageUnmatched, to, message)).await?;
        }
        transaction.commit().await
    }

    /// Answers those who wait for a commit that ended so.
    ///
    /// After a failure, new requests and unmatched messages are dropped, since their senders are
    /// told. What happened to stored requests stays for the next try, which bounds the batch. So
    /// do new requests that may have been stored.
    pub(super) fn conclude(&mut self, result: &Result<(), store::Error>) {
        let outcome = || result.as_ref().map(|_| ()).map_err(|_| Error::NotRecorded);
        self.is_in_doubt = match result {
            Ok(()) => false,
            Err(store::Error::InDoubt(_)) => true,
            Err(_) => self.is_in_doubt,
        };
        self.unmatched.clear();
        let records = mem::take(&mut self.records);
        if result.is_err() {
            let is_new = |record: &Record| self.submitters.contains_key(&record.request.id);
            let is_kept = |record: &&Record| self.is_in_doubt || !is_new(record);
            self.records = records.iter().filter(is_kept).cloned().collect();
        }
        for record in records {
            if let Some(reply) = self.submitters.remove(&record.request.id) {
                // A caller that has hung up changes nothing: the request is in the history.
                drop(reply.send(outcome().map(|()| record.request)));
            }
        }
        for (settled, reply) in self.acknowledgers.drain(..) {
            drop(reply.send(outcome().map(|()| settled)));
        }
        for (other, reply) in self.repeats.drain(..) {
            drop(reply.send(outcome().and(Err(Error::InFlight(other)))));
        }
    }
}
