//! The `desk_boards` table.

use serde::{Deserialize, Serialize};
use shared::{AccountName, Follow, HandoverNote, Layout, McpttId, VoiceCall, batch::Reminder};

use super::{
    Result, Store,
    sql::{query, to_json},
};

/// What a desk keeps on its board from one shift to the next.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct DeskBoard {
    pub(crate) layout: Layout,
    /// The missed calls that are flagged: emergencies first, and then the newest first.
    pub(crate) missed_calls: Vec<VoiceCall>,
    pub(crate) follows: Vec<Follow>,
    pub(crate) reminders: Vec<Reminder>,
    pub(crate) note: Option<HandoverNote>,
    /// The functional aliases that the desk takes whenever it comes onto the network, the latest first.
    pub(crate) aliases: Vec<McpttId>,
}

impl Store {
    pub(crate) async fn desk_boards(&self) -> Result<Vec<(AccountName, DeskBoard)>> {
        query("SELECT account, data FROM desk_boards")
            .all(&self.readers, |row| Ok((row.parsed("account")?, row.json("data")?)))
            .await
    }

    pub(crate) async fn save_desk_boards(
        &self,
        boards: &[(&AccountName, &DeskBoard)],
    ) -> Result<()> {
        let mut transaction = self.begin().await?;
        for (account, board) in boards {
            let save = query(
                "INSERT INTO desk_boards (account, data) VALUES ($1, $2)
                 ON CONFLICT (account) DO UPDATE SET data = $2",
            );
            save.bind(account.as_str()).bind(to_json(board)?).execute(&mut transaction.sql).await?;
        }
        transaction.commit().await
    }
}
