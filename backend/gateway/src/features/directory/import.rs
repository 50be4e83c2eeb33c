//! What one import says, gathered from its files and checked against itself.

use std::{fmt, sync::Arc};

use mcptt::documents::{self, Document};
use shared::{Agency, Entry, FileKind, ImportedFile, MAX_IMPORT_BYTES};

use super::{
    changes,
    csv::{self, Given, Row},
};
use crate::{
    store::{NameRank, StoredEntry},
    util::sheet::Fault,
};

#[derive(Debug, Default)]
pub(crate) struct Import {
    pub(super) files: Vec<ImportedFile>,
    /// One for each ID, in no order.
    pub(super) rows: Vec<ImportedRow>,
    pub(super) documents: Vec<Arc<Document>>,
    /// Whether it came over XCAP, and so must not bring back what an admin has removed.
    pub(super) is_fetched: bool,
    /// The file of each of `documents`, where they are from files.
    document_files: Vec<String>,
}

/// A [`Row`] in the directory's compact form, with the place where its ID first stood.
#[derive(Debug)]
pub(super) struct ImportedRow {
    pub(super) entry: StoredEntry,
    pub(super) origin: Origin,
    given: Given,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Origin {
    /// The file's place in [`Import::files`].
    file: usize,
    line: usize,
}

#[derive(Debug, thiserror::Error)]
pub(crate) struct FileError {
    file: String,
    line: Option<usize>,
    cause: String,
}

impl Import {
    /// Entries that speak of every field.
    pub(crate) fn of_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        let row = |(line, entry)| {
            ImportedRow::new(Row { entry, given: Given::ALL }, Origin { file: 0, line })
        };
        Self { rows: entries.into_iter().enumerate().map(row).collect(), ..Self::default() }
    }

    /// One entry, whose agency stays as it is unless `has_agency`.
    pub(crate) fn of_entry(entry: Entry, has_agency: bool) -> Self {
        let mut import = Self::of_entries([entry]);
        import.rows.iter_mut().for_each(|row| row.given.agency = has_agency);
        import
    }

    /// Gives each row to an admin's agency, if they have one. An error says what is not theirs to import.
    pub(crate) fn confined_to(mut self, agency: Option<&Agency>) -> Result<Self, String> {
        let Some(agency) = agency else { return Ok(self) };
        if !self.documents.is_empty() {
            return Err("Only an admin with no agency imports the network's documents.".to_owned());
        }
        for imported in &mut self.rows {
            let mut row = imported.to_row();
            if row.entry.agency.get_or_insert_with(|| agency.clone()) != agency {
                return Err(format!("{} cannot be given to another agency.", row.entry.id));
            }
            row.given.agency = true;
            *imported = ImportedRow::new(row, imported.origin);
        }
        Ok(self)
    }

    /// Of two that disagree, the later holds: a server may show each desk something else.
    pub(super) fn of_documents(documents: Vec<Arc<Document>>) -> Self {
        Self { documents, is_fetched: true, ..Self::default() }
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
            let file = self.files.len();
            let take = |line, row| self.rows.push(ImportedRow::new(row, Origin { file, line }));
            let notes = csv::read(bytes, take).map_err(|it| fault(it.line, it.cause))?;
            self.merge_repeated_rows().map_err(|(line, cause)| fault(Some(line), cause))?;
            let name = name.to_owned();
            self.files.push(ImportedFile { name, kind: FileKind::Csv, notes });
        }
        Ok(self)
    }

    /// Leaves one row for each ID. An error has the first line of the newest file that contradicts
    /// an earlier row, and the cause.
    fn merge_repeated_rows(&mut self) -> Result<(), (usize, String)> {
        self.rows.sort_unstable_by(|a, b| (&a.entry.id, a.origin).cmp(&(&b.entry.id, b.origin)));
        let mut first_conflict: Option<(usize, String)> = None;
        self.rows.dedup_by(|later, earlier| {
            let is_repeated = later.entry.id == earlier.entry.id;
            if is_repeated
                && let Err(field) = earlier.absorb(later)
                && first_conflict.as_ref().is_none_or(|(line, _)| later.origin.line < *line)
            {
                let (id, Origin { file, line }) = (&earlier.entry.id, earlier.origin);
                let file = self.files.get(file).map(|file| format!(" of {}", file.name));
                let file = file.unwrap_or_default();
                let cause = format!("{id} is also on line {line}{file}, where {field} differs");
                first_conflict = Some((later.origin.line, cause));
            }
            is_repeated
        });
        first_conflict.map_or(Ok(()), Err)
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

impl ImportedRow {
    fn new(Row { entry, given }: Row, origin: Origin) -> Self {
        Self { entry: StoredEntry::new(entry, NameRank::Operator), origin, given }
    }

    pub(super) fn to_row(&self) -> Row {
        Row { entry: self.entry.to_entry(), given: self.given }
    }

    /// Takes in a later row with the same ID. An error names a field that both rows speak of, and
    /// in which they differ.
    fn absorb(&mut self, later: &Self) -> Result<(), String> {
        let (earlier, later) = (self.to_row(), later.to_row());
        let (entry, other_way) = (later.over(&earlier.entry), earlier.over(&later.entry));
        if let Some(difference) = changes::of_entry(Some(&entry), Some(&other_way)).first() {
            return Err(difference.field.clone());
        }
        *self = Self::new(Row { entry, given: earlier.given.union(later.given) }, self.origin);
        Ok(())
    }
}

impl FileError {
    pub(crate) fn new(file: &str, Fault { line, cause }: Fault) -> Self {
        Self { file: file.to_owned(), line, cause }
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
