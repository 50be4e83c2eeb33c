//! Adds and changes accounts from a CSV file, all or nothing.

use shared::{
    AccountChange, AccountName, Change, ChangeAction, ChangeCounts, ChangeSubject, FieldChange,
    FileKind, ImportReport, ImportedFile, McpttId, NewAccount, Right, Rights, RightsTemplate, Role,
    Secret, SipUri, TAG_SEPARATORS, UnknownWord, fold,
};

use super::{Accounts, Error, describe_change, describe_new, hash_password};
use crate::{
    access::auth::password,
    store::Transaction,
    util::sheet::{self, Fault},
};

/// Each row may cost a password's hash, and holds up every request while it is written.
const MAX_ROWS: usize = 500;

#[derive(Debug)]
pub(crate) enum ImportError {
    File(Fault),
    Other(Error),
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    Role,
    DisplayName,
    Agency,
    Desks,
    Rights,
    McpttId,
    SipUri,
    Password,
}

struct Row {
    line: usize,
    name: AccountName,
    role: Role,
    /// An empty cell clears a field, whereas an absent one leaves it alone.
    change: AccountChange,
    password_hash: Option<String>,
}

impl Accounts<'_> {
    pub(crate) async fn import(
        &self,
        name: &str,
        bytes: &[u8],
        dry_run: bool,
    ) -> Result<ImportReport, ImportError> {
        let (mut rows, notes) = read(bytes).map_err(ImportError::File)?;
        for row in &mut rows {
            self.prepare_password(row, dry_run).await.map_err(|error| at_line(row.line, error))?;
        }
        // The desks come first, because the people who staff them name them.
        rows.sort_by_key(|row| !matches!(row.change.sip_uri, Some(Some(_))));
        let (mut counts, mut changes) = (ChangeCounts::default(), Vec::new());
        let failed = |error: crate::store::Error| ImportError::Other(error.into());
        let mut transaction = self.store.begin().await.map_err(failed)?;
        for row in rows {
            let line = row.line;
            let change = self.write(&mut transaction, row).await;
            let change = change.map_err(|error| at_line(line, error))?;
            *match change.as_ref().map(|it| it.action) {
                Some(ChangeAction::Added) => &mut counts.added,
                Some(_) => &mut counts.changed,
                None => &mut counts.unchanged,
            } += 1;
            changes.extend(change);
        }
        if !dry_run {
            transaction.commit().await.map_err(failed)?;
        }
        changes.sort_by_key(|change| change.action == ChangeAction::Added);
        let files = vec![ImportedFile { name: name.to_owned(), kind: FileKind::Csv, notes }];
        Ok(ImportReport { dry_run, files, counts, changes })
    }

    /// Hashes the password of a new account. An existing one keeps its own, which its user may have changed.
    async fn prepare_password(&self, row: &mut Row, dry_run: bool) -> Result<(), Error> {
        let Some(password) = row.change.password.take() else { return Ok(()) };
        if self.store.account(&row.name).await?.is_none() {
            row.password_hash = match dry_run && password::check_strength(&password).is_ok() {
                true => Some(String::new()),
                false => hash_password("password", Some(password)).await?,
            };
        }
        Ok(())
    }

    async fn write(
        &self,
        transaction: &mut Transaction,
        row: Row,
    ) -> Result<Option<Change>, Error> {
        let Row { name, role, change, password_hash, .. } = row;
        let (action, words, account) = match transaction.account(&name).await? {
            Some(before) if self.manages(&before) => {
                let agency = change.agency.map(|agency| agency.or(self.agency().cloned()));
                let change = AccountChange { role: Some(role), agency, ..change };
                let after = self.change_within(transaction, &before, change, None).await?;
                (ChangeAction::Changed, describe_change(&before, &after), after)
            }
            _ => {
                let new = NewAccount {
                    display_name: change.display_name,
                    rights: change.rights.unwrap_or_default(),
                    desks: change.desks.unwrap_or_default(),
                    agency: change.agency.flatten(),
                    mcptt_id: change.mcptt_id.flatten(),
                    sip_uri: change.sip_uri.flatten(),
                    ..NewAccount::new(name, role)
                };
                let account = self.create_within(transaction, new, password_hash).await?;
                (ChangeAction::Added, describe_new(&account), account)
            }
        };
        Ok((!words.is_empty()).then(|| Change {
            action,
            subject: ChangeSubject::Account,
            id: Some(account.name.to_string()),
            name: account.display_name,
            fields: vec![FieldChange { field: "account".into(), before: None, after: Some(words) }],
        }))
    }
}

