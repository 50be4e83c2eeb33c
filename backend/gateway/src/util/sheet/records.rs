//! Splits text into records and cells (RFC 4180).
//!
//! The `csv` crate does not serve here. It takes all that follows an unclosed quote for one cell,
//! which would lose the rest of a file in silence, and it knows no quotes after padding.

use std::borrow::Cow;

use super::Fault;

/// More than a spreadsheet can have.
const MAX_CELLS: usize = 20_000;

pub(super) struct Record<'a> {
    /// The one that it starts on, from 1.
    pub(super) line: usize,
    pub(super) cells: Vec<Cow<'a, str>>,
}

/// The records of a text whose lines end in `\n` or `\r\n`. Nothing follows a fault.
pub(super) struct Records<'a> {
    pub(super) rest: &'a str,
    pub(super) line: usize,
    pub(super) separator: char,
}

impl Record<'_> {
    pub(super) fn is_blank(&self) -> bool {
        self.filled().next().is_none()
    }

    /// With an @ it may be an entry whose first cell happens to start so.
    pub(super) fn is_comment(&self) -> bool {
        self.filled().next().is_some_and(|cell| cell.starts_with('#'))
            && !self.filled().any(|cell| cell.contains('@'))
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.record().inspect_err(|_| self.rest = ""))
    }
}

impl<'a> Records<'a> {
    fn record(&mut self) -> Result<Record<'a>, Fault> {
        let mut record = Record { line: self.line, cells: Vec::new() };
        while record.cells.len() < MAX_CELLS {
            record.cells.push(self.cell()?);
            match self.rest.strip_prefix(self.separator) {
                Some(rest) => self.rest = rest,
                None => {
                    self.rest = self.rest.strip_prefix('\n').unwrap_or_default();
                    self.line += 1;
                    return Ok(record);
                }
            }
        }
        Err(Fault::at(record.line, format!("it has more than {MAX_CELLS} cells")))
    }

    /// Stops before the separator or the line's end.
    fn cell(&mut self) -> Result<Cow<'a, str>, Fault> {
        let ends = [self.separator, '\n'];
        let is_padding = |c: char| c.is_whitespace() && !ends.contains(&c);
        if let Some(opened) = self.rest.trim_start_matches(is_padding).strip_prefix('"') {
            let unclosed =
                || Fault::at(self.line, "a cell opens a quote (\") and does not close it");
            let (inside, after) = split_at_closing_quote(opened).ok_or_else(unclosed)?;
            let after = after.trim_start_matches(is_padding);
            if after.is_empty() || after.starts_with(ends) {
                self.line += inside.matches('\n').count();
                self.rest = after;
                return Ok(inside.replace("\"\"", "\"").replace('\r', "").into());
            }
            // Otherwise the quotes are part of the text, as in `"Red" Adair`.
            if inside.contains(ends) {
                return Err(unclosed());
            }
        }
        let (cell, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        self.rest = rest;
        Ok(cell.trim_end_matches('\r').into())
    }
}

fn split_at_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    loop {
        let quote = from + text[from..].find('"')?;
        let after = &text[quote + 1..];
        if !after.starts_with('"') {
            return Some((&text[..quote], after));
        }
        from = quote + 2;
    }
}
