//! A request's review, which is one column of its row.

use shared::{EventType, RequestId, Reviewable};

use super::{
    NewEvent, Result, Store, Transaction,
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

    /// Stores a review and logs it.
    pub(crate) async fn save_review(&mut self, reviewed: &Reviewable) -> Result<()> {
        query("UPDATE requests SET review = $1 WHERE id = $2")
            .bind(reviewed.review.as_ref().map(to_json).transpose()?)
            .bind(reviewed.request.id.to_string())
            .execute(&mut self.sql)
            .await?;
        self.log_reviewable(EventType::RequestReviewed, reviewed).await
    }

    pub(super) async fn log_reviewable(&mut self, kind: EventType, it: &Reviewable) -> Result<()> {
        let event = NewEvent::new(kind, Some(&it.request.dispatcher), it);
        self.append(vec![event.about(Some(it.request.id), None)?]).await
    }
}

pub(super) fn reviewable(row: &Row) -> Result<Reviewable> {
    Ok(Reviewable { request: request(row)?, review: row.json("review")? })
}

async fn find(sql: impl Into<Executor<'_>>, id: RequestId) -> Result<Option<Reviewable>> {
    let find = query("SELECT * FROM requests WHERE id = $1").bind(id.to_string());
    find.optional(sql, reviewable).await
}
