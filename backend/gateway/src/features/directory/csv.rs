//! Reads the directory's CSV files as spreadsheets and people really save them, and writes them.

mod encoding;
mod export;
mod header;
mod records;
#[cfg(test)]
mod tests;

use shared::{Entry, EntryKind, McpttId, NewEntry, SipUri, fold, tidy};

pub(crate) use self::export::{export, guard};
use self::{
    header::{Column, Header},
    records::Record,
};

/// Of a file, and of the whole directory.
pub(super) const MAX_ENTRIES: usize = 250_000;

/// An entry as a file gives it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Row {
    pub(super) entry: Entry,
    pub(super) given: Given,
}

/// The optional fields that a row speaks of. An empty cell clears a field, whereas an absent one
/// leaves it alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Given {
    call_sign: bool,
    tags: bool,
    psi: bool,
}

#[derive(Debug, PartialEq)]
pub(super) struct Fault {
    pub(super) line: Option<usize>,
    pub(super) cause: String,
}

/// Hands each row to `take` with the line that it starts on, and returns the notes on the file.
pub(super) fn read(bytes: &[u8], mut take: impl FnMut(usize, Row)) -> Result<Vec<String>, Fault> {
    let mut notes = Vec::new();
    let text = encoding::decode(bytes, &mut notes)?;
    let (header, records) = Header::find(&text, &mut notes)?;
    let mut count = 0;
    for record in records {
        let record = record?;
        if !record.is_blank() && !record.is_comment() && !header.is_repeated_by(&record) {
            count += 1;
            if count > MAX_ENTRIES {
                let cause = format!("the directory holds at most {MAX_ENTRIES} entries");
                return Err(Fault::at(record.line, cause));
            }
            let row = row(&header, &record).map_err(|cause| Fault::at(record.line, cause))?;
            take(record.line, row);
        }
    }
    Ok(notes)
}

impl Row {
    /// The entry, with what the file is silent on taken from `earlier`.
    pub(super) fn over(&self, earlier: &Entry) -> Entry {
        let source = |is_given| if is_given { &self.entry } else { earlier };
        Entry {
            kind: self.entry.kind,
            id: self.entry.id.clone(),
            name: self.entry.name.clone(),
            call_sign: source(self.given.call_sign).call_sign.clone(),
            tags: source(self.given.tags).tags.clone(),
            psi: source(self.given.psi).psi.clone(),
        }
    }
}

impl Given {
    pub(super) const ALL: Self = Self { call_sign: true, tags: true, psi: true };

    /// The fields that either of two rows speaks of.
    pub(super) fn union(self, other: Self) -> Self {
        Self {
            call_sign: self.call_sign || other.call_sign,
            tags: self.tags || other.tags,
            psi: self.psi || other.psi,
        }
    }
}

impl Fault {
    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    fn of_file(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }
}

fn row(header: &Header, record: &Record) -> Result<Row, String> {
    header.check_quoting(record)?;
    let cell = |column| header.cell(record, column).map(|text| export::unguard(&tidy(text)));
    let required = |column: Column| {
        cell(column)
            .filter(|it| !it.is_empty())
            .ok_or_else(|| format!("{} is empty", column.name()))
    };
    let wrong = |column: Column, text: &str, fault: &dyn std::error::Error| {
        format!("{} {} {fault}", column.name(), quoted(text))
    };

    let kind = required(Column::Type)?;
    let kind: EntryKind =
        fold(&kind).parse().map_err(|fault| wrong(Column::Type, &kind, &fault))?;
    let id = required(Column::McpttId)?;
    let id = McpttId::parse_lenient(&id).map_err(|fault| wrong(Column::McpttId, &id, &fault))?;
    let (call_sign, tags, psi) = (cell(Column::CallSign), cell(Column::Tags), cell(Column::Psi));
    let given = Given { call_sign: call_sign.is_some(), tags: tags.is_some(), psi: psi.is_some() };
    let psi = psi.filter(|text| !text.is_empty());
    let psi = psi.map(|text| parse_psi(&text).map_err(|fault| wrong(Column::Psi, &text, &fault)));
    let new = NewEntry {
        kind,
        name: required(Column::Name)?,
        call_sign,
        tags: tags.into_iter().collect(),
        psi: psi.transpose()?,
    };
    let entry = new.validate(id).map_err(|fault| format!("{} {}", fault.field, fault.reason))?;
    Ok(Row { entry, given })
}

/// Without its `sip:`, only an @ tells an address from a word that has strayed into the column.
fn parse_psi(text: &str) -> Result<SipUri, shared::InvalidUri> {
    match McpttId::parse_lenient(text) {
        Ok(with_user) => with_user.as_str().parse(),
        Err(_) => text.parse(),
    }
}

/// The start of a cell, fit for a message of one line.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let start: String = tidy(text).chars().take(LONGEST).collect();
    let ellipsis = if text.chars().count() > LONGEST { "…" } else { "" };
    format!("\"{}{ellipsis}\"", start.replace(char::is_control, "\u{FFFD}"))
}
