//! Loading the directory from files, and the account that is given of each change.
//!
//! `POST /directory/imports` takes one file as its whole body, whatever the `Content-Type`: a CSV
//! file, a user profile, a group document or a service configuration. It answers 200 with an
//! [`ImportReport`], or changes nothing and answers 422 with the code `invalid_file` and the line
//! and cause in `detail`, or 413 beyond [`MAX_IMPORT_BYTES`].
//!
//! `GET /exports/directory.csv` gives a file that imports as no change. Both are for admins.

use serde::{Deserialize, Serialize};

use crate::{AccountName, words::vocabulary};

pub const MAX_IMPORT_BYTES: usize = 32 << 20;
pub const MAX_CHANGES_LISTED: usize = 300;

/// The parameters of `POST /directory/imports`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
pub struct ImportQuery {
    /// Only say what would change. To apply it, send the same file again without this.
    pub dry_run: bool,
    /// The file's name, for messages and the record.
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ImportReport {
    pub dry_run: bool,
    pub files: Vec<ImportedFile>,
    pub counts: ChangeCounts,
    /// The first [`MAX_CHANGES_LISTED`]: those to what existed come before additions.
    pub changes: Vec<Change>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ImportedFile {
    pub name: String,
    /// What its content showed it to be.
    pub kind: FileKind,
    /// Sentences on what was assumed or left out, such as the encoding or an unknown column.
    pub notes: Vec<String>,
}

/// Of users, groups, profiles, accounts and the priorities, each of which counts once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ChangeCounts {
    pub added: usize,
    pub changed: usize,
    /// An import never removes anything.
    pub removed: usize,
    pub unchanged: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = DirectoryChange))]
pub struct Change {
    pub action: ChangeAction,
    pub subject: ChangeSubject,
    /// An MCPTT ID, or an account's name. `None` for the priorities.
    pub id: Option<String>,
    /// What people call it.
    pub name: String,
    /// Only those that differ.
    pub fields: Vec<FieldChange>,
}

/// The values are text for people. `None` is no value.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct FieldChange {
    /// Such as `name`, `call_sign`, `members` or `rights`. New ones may appear.
    pub field: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

/// The `data` of a `directory.updated` event. Whoever shows entries, favourites or priorities
/// should read them again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DirectoryUpdate {
    /// `None` for the command line and XCAP.
    pub by: Option<AccountName>,
    /// The names of the files, or `XCAP`. Empty for a change to a single entry.
    pub sources: Vec<String>,
    pub counts: ChangeCounts,
    /// As in the [`ImportReport`], but for profiles and accounts: everyone gets this event.
    pub changes: Vec<Change>,
}

vocabulary! {
    FileKind {
        Csv = "csv",
        UserProfile = "user-profile",
        GroupDocument = "group-document",
        ServiceConfiguration = "service-configuration",
    }
}

vocabulary! {
    ChangeAction {
        Added = "added",
        Changed = "changed",
        Removed = "removed",
    }
}

vocabulary! {
    ChangeSubject {
        User = "user",
        Group = "group",
        /// A user profile's rights, contacts and groups.
        Profile = "profile",
        /// The rights of the account that a profile belongs to.
        Account = "account",
        Priorities = "priorities",
    }
}

impl ChangeCounts {
    /// How many changes there are, listed or not.
    pub fn total(self) -> usize {
        self.added + self.changed + self.removed
    }
}
