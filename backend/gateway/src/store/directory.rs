//! The `directory` table, and those for what documents say.

use std::collections::HashMap;

use shared::{AccountName, Entry, McpttId, NamedPriorities, Rights, SipUri};
use sqlx::{QueryBuilder, Row, Sqlite, sqlite::SqliteRow};

use super::{
    Result, Store, Transaction,
    columns::{Columns, to_json},
};

/// Well within either database's limit on parameters.
const ROWS_PER_INSERT: usize = 500;
const VERSION: &str = "SELECT version FROM versions WHERE name = 'directory'";
const PRIORITIES: &str = "SELECT priorities FROM service_configuration";

/// The whole directory, or the part of it that is to be written.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Contents {
    pub(crate) entries: HashMap<McpttId, StoredEntry>,
    pub(crate) groups: HashMap<McpttId, StoredGroup>,
    pub(crate) profiles: HashMap<McpttId, StoredProfile>,
    pub(crate) priorities: NamedPriorities,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredEntry {
    pub(crate) entry: Entry,
    pub(crate) name_rank: NameRank,
}

/// Where a name is from, the least trusted first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NameRank {
    /// Nobody has given one, so the ID stands in.
    Id = 0,
    /// A list in someone else's document.
    Mention = 1,
    /// The user's own profile, or the group's own document.
    OwnDocument = 2,
    /// A CSV file or an admin.
    Operator = 3,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct StoredGroup {
    pub(crate) preconfigured_only: bool,
    /// Sorted.
    pub(crate) members: Option<Vec<McpttId>>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredProfile {
    pub(crate) rights: Rights,
    /// Sorted, as the groups are.
    pub(crate) contacts: Vec<McpttId>,
    pub(crate) groups: Vec<McpttId>,
}

/// A profile whose ID has passed to another account, or to none, since its rights were given.
pub(crate) struct MovedProfile {
    pub(crate) id: McpttId,
    pub(crate) rights: Rights,
    pub(crate) account: Option<AccountName>,
}

impl Store {
    pub(crate) async fn directory_version(&self) -> Result<i64> {
        sqlx::query_scalar(VERSION).fetch_one(&self.readers).await
    }

    /// As it was at one moment, with that moment's version.
    pub(crate) async fn directory(&self) -> Result<(i64, Contents)> {
        let mut sql = self.readers.begin().await?;
        let version = sqlx::query_scalar(VERSION).fetch_one(&mut *sql).await?;
        let entries = sqlx::query("SELECT * FROM directory").try_map(stored_entry);
        let groups = sqlx::query("SELECT * FROM group_documents").try_map(group);
        let profiles = sqlx::query("SELECT * FROM profiles").try_map(profile);
        let contents = Contents {
            entries: entries.fetch_all(&mut *sql).await?.into_iter().collect(),
            groups: groups.fetch_all(&mut *sql).await?.into_iter().collect(),
            profiles: profiles.fetch_all(&mut *sql).await?.into_iter().collect(),
            priorities: sqlx::query(PRIORITIES).fetch_one(&mut *sql).await?.json("priorities")?,
        };
        Ok((version, contents))
    }

    /// Only these entries, and whether they are for preconfigured use.
    pub(crate) async fn directory_excerpt(&self, ids: &[&McpttId]) -> Result<Contents> {
        let mut query = QueryBuilder::<Sqlite>::new(
            "SELECT directory.*, preconfigured_only
             FROM directory LEFT JOIN group_documents USING (id) WHERE id IN (NULL",
        );
        for id in ids {
            query.push(", ").push_bind(id.as_str());
        }
        let mut contents = Contents::default();
        for row in query.push(")").build().fetch_all(&self.readers).await? {
            let preconfigured_only: Option<bool> = row.try_get("preconfigured_only")?;
            let (id, entry) = stored_entry(row)?;
            if let Some(preconfigured_only) = preconfigured_only {
                contents
                    .groups
                    .insert(id.clone(), StoredGroup { preconfigured_only, members: None });
            }
            contents.entries.insert(id, entry);
        }
        Ok(contents)
    }

    pub(crate) async fn priorities(&self) -> Result<NamedPriorities> {
        sqlx::query(PRIORITIES).fetch_one(&self.readers).await?.json("priorities")
    }

    pub(crate) async fn moved_profiles(&self) -> Result<Vec<MovedProfile>> {
        sqlx::query(
            "SELECT profiles.id, profiles.rights, accounts.name
             FROM profiles LEFT JOIN accounts ON accounts.mcptt_id = profiles.id
             WHERE accounts.name IS DISTINCT FROM profiles.mirrored_to",
        )
        .try_map(|row: SqliteRow| {
            let account = row.parsed_if_any("name")?;
            Ok(MovedProfile { id: row.parsed("id")?, rights: row.json("rights")?, account })
        })
        .fetch_all(&self.readers)
        .await
    }
}

impl Transaction {
    /// Adds or replaces all that `changed` holds. The priorities stay if it names none.
    pub(crate) async fn save_directory(&mut self, changed: &Contents) -> Result<()> {
        let entries: Vec<_> = changed.entries.values().collect();
        for entries in entries.chunks(ROWS_PER_INSERT) {
            self.save_entries(entries).await?;
        }
        for (id, group) in &changed.groups {
            sqlx::query(
                "INSERT INTO group_documents (id, preconfigured_only, members) VALUES ($1, $2, $3)
                 ON CONFLICT (id) DO UPDATE SET preconfigured_only = $2, members = $3",
            )
            .bind(id.as_str())
            .bind(group.preconfigured_only)
            .bind(group.members.as_ref().map(to_json).transpose()?)
            .execute(&mut *self.sql)
            .await?;
        }
        for (id, profile) in &changed.profiles {
            sqlx::query(
                "INSERT INTO profiles (id, rights, contact_ids, group_ids) VALUES ($1, $2, $3, $4)
                 ON CONFLICT (id) DO UPDATE SET rights = $2, contact_ids = $3, group_ids = $4",
            )
            .bind(id.as_str())
            .bind(to_json(&profile.rights)?)
            .bind(to_json(&profile.contacts)?)
            .bind(to_json(&profile.groups)?)
            .execute(&mut *self.sql)
            .await?;
            self.mark_profile_mirrored(id).await?;
        }
        if changed.priorities != NamedPriorities::default() {
            sqlx::query("UPDATE service_configuration SET priorities = $1")
                .bind(to_json(&changed.priorities)?)
                .execute(&mut *self.sql)
                .await?;
        }
        self.raise_directory_version().await
    }

    /// With its profile or its group document.
    pub(crate) async fn remove_entry(&mut self, id: &McpttId) -> Result<()> {
        for statement in [
            "DELETE FROM directory WHERE id = $1",
            "DELETE FROM group_documents WHERE id = $1",
            "DELETE FROM profiles WHERE id = $1",
        ] {
            sqlx::query(statement).bind(id.as_str()).execute(&mut *self.sql).await?;
        }
        self.raise_directory_version().await
    }

    /// Records that the account which now has this ID, if any, has the profile's rights.
    pub(crate) async fn mark_profile_mirrored(&mut self, id: &McpttId) -> Result<()> {
        sqlx::query(
            "UPDATE profiles SET mirrored_to = (SELECT name FROM accounts WHERE mcptt_id = $1)
             WHERE id = $1",
        )
        .bind(id.as_str())
        .execute(&mut *self.sql)
        .await
        .map(drop)
    }

    async fn save_entries(&mut self, entries: &[&StoredEntry]) -> Result<()> {
        let tags = entries.iter().map(|stored| to_json(&stored.entry.tags));
        let rows = entries.iter().zip(tags.collect::<Result<Vec<_>>>()?);
        QueryBuilder::<Sqlite>::new(
            "INSERT INTO directory (id, kind, name, name_rank, call_sign, tags, psi) ",
        )
        .push_values(rows, |mut row, (StoredEntry { entry, name_rank }, tags)| {
            row.push_bind(entry.id.as_str())
                .push_bind(entry.kind.as_str())
                .push_bind(&entry.name)
                .push_bind(*name_rank as i64)
                .push_bind(&entry.call_sign)
                .push_bind(tags)
                .push_bind(entry.psi.as_ref().map(SipUri::as_str));
        })
        .push(
            " ON CONFLICT (id) DO UPDATE SET kind = excluded.kind, name = excluded.name,
                 name_rank = excluded.name_rank, call_sign = excluded.call_sign,
                 tags = excluded.tags, psi = excluded.psi",
        )
        .build()
        .execute(&mut *self.sql)
        .await
        .map(drop)
    }

    async fn raise_directory_version(&mut self) -> Result<()> {
        let raise = "UPDATE versions SET version = version + 1 WHERE name = 'directory'";
        sqlx::query(raise).execute(&mut *self.sql).await.map(drop)
    }
}

fn entry(row: &SqliteRow) -> Result<Entry> {
    Ok(Entry {
        kind: row.parsed("kind")?,
        id: row.parsed("id")?,
        name: row.try_get("name")?,
        call_sign: row.try_get("call_sign")?,
        tags: row.json("tags")?,
        psi: row.parsed_if_any("psi")?,
    })
}

fn stored_entry(row: SqliteRow) -> Result<(McpttId, StoredEntry)> {
    let name_rank = match row.try_get::<i64, _>("name_rank")? {
        0 => NameRank::Id,
        1 => NameRank::Mention,
        2 => NameRank::OwnDocument,
        _ => NameRank::Operator,
    };
    let entry = entry(&row)?;
    Ok((entry.id.clone(), StoredEntry { entry, name_rank }))
}

fn group(row: SqliteRow) -> Result<(McpttId, StoredGroup)> {
    let preconfigured_only = row.try_get("preconfigured_only")?;
    Ok((row.parsed("id")?, StoredGroup { preconfigured_only, members: row.json("members")? }))
}

fn profile(row: SqliteRow) -> Result<(McpttId, StoredProfile)> {
    let profile = StoredProfile {
        rights: row.json("rights")?,
        contacts: row.json("contact_ids")?,
        groups: row.json("group_ids")?,
    };
    Ok((row.parsed("id")?, profile))
}
