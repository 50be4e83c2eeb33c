//! What goes into one commit of the engine, and who waits for it.

use mcptt::procedure::{CallNews, Record};
use shared::{EventType, RequestId, Timestamp, UnmatchedMessage};
use tokio::sync::oneshot;

use crate::store::{self, NewEvent, Transaction};

#[derive(Default)]
pub(super) struct Commit {
    pub(super) records: Vec<Record>,
    /// The news of calls whose requests are closed, and so have to be read first.
    pub(super) call_news: Vec<CallNews>,
    pub(super) unmatched: Vec<UnmatchedMessage>,
    /// Those who hold back a response until the commit has ended. They are dropped if it fails.
    pub(super) waiting: Vec<oneshot::Sender<()>>,
}

impl Commit {
    pub(super) fn is_empty(&self) -> bool {
        self.records.is_empty()
            && self.call_news.is_empty()
            && self.unmatched.is_empty()
            && self.waiting.is_empty()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = RequestId> {
        self.records.iter().map(|record| record.request.id)
    }

    /// Writes the commit. With `is_in_doubt`, the database may have some of the records already.
    pub(super) async fn write(
        &self,
        mut transaction: Transaction,
        is_in_doubt: bool,
    ) -> Result<(), store::Error> {
        if is_in_doubt {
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
        for news in &self.call_news {
            if let Some(request) = transaction.request(news.request).await? {
                transaction.record(&[news.note_on(Timestamp::now(), request)]).await?;
            }
        }
        for message in &self.unmatched {
            let to = Some(&message.dispatcher);
            transaction.log(NewEvent::new(EventType::MessageUnmatched, to, message)).await?;
        }
        transaction.commit().await
    }
}
