//! The SIP messages of requests, in chunks that many requests share.

use shared::RequestId;
use sqlx::QueryBuilder;

use super::{Result, Store, Transaction, columns::one_of};
use crate::traces::chunk::{Chunk, Packed};

/// Far more than one request's messages can be spread over, short of very many calls.
const MAX_CHUNKS_PER_REQUEST: u32 = 500;

impl Store {
    /// In the order in which they were stored.
    pub(crate) async fn packets(&self, request: RequestId) -> Result<Vec<sip::Packet>> {
        let chunks: Vec<Vec<u8>> = sqlx::query_scalar(
            "SELECT data FROM traces JOIN trace_chunks USING (chunk)
             WHERE request_id = $1 ORDER BY chunk LIMIT $2",
        )
        .bind(request.to_string())
        .bind(MAX_CHUNKS_PER_REQUEST)
        .fetch_all(&self.readers)
        .await?;
        let mut packets = Vec::new();
        for data in chunks {
            let own = Chunk::unpack(&data)?.into_iter().filter(|(id, _)| *id == request);
            packets.extend(own.map(|(_, packet)| packet));
        }
        Ok(packets)
    }
}

impl Transaction {
    pub(crate) async fn add_traces(&mut self, packed: Packed) -> Result<()> {
        let added =
            sqlx::query_scalar("INSERT INTO trace_chunks (data) VALUES ($1) RETURNING chunk");
        let chunk: i64 = added.bind(packed.data).fetch_one(&mut *self.sql).await?;
        let mut query = QueryBuilder::new("INSERT INTO traces (request_id, chunk) ");
        query.push_values(packed.requests, |mut row, request| {
            row.push_bind(request.to_string()).push_bind(chunk);
        });
        query.build().persistent(false).execute(&mut *self.sql).await?;
        Ok(())
    }

    /// A chunk that also holds the messages of other requests is written anew with only those.
    pub(super) async fn remove_traces(&mut self, requests: &[String]) -> Result<()> {
        let mut query = QueryBuilder::new("DELETE FROM traces WHERE ");
        one_of(&mut query, "request_id", requests.iter().cloned());
        query.push(" RETURNING chunk");
        let mut chunks: Vec<i64> = query.build_query_scalar().fetch_all(&mut *self.sql).await?;
        chunks.sort_unstable();
        chunks.dedup();

        let removed: Vec<RequestId> = requests.iter().filter_map(|id| id.parse().ok()).collect();
        for chunk in chunks {
            let taken =
                sqlx::query_scalar("DELETE FROM trace_chunks WHERE chunk = $1 RETURNING data");
            let data: Option<Vec<u8>> = taken.bind(chunk).fetch_optional(&mut *self.sql).await?;
            let mut rest = Chunk::default();
            // A chunk that cannot be read is of no use to the others either.
            for (request, packet) in data.and_then(|it| Chunk::unpack(&it).ok()).unwrap_or_default()
            {
                if !removed.contains(&request) {
                    rest.push(request, &packet);
                }
            }
            if !rest.is_empty() {
                let rewritten =
                    sqlx::query("INSERT INTO trace_chunks (chunk, data) VALUES ($1, $2)");
                rewritten.bind(chunk).bind(rest.pack()?.data).execute(&mut *self.sql).await?;
            }
        }
        Ok(())
    }
}
