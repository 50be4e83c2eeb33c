//! The `patches` table.

use shared::Patch;

use super::{
    Result, Store, Transaction,
    board::data,
    sql::{query, to_json},
};

impl Store {
    /// Lists the patches that stand, oldest first.
    pub(crate) async fn standing_patches(&self) -> Result<Vec<Patch>> {
        query("SELECT data FROM patches WHERE state IN ('unconfirmed', 'active') ORDER BY id")
            .all(&self.readers, data)
            .await
    }
}

impl Transaction {
    /// Stores a patch, unless this revision or a later one is stored, and returns whether it did. Its
    /// end is final, whichever leader numbered that.
    pub(super) async fn save_patch(&mut self, patch: &Patch) -> Result<bool> {
        let save = query(
            "INSERT INTO patches (id, revision, state, data) VALUES ($1, $2, $3, $4)
             ON CONFLICT (id) DO UPDATE SET revision = $2, state = $3, data = $4
             WHERE patches.state IN ('unconfirmed', 'active') AND (patches.revision < $2 OR $3 = 'removed')",
        );
        let save = save.bind(patch.id.to_string()).bind(patch.revision).bind(patch.state.as_str());
        Ok(save.bind(to_json(patch)?).execute(&mut self.sql).await? > 0)
    }
}
