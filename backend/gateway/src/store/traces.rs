//! The SIP messages of requests, in chunks that many requests share.

use shared::RequestId;

use super::{
    Result, Store, Transaction,
    sql::{Row, query, values},
};
use crate::store::trace_chunk::{Chunk, Packed};

/// The limit on chunks read for one request. Only a request with very many calls comes near it.
const MAX_CHUNKS_PER_REQUEST: u32 = 500;

impl Store {
    /// Reads a request's SIP messages, in the order in which they were stored.
    pub(crate) async fn packets(&self, request: RequestId) -> Result<Vec<sip::Packet>> {
        let chunks: Vec<Vec<u8>> = query(
            "SELECT data FROM traces JOIN trace_chunks USING (chunk)
             WHERE request_id = $1 ORDER BY chunk LIMIT $2",
        )
        .bind(request.to_string())
        .bind(MAX_CHUNKS_PER_REQUEST)
        .all(&self.readers, Row::first)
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
        let added = query("INSERT INTO trace_chunks (data) VALUES ($1) RETURNING chunk");
        let chunk: i64 = added.bind(packed.data).one(&mut self.sql, Row::first).await?;
        let rows = packed.requests.iter().map(|request| values![request.to_string(), chunk]);
        let add = query("INSERT INTO traces (request_id, chunk)").push_rows(rows);
        add.used_once().execute(&mut self.sql).await.map(drop)
    }

    /// Removes these requests' SIP messages. A shared chunk is rewritten with those of the others.
    pub(super) async fn remove_traces(&mut self, requests: &[String]) -> Result<()> {
        let removal = query("DELETE FROM traces WHERE ").push_one_of("request_id", requests.iter());
        let removal = removal.push(" RETURNING chunk").used_once();
        let mut chunks: Vec<i64> = removal.all(&mut self.sql, Row::first).await?;
        chunks.sort_unstable();
        chunks.dedup();

        let removed: Vec<RequestId> = requests.iter().filter_map(|id| id.parse().ok()).collect();
        for chunk in chunks {
            let taken = query("DELETE FROM trace_chunks WHERE chunk = $1 RETURNING data");
            let data: Option<Vec<u8>> =
                taken.bind(chunk).optional(&mut self.sql, Row::first).await?;
            let mut rest = Chunk::default();
            // A chunk that cannot be read is of no use to the others either.
            for (request, packet) in data.and_then(|it| Chunk::unpack(&it).ok()).unwrap_or_default()
            {
                if !removed.contains(&request) {
                    rest.push(request, &packet);
                }
            }
            if !rest.is_empty() {
                let rewritten = query("INSERT INTO trace_chunks (chunk, data) VALUES ($1, $2)");
                rewritten.bind(chunk).bind(rest.pack()?.data).execute(&mut self.sql).await?;
            }
        }
        Ok(())
    }
}
