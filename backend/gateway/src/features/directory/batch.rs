//! What one import says, gathered from its files and checked against itself.

use std::{
    collections::{HashMap, hash_map::Entry as Slot},
    fmt,
    sync::Arc,
};

use mcptt::documents::{self, Document};
use shared::{Entry, FileKind, ImportedFile, MAX_IMPORT_BYTES, McpttId};

use super::{
    changes,
    csv::{self, Row},
};

#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(super) files: Vec<ImportedFile>,
    /// One for each ID.
    pub(super) rows: Vec<Row>,
    pub(super) documents: Vec<Arc<Document>>,
    first_seen: HashMap<McpttId, Origin>,
    /// The file of each of `documents`, where they are from files.
    document_files: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) struct FileError {
    file: String,
    line: Option<usize>,
    cause: String,
}

#[derive(Debug)]
struct Origin {
    /// Places in `rows` and `files`.
    row: usize,
    file: usize,
    line: usize,
}

impl Batch {
    /// Entries that speak of every field.
    pub(crate) fn of_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        Self { rows: entries.into_iter().map(Row::from).collect(), ..Self::default() }
    }

    /// Of two that disagree, the later holds: a server may show each desk something else.
    pub(super) fn of_documents(documents: Vec<Arc<Document>>) -> Self {
        Self { documents, ..Self::default() }
    }

    /// Tells the kind of file by its content.
    pub(crate) fn with_file(mut self, name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        let fault = |line, cause| FileError { file: name.to_owned(), line, cause };
        if bytes.len() > MAX_IMPORT_BYTES {
            return Err(fault(None, format!("it is larger than {} MiB", MAX_IMPORT_BYTES >> 20)));
        }
        if is_xml(bytes) {
            let reading = documents::read(bytes, None)
                .map_err(|error| fault(None, format!("the document {error}")))?;
            let (kind, notes) = (reading.document.kind(), reading.notes);
            self.add_document(name, reading.document).map_err(|cause| fault(None, cause))?;
            self.files.push(ImportedFile { name: name.to_owned(), kind, notes });
        } else {
            let sheet = csv::read(bytes).map_err(|it| fault(it.line, it.cause))?;
            for (line, row) in sheet.rows {
                self.add_row(line, row).map_err(|cause| fault(Some(line), cause))?;
            }
            let (name, notes) = (name.to_owned(), sheet.notes);
            self.files.push(ImportedFile { name, kind: FileKind::Csv, notes });
        }
        Ok(self)
    }

    /// An ID may come again if nothing that both rows speak of differs.
    fn add_row(&mut self, line: usize, row: Row) -> Result<(), String> {
        let origin = match self.first_seen.entry(row.entry.id.clone()) {
            Slot::Occupied(slot) => slot.into_mut(),
            Slot::Vacant(slot) => {
                slot.insert(Origin { row: self.rows.len(), file: self.files.len(), line });
                self.rows.push(row);
                return Ok(());
            }
        };
        let earlier = &mut self.rows[origin.row];
        let (merged, other_way) = (row.over(&earlier.entry), earlier.over(&row.entry));
        if let Some(difference) = changes::of_entry(Some(&merged), Some(&other_way)).first() {
            let file = self.files.get(origin.file).map(|file| format!(" of {}", file.name));
            let (id, line, file) = (&merged.id, origin.line, file.unwrap_or_default());
            return Err(format!(
                "{id} is also on line {line}{file}, where {} differs",
                difference.field
            ));
        }
        earlier.entry = merged;
        earlier.has_call_sign |= row.has_call_sign;
        earlier.has_tags |= row.has_tags;
        earlier.has_psi |= row.has_psi;
        Ok(())
    }

    fn add_document(&mut self, file: &str, document: Document) -> Result<(), String> {
        for (earlier, its_file) in self.documents.iter().zip(&self.document_files) {
            if let Some(subject) = disagreement(earlier, &document) {
                return Err(format!("it disagrees with {its_file} about {subject}"));
            }
        }
        self.documents.push(Arc::new(document));
        self.document_files.push(file.to_owned());
        Ok(())
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

/// Looks past byte-order marks, white space and UTF-16's zeros. A title such as `<Draft>` above a
/// CSV header is not XML: a document ends with a tag, or is one that was cut short.
fn is_xml(bytes: &[u8]) -> bool {
    let marks = || bytes.iter().copied().filter(u8::is_ascii_graphic);
    let first_tag: Vec<u8> = marks().take_while(|byte| *byte != b'>').take(1024).collect();
    let has_xml_syntax = first_tag.iter().any(|byte| b"=?!".contains(byte));
    first_tag.starts_with(b"<") && (has_xml_syntax || marks().next_back() == Some(b'>'))
}

fn disagreement(one: &Document, other: &Document) -> Option<String> {
    match (one, other) {
        (Document::Profile(one), Document::Profile(other)) => {
            (one.user.id == other.user.id && one != other).then(|| one.user.id.to_string())
        }
        (Document::Groups(these), Document::Groups(those)) => these
            .iter()
            .find(|one| those.iter().any(|other| one.party.id == other.party.id && *one != other))
            .map(|group| group.party.id.to_string()),
        (Document::ServiceConfiguration(one), Document::ServiceConfiguration(other)) => {
            (one != other).then(|| "the priorities".to_owned())
        }
        _ => None,
    }
}
