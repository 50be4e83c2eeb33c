//! The `directory` table, and those for what documents say.

mod entry;

use std::collections::{BTreeMap, HashMap};

use shared::{Entry, McpttId, NamedPriorities, Priority, Rights, Safeguards, SipUri};

pub(crate) use self::entry::{Belonging, NameRank, StoredEntry};
use super::{
    Result, Store, Transaction,
    sql::{Row, query, to_json, values},
};

/// Well within either database's limit on parameters.
const ROWS_PER_INSERT: usize = 500;
const VERSION: &str = "SELECT version FROM versions WHERE name = 'directory'";
const SERVICE: &str = "SELECT * FROM service_configuration";

/// The whole directory, or the part of it that is to be written.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Contents {
    /// One for each ID, in no order.
    pub(crate) entries: Vec<StoredEntry>,
    pub(crate) groups: HashMap<McpttId, StoredGroup>,
    pub(crate) profiles: HashMap<McpttId, StoredProfile>,
    /// The entries that an admin has removed, each with the agency that its ID still belongs to.
    pub(crate) removed: HashMap<McpttId, Option<Belonging>>,
    pub(crate) priorities: NamedPriorities,
    /// What the service configuration waives. `None` leaves that as it is stored.
    pub(crate) waived: Option<Safeguards>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct StoredGroup {
    pub(crate) preconfigured_only: bool,
    pub(crate) is_chat: bool,
    pub(crate) waived: Safeguards,
    /// The words for each enhanced status.
    pub(crate) statuses: BTreeMap<u32, String>,
    /// Sorted.
    pub(crate) members: Option<Vec<McpttId>>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredProfile {
    /// `None` if the profile has no ruleset, and so decides no rights.
    pub(crate) rights: Option<Rights>,
    /// Sorted, as the groups are.
    pub(crate) contacts: Vec<McpttId>,
    pub(crate) groups: Vec<McpttId>,
    pub(crate) waived: Safeguards,
    pub(crate) kms_uris: BTreeMap<McpttId, String>,
}

impl Store {
    pub(crate) async fn directory_version(&self) -> Result<i64> {
        query(VERSION).one(&self.lookups, Row::first).await
    }

    /// As it was at one moment, with that moment's version.
    pub(crate) async fn directory(&self) -> Result<(i64, Contents)> {
        let mut sql = self.readers.snapshot().await?;
        let version = query(VERSION).one(&mut sql, Row::first).await?;
        // The driver's rows are several times larger than entries, so each is converted as it comes.
        let (mut rows, mut entries) = (query("SELECT * FROM directory").rows(&mut sql), Vec::new());
        while let Some(row) = rows.next().await? {
            entries.push(stored_entry(&row)?);
        }
        drop(rows);
        let groups = query("SELECT * FROM group_documents").all(&mut sql, group).await?;
        let profiles = query("SELECT * FROM profiles").all(&mut sql, profile).await?;
        let removed = |row: &Row| Ok((row.parsed("id")?, row.json("belonging")?));
        let removed = query("SELECT * FROM removed_entries").all(&mut sql, removed).await?;
        let contents = Contents {
            entries,
            removed: removed.into_iter().collect(),
            groups: groups.into_iter().collect(),
            profiles: profiles.into_iter().collect(),
            priorities: query(SERVICE).one(&mut sql, priorities).await?,
            waived: Some(query(SERVICE).one(&mut sql, waived).await?),
        };
        Ok((version, contents))
    }

    /// Only these entries, and what their group documents say besides the members.
    pub(crate) async fn directory_excerpt(&self, ids: &[&McpttId]) -> Result<Contents> {
        let find = query(
            "SELECT directory.*, preconfigured_only, is_chat, waived
             FROM directory LEFT JOIN group_documents USING (id) WHERE FALSE",
        );
        let find = ids.iter().fold(find, |find, id| find.push(" OR ").push_same_id("id", id));
        let mut rows = find.rows(&self.lookups);
        let mut contents = Contents::default();
        while let Some(row) = rows.next().await? {
            let preconfigured_only: Option<bool> = row.get("preconfigured_only")?;
            let entry = stored_entry(&row)?;
            if let Some(preconfigured_only) = preconfigured_only {
                let is_chat = row.get("is_chat")?;
                let group = StoredGroup {
                    preconfigured_only,
                    is_chat,
                    waived: waived(&row)?,
                    ..StoredGroup::default()
                };
                contents.groups.insert(entry.id.clone(), group);
            }
            contents.entries.push(entry);
        }
        Ok(contents)
    }

    /// Gives the rights of each user profile that has a ruleset.
    pub(crate) async fn rights_of_profiles(&self) -> Result<HashMap<McpttId, Rights>> {
        let read = |row: &Row| Ok(Some(row.parsed("id")?).zip(row.json("rights")?));
        let all = query("SELECT id, rights FROM profiles").all(&self.readers, read).await?;
        Ok(all.into_iter().flatten().collect())
    }

    async fn priorities(&self) -> Result<NamedPriorities> {
        query(SERVICE).one(&self.lookups, priorities).await
    }

    /// The safeguards that the service configuration turns off.
    pub(crate) async fn waived_signalling(&self) -> Result<Safeguards> {
        query(SERVICE).one(&self.lookups, waived).await
    }

    /// Whether a request or call may have it. Only one that is not standard is looked up.
    pub(crate) async fn admits(&self, priority: Option<&Priority>) -> Result<bool> {
        match priority.filter(|priority| !priority.is_standard()) {
            Some(priority) => Ok(self.priorities().await?.admits(priority)),
            None => Ok(true),
        }
    }
}

impl Transaction {
    /// Adds or replaces all that `changed` holds. The priorities stay if it names none.
    pub(crate) async fn save_directory(&mut self, changed: &Contents) -> Result<()> {
        for entries in changed.entries.chunks(ROWS_PER_INSERT) {
            self.save_entries(entries).await?;
        }
        let returned = "DELETE FROM removed_entries WHERE id IN (SELECT id FROM directory)";
        query(returned).execute(&mut self.sql).await?;
        for (id, group) in &changed.groups {
            query(
                "INSERT INTO group_documents (id, preconfigured_only, members, is_chat, waived, statuses)
                 VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (id) DO UPDATE
                 SET preconfigured_only = $2, members = $3, is_chat = $4, waived = $5, statuses = $6",
            )
            .bind(id.as_str())
            .bind(group.preconfigured_only)
            .bind(group.members.as_ref().map(to_json).transpose()?)
            .bind(group.is_chat)
            .bind(to_json(&group.waived)?)
            .bind(to_json(&group.statuses)?)
            .execute(&mut self.sql)
            .await?;
        }
        for (id, profile) in &changed.profiles {
            query(
                "INSERT INTO profiles (id, rights, contact_ids, group_ids, waived, kms_uris)
                 VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (id) DO UPDATE
                 SET rights = $2, contact_ids = $3, group_ids = $4, waived = $5, kms_uris = $6",
            )
            .bind(id.as_str())
            .bind(to_json(&profile.rights)?)
            .bind(to_json(&profile.contacts)?)
            .bind(to_json(&profile.groups)?)
            .bind(to_json(&profile.waived)?)
            .bind(to_json(&profile.kms_uris)?)
            .execute(&mut self.sql)
            .await?;
        }
        if changed.priorities != NamedPriorities::default() {
            query("UPDATE service_configuration SET priorities = $1")
                .bind(to_json(&changed.priorities)?)
                .execute(&mut self.sql)
                .await?;
        }
        if let Some(waived) = &changed.waived {
            query("UPDATE service_configuration SET waived = $1")
                .bind(to_json(waived)?)
                .execute(&mut self.sql)
                .await?;
        }
        self.raise_directory_version().await
    }

    /// Removes an entry with its profile or its group document, and remembers that.
    pub(crate) async fn remove_entry(&mut self, entry: &StoredEntry) -> Result<()> {
        for table in ["directory", "group_documents", "profiles", "removed_entries"] {
            let delete = query(format!("DELETE FROM {table} WHERE ")).push_same_id("id", &entry.id);
            delete.execute(&mut self.sql).await?;
        }
        query("INSERT INTO removed_entries (id, belonging) VALUES ($1, $2)")
            .bind(entry.id.as_str())
            .bind(to_json(&entry.belonging)?)
            .execute(&mut self.sql)
            .await?;
        self.raise_directory_version().await
    }

    pub(crate) async fn rights_of_profile(&mut self, id: &McpttId) -> Result<Option<Rights>> {
        let find = query("SELECT rights FROM profiles WHERE ").push_same_id("id", id);
        Ok(find.optional(&mut self.sql, |row| row.json("rights")).await?.flatten())
    }

    async fn save_entries(&mut self, entries: &[StoredEntry]) -> Result<()> {
        let rows = entries.iter().map(|entry| {
            Ok(values![
                entry.id.as_str(),
                entry.kind.as_str(),
                entry.name(),
                entry.name_rank as i64,
                entry.call_sign(),
                to_json(&entry.tags().collect::<Vec<_>>())?,
                entry.psi().as_ref().map(SipUri::as_str),
                entry.belonging.as_ref().map(to_json).transpose()?,
            ])
        });
        query("INSERT INTO directory (id, kind, name, name_rank, call_sign, tags, psi, belonging)")
            .push_rows(rows.collect::<Result<Vec<_>>>()?)
            .push(
                " ON CONFLICT (id) DO UPDATE SET kind = excluded.kind, name = excluded.name,
                 name_rank = excluded.name_rank, call_sign = excluded.call_sign,
                 tags = excluded.tags, psi = excluded.psi, belonging = excluded.belonging",
            )
            .execute(&mut self.sql)
            .await
            .map(drop)
    }

    async fn raise_directory_version(&mut self) -> Result<()> {
        let raise = "UPDATE versions SET version = version + 1 WHERE name = 'directory'";
        query(raise).execute(&mut self.sql).await.map(drop)
    }
}

fn priorities(row: &Row) -> Result<NamedPriorities> {
    row.json("priorities")
}

fn waived(row: &Row) -> Result<Safeguards> {
    row.json("waived")
}

fn stored_entry(row: &Row) -> Result<StoredEntry> {
    let name_rank = match row.get::<i64>("name_rank")? {
        0 => NameRank::Id,
        1 => NameRank::Mention,
        2 => NameRank::OwnDocument,
        _ => NameRank::Operator,
    };
    let belonging: Option<Belonging> = row.json("belonging")?;
    let (agency, loans) = belonging.map(|it| (it.agency, it.loans)).unzip();
    let entry = Entry {
        agency,
        shared_with: loans.unwrap_or_default(),
        kind: row.parsed("kind")?,
        id: row.parsed("id")?,
        name: row.get("name")?,
        call_sign: row.get("call_sign")?,
        tags: row.json("tags")?,
        psi: row.parsed_if_any("psi")?,
    };
    Ok(StoredEntry::new(entry, name_rank))
}

fn group(row: &Row) -> Result<(McpttId, StoredGroup)> {
    let group = StoredGroup {
        preconfigured_only: row.get("preconfigured_only")?,
        is_chat: row.get("is_chat")?,
        waived: waived(row)?,
        statuses: row.json("statuses")?,
        members: row.json("members")?,
    };
    Ok((row.parsed("id")?, group))
}

fn profile(row: &Row) -> Result<(McpttId, StoredProfile)> {
    let profile = StoredProfile {
        rights: row.json("rights")?,
        contacts: row.json("contact_ids")?,
        groups: row.json("group_ids")?,
        waived: waived(row)?,
        kms_uris: row.json("kms_uris")?,
    };
    Ok((row.parsed("id")?, profile))
}
