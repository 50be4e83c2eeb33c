//! The `dialogs` table.

use serde::{Deserialize, Serialize};
use shared::{AccountName, CallId};

use super::{
    Result, Store, Transaction,
    sql::{query, to_json},
};

/// The SIP dialog of an answered call, which is stored until the call has been hung up.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenDialog {
    pub(crate) desk: AccountName,
    pub(crate) goodbye: sip::Goodbye,
}

impl Store {
    pub(crate) async fn open_dialogs(&self) -> Result<Vec<(CallId, OpenDialog)>> {
        query("SELECT * FROM dialogs")
            .all(&self.readers, |row| Ok((row.parsed("call_id")?, row.json("data")?)))
            .await
    }
}

impl Transaction {
    /// Stores a call's dialog, or without one forgets it.
    pub(super) async fn save_dialog(
        &mut self,
        call: CallId,
        dialog: Option<&OpenDialog>,
    ) -> Result<()> {
        let save = match dialog {
            Some(dialog) => {
                query("INSERT INTO dialogs (call_id, data) VALUES ($1, $2) ON CONFLICT DO NOTHING")
                    .bind(call.to_string())
                    .bind(to_json(dialog)?)
            }
            None => query("DELETE FROM dialogs WHERE call_id = $1").bind(call.to_string()),
        };
        save.execute(&mut self.sql).await.map(drop)
    }
}
