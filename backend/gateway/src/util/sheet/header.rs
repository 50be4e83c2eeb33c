//! Finds the header, and with it the separator and the columns.

use super::{
    Column, Fault, quoted,
    records::{Record, Records},
};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// How far down a title, notes and empty rows may push the header.
const LINES_SEARCHED: usize = 100;
const UNKNOWN_COLUMNS_NAMED: usize = 10;

pub(super) struct Header<C> {
    /// For each cell. `None` where the column is not one of ours.
    columns: Vec<Option<C>>,
    separator: char,
}

impl<C: Column> Header<C> {
    /// The first line that names the required columns, and the records below it.
    pub(super) fn find<'a>(
        text: &'a str,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Records<'a>), Fault> {
        let declared = declared_separator(text);
        let mut nearest: Option<(usize, Vec<&str>)> = None;
        let mut rest = text;
        for (line, content) in (1..=LINES_SEARCHED).zip(text.split_inclusive('\n')) {
            for separator in declared.into_iter().chain(SEPARATORS) {
                let mut records = Records { rest, line, separator };
                let Some(Ok(titles)) = records.next() else { continue };
                let columns = titles.cells.iter().map(|title| titled(title)).collect();
                let header = Self { columns, separator };
                let missing = header.missing();
                if missing.is_empty() {
                    header.check_titles(&titles, notes)?;
                    check_preamble::<C>(&text[..text.len() - rest.len()], separator)?;
                    return Ok((header, records));
                }
                let fewest = nearest.as_ref().map_or(C::REQUIRED.len(), |(_, it)| it.len());
                if missing.len() < fewest {
                    nearest = Some((line, missing));
                }
            }
            rest = &rest[content.len()..];
        }
        Err(match nearest {
            Some((line, missing)) => {
                Fault::at(line, format!("the header has no column {}", missing.join(" or ")))
            }
            None if text.trim().is_empty() => Fault::of_file("it is empty"),
            None => {
                let names = Vec::from_iter(C::REQUIRED.iter().map(|it| it.name())).join(", ");
                let (first, last) = names.rsplit_once(", ").unwrap_or_default();
                Fault::at(1, format!("there is no header with the columns {first} and {last}"))
            }
        })
    }

    /// `None` if the file has no such column, or the record ends before it.
    pub(super) fn cell<'a>(&self, record: &'a Record, column: C) -> Option<&'a str> {
        let place = self.columns.iter().position(|it| *it == Some(column))?;
        record.cells.get(place).map(AsRef::as_ref)
    }

    /// As where two files were joined.
    pub(super) fn is_repeated_by(&self, record: &Record) -> bool {
        let is_title = |column| self.cell(record, column).and_then(titled) == Some(column);
        C::ALL.iter().copied().all(|it| is_title(it) || !self.columns.contains(&Some(it)))
    }

    /// Finds the marks that a missing or a stray quote leaves in a record.
    pub(super) fn check_quoting(&self, record: &Record) -> Result<(), String> {
        let separator = self.separator;
        let mut further_lines = record.cells.iter().flat_map(|cell| cell.lines().skip(1));
        if further_lines.any(|line| is_row::<C>(line, separator)) {
            return Err("a cell opens a quote (\") and takes in the entry below".to_owned());
        }
        if record.cells.len() <= self.columns.len() {
            return Ok(());
        }
        let remedy = format!("put quotes around a cell that contains {separator:?}");
        let mut beyond = record.cells.iter().skip(self.columns.len());
        if let Some(cell) = beyond.find(|cell| !cell.trim().is_empty()) {
            return Err(format!("{} is beyond the last column: {remedy}", quoted(cell)));
        }
        // A separator at the end of a row is harmless, unless `Muñoz, José` has pushed it there.
        let mut from_name = record.cells.iter().zip(&self.columns);
        let name = from_name.find(|(_, column)| **column == Some(C::NAME));
        match name.zip(from_name.next()) {
            Some(((name, _), (next, _))) if name.trim() == name && is_after_space(next) => {
                Err(format!("{} seems to be part of the name: {remedy}", quoted(next)))
            }
            _ => Ok(()),
        }
    }

    fn missing(&self) -> Vec<&'static str> {
        let missing = C::REQUIRED.iter().copied().filter(|it| !self.columns.contains(&Some(*it)));
        missing.map(C::name).collect()
    }

    fn check_titles(&self, titles: &Record, notes: &mut Vec<String>) -> Result<(), Fault> {
        let is_double = |column| self.columns.iter().filter(|it| **it == Some(column)).count() > 1;
        if let Some(column) = C::ALL.iter().copied().find(|column| is_double(*column)) {
            let cause = format!("the header has the column {} twice", column.name());
            return Err(Fault::at(titles.line, cause));
        }
        let titles = titles.cells.iter().zip(&self.columns);
        let unknown = titles.filter(|(title, column)| column.is_none() && !title.trim().is_empty());
        let unknown = unknown.take(UNKNOWN_COLUMNS_NAMED);
        notes.extend(unknown.map(|(title, _)| format!("Left out the column {}.", quoted(title))));
        Ok(())
    }
}

/// Excel's first line `sep=;`.
fn declared_separator(text: &str) -> Option<char> {
    let (key, value) = text.lines().next()?.trim_start_matches('"').split_once('=')?;
    value.chars().next().filter(|it| key.eq_ignore_ascii_case("sep") && *it != '"')
}

/// Sorting a sheet with its header leaves entries above that, which must not pass for a title.
fn check_preamble<C: Column>(preamble: &str, separator: char) -> Result<(), Fault> {
    match preamble.lines().position(|line| is_row::<C>(line, separator)) {
        Some(index) => Err(Fault::at(index + 1, "this entry stands above the header")),
        None => Ok(()),
    }
}

fn is_row<C: Column>(line: &str, separator: char) -> bool {
    C::is_row(&Vec::from_iter(line.split(separator).map(|cell| cell.trim().trim_matches('"'))))
}

/// Finds the column with a title. Only letters and digits count, in either case.
fn titled<C: Column>(title: &str) -> Option<C> {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
    }
    C::ALL.iter().copied().find(|column| letters(column.name()).eq(letters(title)))
}

fn is_after_space(cell: &str) -> bool {
    cell.starts_with(' ') && !cell.trim().is_empty()
}
