//! Reads CSV files as spreadsheets and people really save them, and writes cells that stay text.

mod encoding;
mod header;
mod records;

use shared::tidy;

use self::{header::Header, records::Record};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// The columns of one kind of file.
pub(crate) trait Column: Copy + PartialEq + 'static {
    const ALL: &[Self];
    const REQUIRED: &[Self];
    /// The column that holds a person's name, which may have a comma.
    const NAME: Self;

    fn name(self) -> &'static str;

    /// Whether these cells of a line look like a row, as opposed to a title or the rest of a note.
    fn is_row(cells: &[&str]) -> bool;
}

pub(crate) struct Row<'a, C> {
    header: &'a Header<C>,
    record: Record<'a>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Fault {
    pub(crate) line: Option<usize>,
    pub(crate) cause: String,
}

/// Hands each row to `take`, whose error is the cause, and returns the notes on the file.
pub(crate) fn read<C: Column>(
    bytes: &[u8],
    mut take: impl FnMut(&Row<C>) -> Result<(), String>,
) -> Result<Vec<String>, Fault> {
    let mut notes = Vec::new();
    let text = encoding::decode(bytes, &mut notes)?;
    let (header, records) = Header::find(&text, &mut notes)?;
    for record in records {
        let record = record?;
        if !record.is_blank() && !record.is_comment() && !header.is_repeated_by(&record) {
            let row = Row { header: &header, record };
            let taken = header.check_quoting(&row.record).and_then(|()| take(&row));
            taken.map_err(|cause| Fault::at(row.line(), cause))?;
        }
    }
    Ok(notes)
}

impl<C: Column> Row<'_, C> {
    /// The line that the row starts on.
    pub(crate) fn line(&self) -> usize {
        self.record.line
    }

    /// Gives a cell as it stands, or `None` if the file has no such column or the row ends before it.
    pub(crate) fn raw(&self, column: C) -> Option<&str> {
        self.header.cell(&self.record, column)
    }

    pub(crate) fn cell(&self, column: C) -> Option<String> {
        self.raw(column).map(|text| unguard(&tidy(text)))
    }

    /// Reads a cell, and gives `None` for one that is empty or absent.
    pub(crate) fn parsed<T, E: std::fmt::Display>(
        &self,
        column: C,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, String> {
        let read = |text: String| {
            parse(&text).map_err(|fault| format!("{} {} {fault}", column.name(), quoted(&text)))
        };
        self.cell(column).filter(|text| !text.is_empty()).map(read).transpose()
    }

    pub(crate) fn required<T, E: std::fmt::Display>(
        &self,
        column: C,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<T, String> {
        self.parsed(column, parse)?.ok_or_else(|| format!("{} is empty", column.name()))
    }
}

impl Fault {
    pub(crate) fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    pub(crate) fn of_file(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }
}

/// Puts an apostrophe before a formula. Where the list separator is a semicolon, a spreadsheet
/// starts a new cell after each one, so those places count too.
pub(crate) fn guard(cell: &str) -> String {
    let parts =
        cell.split(';').map(|part| [if needs_guard(part) { "'" } else { "" }, part].concat());
    parts.collect::<Vec<_>>().join(";")
}

/// Takes off the apostrophes that [`guard`] puts on.
fn unguard(cell: &str) -> String {
    let parts = cell.split(';').map(|part| match part.strip_prefix('\'') {
        Some(rest) if needs_guard(rest) => rest,
        _ => part,
    });
    parts.collect::<Vec<_>>().join(";")
}

/// Text that only looks guarded is guarded again, so that it comes back as it was.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS)
}

/// Gives the start of a cell, fit for a message of one line.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let start: String = tidy(text).chars().take(LONGEST).collect();
    let ellipsis = if text.chars().count() > LONGEST { "…" } else { "" };
    format!("\"{}{ellipsis}\"", start.replace(char::is_control, "\u{FFFD}"))
}
