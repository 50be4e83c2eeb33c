//! Writes a file that a spreadsheet opens as text, and that imports as no change.

use shared::{Entry, SipUri};

use super::header::Column;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

pub(crate) fn export(entries: impl IntoIterator<Item = Entry>) -> csv::Result<Vec<u8>> {
    // Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    let mut file = Vec::from("\u{FEFF}");
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(&mut file);
    writer.write_record(Column::ALL.map(Column::name))?;
    for entry in entries {
        writer.write_record(Column::ALL.map(|column| match column {
            Column::Type => entry.kind.to_string(),
            Column::McpttId => guard(entry.id.as_str()),
            Column::Name => guard(&entry.name),
            Column::CallSign => guard(entry.call_sign.as_deref().unwrap_or_default()),
            Column::Tags => guard(&entry.tags.join(", ")),
            Column::Psi => guard(entry.psi.as_ref().map_or("", SipUri::as_str)),
        }))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(file)
}

/// Takes off the apostrophes that [`guard`] puts on.
pub(super) fn unguard(cell: &str) -> String {
    let parts = cell.split(';').map(|part| match part.strip_prefix('\'') {
        Some(rest) if needs_guard(rest) => rest,
        _ => part,
    });
    parts.collect::<Vec<_>>().join(";")
}

/// Puts an apostrophe before a formula. Where the list separator is a semicolon, a spreadsheet
/// starts a new cell after each one, so those places count too.
pub(crate) fn guard(cell: &str) -> String {
    let parts =
        cell.split(';').map(|part| [if needs_guard(part) { "'" } else { "" }, part].concat());
    parts.collect::<Vec<_>>().join(";")
}

/// Text that only looks guarded is guarded again, so that it comes back as it was.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS)
}