fn read(bytes: &[u8]) -> Result<(Vec<Row>, Vec<String>), Fault> {
    let mut rows = Vec::<Row>::new();
    let notes = sheet::read(bytes, |cells| {
        let row = read_row(cells)?;
        if let Some(Row { line, name, .. }) = rows.iter().find(|earlier| earlier.name == row.name) {
            return Err(format!("{name} is also on line {line}"));
        } else if rows.len() == MAX_ROWS {
            return Err(format!("a file holds at most {MAX_ROWS} accounts"));
        }
        rows.push(row);
        Ok(())
    })?;
    Ok((rows, notes))
}

fn read_row(cells: &sheet::Row<Column>) -> Result<Row, String> {
    let has = |column| cells.raw(column).is_some();
    let desks = cells.parsed(Column::Desks, |text| words(text).map(str::parse).collect())?;
    let rights = cells.parsed(Column::Rights, read_rights)?;
    let change = AccountChange {
        display_name: cells.cell(Column::DisplayName).filter(|name| !name.is_empty()),
        desks: has(Column::Desks).then(|| desks.unwrap_or_default()),
        rights: has(Column::Rights).then(|| rights.unwrap_or_default()),
        agency: has(Column::Agency).then_some(cells.parsed(Column::Agency, str::parse)?),
        mcptt_id: has(Column::McpttId)
            .then_some(cells.parsed(Column::McpttId, McpttId::parse_lenient)?),
        sip_uri: has(Column::SipUri)
            .then_some(cells.parsed(Column::SipUri, SipUri::parse_lenient)?),
        password: cells
            .raw(Column::Password)
            .map(str::trim)
            .filter(|it| !it.is_empty())
            .map(Secret::new),
        ..AccountChange::default()
    };
    let name = cells.required(Column::Name, str::parse)?;
    let role = cells.required(Column::Role, |text| fold(text).parse())?;
    Ok(Row { line: cells.line(), name, role, change, password_hash: None })
}

/// Reads a list in which each word is a right or a template.
fn read_rights(text: &str) -> Result<Rights, UnknownWord> {
    let mut rights = Rights::new();
    for word in words(&fold(text)) {
        match word.parse::<RightsTemplate>() {
            Ok(template) => rights.extend(template.rights()),
            Err(_) => rights.extend([word.parse::<Right>()?]),
        }
    }
    Ok(rights)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(TAG_SEPARATORS).flat_map(str::split_whitespace)
}

fn at_line(line: usize, error: Error) -> ImportError {
    match error {
        Error::Store(_) | Error::Internal(_) => ImportError::Other(error),
        Error::Invalid(it) => {
            ImportError::File(Fault::at(line, format!("{} {}", it.field, it.reason)))
        }
        other => ImportError::File(Fault::at(line, other.to_string())),
    }
}

impl sheet::Column for Column {
    const ALL: &[Self] = &[
        Self::Name,
        Self::Role,
        Self::DisplayName,
        Self::Agency,
        Self::Desks,
        Self::Rights,
        Self::McpttId,
        Self::SipUri,
        Self::Password,
    ];
    const REQUIRED: &[Self] = &[Self::Name, Self::Role];
    const NAME: Self = Self::DisplayName;

    fn name(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Role => "role",
            Self::DisplayName => "display_name",
            Self::Agency => "agency",
            Self::Desks => "desks",
            Self::Rights => "rights",
            Self::McpttId => "mcptt_id",
            Self::SipUri => "sip_uri",
            Self::Password => "password",
        }
    }

    fn is_row(cells: &[&str]) -> bool {
        cells.len() > 1 && cells.iter().any(|cell| fold(cell).parse::<Role>().is_ok())
    }
}
