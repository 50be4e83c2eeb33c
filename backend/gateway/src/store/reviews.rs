//! A request's review, which is one column of its row.

use shared::{EventType, RequestId, Reviewable, Timestamp};

use super::{
    Result, Store, Transaction,
    chain::Entry,
    requests::request,
    sql::{Executor, Row, query, to_json},
};

impl Store {
    pub(crate) async fn reviewable(&self, id: RequestId) -> Result<Option<Reviewable>> {
        find(&self.readers, id).await
    }
}

impl Transaction {
    pub(crate) async fn reviewable(&mut self, id: RequestId) -> Result<Option<Reviewable>> {
        find(&mut self.sql, id).await
    }

    /// Stores and logs it.
    pub(crate) async fn save_review(&mut self, reviewed: &Reviewable) -> Result<()> {
        query("UPDATE requests SET review = $1 WHERE id = $2")
            .bind(reviewed.review.as_ref().map(to_json).transpose()?)
            .bind(reviewed.request.id.to_string())
            .execute(&mut self.sql)
            .await?;
        self.log_reviewable(EventType::RequestReviewed, reviewed).await
    }

    pub(super) async fn log_reviewable(&mut self, kind: EventType, it: &Reviewable) -> Result<()> {
        self.append(&[Entry {
            at: Timestamp::now().0,
            kind: kind.as_str(),
            account: Some(it.request.dispatcher.as_str()),
            request: Some(&it.request.id.to_string()),
            data: &to_json(it)?,
            step: None,
        }])
        .await
    }
}

pub(super) fn reviewable(row: &Row) -> Result<Reviewable> {
    Ok(Reviewable { request: request(row)?, review: row.json("review")? })
}

async fn find(sql: impl Into<Executor<'_>>, id: RequestId) -> Result<Option<Reviewable>> {
    let find = query("SELECT * FROM requests WHERE id = $1").bind(id.to_string());
    find.optional(sql, reviewable).await
}
