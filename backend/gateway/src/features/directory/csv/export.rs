//! Writes a file that a spreadsheet opens as text, and that imports as no change.

use shared::{Agency, Entry, SipUri};

use super::Column;
use crate::util::sheet::{Column as _, guard};

/// The file has the column `agency` only if some entry has one.
pub(crate) fn export(entries: impl Iterator<Item = Entry> + Clone) -> csv::Result<Vec<u8>> {
    let has_agencies = entries.clone().any(|entry| entry.agency.is_some());
    let columns = Column::ALL.iter().filter(|it| has_agencies || **it != Column::Agency);
    // Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    let mut file = Vec::from("\u{FEFF}");
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(&mut file);
    writer.write_record(columns.clone().map(|column| column.name()))?;
    for entry in entries {
        writer.write_record(columns.clone().map(|column| match column {
            Column::Type => entry.kind.to_string(),
            Column::McpttId => guard(entry.id.as_str()),
            Column::Name => guard(&entry.name),
            Column::CallSign => guard(entry.call_sign.as_deref().unwrap_or_default()),
            Column::Tags => guard(&entry.tags.join(", ")),
            Column::Psi => guard(entry.psi.as_ref().map_or("", SipUri::as_str)),
            Column::Agency => guard(entry.agency.as_ref().map_or("", Agency::as_str)),
        }))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(file)
}
