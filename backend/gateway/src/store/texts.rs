//! The `texts` table.

use shared::{McpttId, Text, TextFilter, TextId};

use super::{
    Among, Result, Store, Transaction,
    board::data,
    sql::{query, to_json},
};

impl Store {
    pub(crate) async fn text(&self, id: TextId) -> Result<Option<Text>> {
        query("SELECT data FROM texts WHERE id = $1")
            .bind(id.to_string())
            .optional(&self.lookups, data)
            .await
    }

    /// Lists the texts that match the filter, newest first. `among` stands for its `dispatcher`.
    pub(crate) async fn texts(
        &self,
        filter: &TextFilter,
        among: &Among,
        before: Option<TextId>,
        limit: u32,
    ) -> Result<Vec<Text>> {
        query("SELECT data FROM texts WHERE TRUE")
            .and("peer =", filter.with.as_ref().map(McpttId::identity))
            .and_among("dispatcher", among)
            .and_made(filter.from, filter.to)
            .page(before, limit)
            .all(&self.readers, data)
            .await
    }
}

impl Transaction {
    /// Stores a text, unless this revision or a later one is stored, and returns whether it did.
    pub(super) async fn save_text(&mut self, text: &Text) -> Result<bool> {
        let save = query(
            "INSERT INTO texts (id, revision, dispatcher, peer, data) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (id) DO UPDATE SET revision = $2, data = $5 WHERE texts.revision < $2",
        );
        let save =
            save.bind(text.id.to_string()).bind(text.revision).bind(text.dispatcher.as_str());
        Ok(save.bind(text.peer().id.identity()).bind(to_json(text)?).execute(&mut self.sql).await?
            > 0)
    }
}
