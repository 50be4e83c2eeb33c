//! The directory as a CSV file.

mod export;
#[cfg(test)]
mod tests;

use std::convert::Infallible;

use shared::{Agency, Entry, EntryKind, McpttId, NewEntry, SipUri, fold};

pub(crate) use self::export::export;
use crate::util::sheet::{self, Fault};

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
    pub(super) agency: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Type,
    McpttId,
    Name,
    CallSign,
    Tags,
    Psi,
    Agency,
}

impl sheet::Column for Column {
    const ALL: &[Self] = &[
        Self::Type,
        Self::McpttId,
        Self::Name,
        Self::CallSign,
        Self::Tags,
        Self::Psi,
        Self::Agency,
    ];
    const REQUIRED: &[Self] = &[Self::Type, Self::McpttId, Self::Name];
    const NAME: Self = Self::Name;

    fn name(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::McpttId => "mcptt_id",
            Self::Name => "name",
            Self::CallSign => "call_sign",
            Self::Tags => "tags",
            Self::Psi => "psi",
            Self::Agency => "agency",
        }
    }

    fn is_row(cells: &[&str]) -> bool {
        cells.iter().any(|cell| cell.contains('@'))
            && cells.iter().any(|cell| fold(cell).parse::<EntryKind>().is_ok())
    }
}

/// Hands each row to `take` with the line that it starts on, and returns the notes on the file.
pub(super) fn read(bytes: &[u8], mut take: impl FnMut(usize, Row)) -> Result<Vec<String>, Fault> {
    let mut count = 0;
    sheet::read(bytes, |cells| {
        count += 1;
        if count > MAX_ENTRIES {
            return Err(format!("the directory holds at most {MAX_ENTRIES} entries"));
        }
        row(cells).map(|row| take(cells.line(), row))
    })
}

impl Row {
    /// The entry, with what the file is silent on taken from `earlier`.
    pub(super) fn over(&self, earlier: &Entry) -> Entry {
        let source = |is_given| if is_given { &self.entry } else { earlier };
        let agency = source(self.given.agency).agency.clone();
        // What one agency has shared, the next has not.
        let shared_with =
            if agency == earlier.agency { earlier.shared_with.clone() } else { Vec::new() };
        Entry {
            agency,
            shared_with,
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
    pub(super) const ALL: Self = Self { call_sign: true, tags: true, psi: true, agency: true };

    /// The fields that either of two rows speaks of.
    pub(super) fn union(self, other: Self) -> Self {
        Self {
            call_sign: self.call_sign || other.call_sign,
            tags: self.tags || other.tags,
            psi: self.psi || other.psi,
            agency: self.agency || other.agency,
        }
    }
}

fn row(cells: &sheet::Row<Column>) -> Result<Row, String> {
    let kind = cells.required(Column::Type, |text| fold(text).parse::<EntryKind>())?;
    let id = cells.required(Column::McpttId, McpttId::parse_lenient)?;
    let new = NewEntry {
        kind,
        psi: cells.parsed(Column::Psi, SipUri::parse_lenient)?,
        name: cells.required(Column::Name, |text| Ok::<_, Infallible>(text.to_owned()))?,
        call_sign: cells.cell(Column::CallSign),
        tags: cells.cell(Column::Tags).into_iter().collect(),
        agency: Some(cells.parsed(Column::Agency, str::parse::<Agency>)?),
    };
    let [call_sign, tags, psi, agency] =
        [Column::CallSign, Column::Tags, Column::Psi, Column::Agency]
            .map(|column| cells.raw(column).is_some());
    let entry = new.validate(id).map_err(|fault| format!("{} {}", fault.field, fault.reason))?;
    Ok(Row { entry, given: Given { call_sign, tags, psi, agency } })
}
