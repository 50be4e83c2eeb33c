//! The history as a file, made a page at a time.

use anyhow::Result;
use futures_util::{Stream, stream};
use serde::Serialize;
use shared::{Request, RequestFilter, Review, Reviewable};

use crate::{features::directory::csv::guard, store::Store};

const PAGE: u32 = 1000;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Csv,
    JsonLines,
}

/// A line of JSON: the request as the API gives it, with one more field.
#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    request: &'a Request,
    review: &'a Option<Review>,
}

type Cell = fn(&Reviewable) -> Option<String>;

const COLUMNS: &[(&str, Cell)] = &[
    ("id", |it| text(Some(it.request.id))),
    ("created_at", |it| text(Some(it.request.created_at))),
    ("updated_at", |it| text(Some(it.request.updated_at))),
    ("dispatcher", |it| text(Some(&it.request.dispatcher))),
    ("kind", |it| text(Some(it.request.kind))),
    ("remote_user", |it| text(Some(&it.request.remote_user))),
    ("remote_user_name", |it| it.request.remote_user_name.clone()),
    ("target", |it| text(it.request.target.as_ref())),
    ("target_name", |it| it.request.target_name.clone()),
    ("notify", |it| text(Some(it.request.notify))),
    ("priority", |it| text(it.request.priority.as_ref())),
    ("commencement", |it| text(it.request.commencement)),
    ("urgency", |it| text(it.request.urgency)),
    ("verify_affiliation", |it| text(Some(it.request.verify_affiliation))),
    ("note", |it| it.request.note.clone()),
    ("state", |it| text(Some(it.request.state))),
    ("cause_code", |it| Some(it.request.cause.as_ref()?.code.to_string())),
    ("cause", |it| Some(it.request.cause.as_ref()?.message.clone())),
    ("sip_status", |it| text(it.request.cause.as_ref()?.sip_status)),
    ("warning", |it| text(it.request.cause.as_ref()?.warning)),
    ("review", |it| text(it.state())),
    ("reviewed_by", |it| text(Some(&it.review.as_ref()?.by))),
    ("reviewed_at", |it| text(Some(it.review.as_ref()?.at))),
    ("review_comment", |it| Some(it.review.as_ref()?.comment.clone())),
];

/// Streams the export. Each page is read when the last has been taken, so a slow reader holds no
/// connection to the database. Without a filter, the file has no requests.
pub(crate) fn pages(
    store: Store,
    filter: Option<RequestFilter>,
    format: Format,
) -> impl Stream<Item = Result<Vec<u8>>> {
    stream::try_unfold(Some((store, filter, None)), move |state| async move {
        let Some((store, filter, before)) = state else { return Ok(None) };
        let rows = match &filter {
            Some(filter) => store.search(filter).await?.page(before, PAGE).await?,
            None => Vec::new(),
        };
        let bytes = format.write(before.is_none(), rows.iter().map(|(_, row)| row))?;
        let last = rows.get(PAGE as usize - 1).map(|(place, _)| *place);
        Ok(Some((bytes, last.map(|last| (store, filter, Some(last))))))
    })
}

impl Format {
    pub(crate) fn file_name(self) -> &'static str {
        match self {
            Self::Csv => "requests.csv",
            Self::JsonLines => "requests.jsonl",
        }
    }

    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::JsonLines => "application/jsonl; charset=utf-8",
        }
    }

    fn write<'a>(
        self,
        is_first: bool,
        rows: impl Iterator<Item = &'a Reviewable>,
    ) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self {
            Self::JsonLines => {
                for Reviewable { request, review } in rows {
                    serde_json::to_writer(&mut bytes, &Line { request, review })?;
                    bytes.push(b'\n');
                }
            }
            Self::Csv => {
                // Without the byte-order mark, Excel reads UTF-8 as the system's code page.
                bytes.extend(if is_first { "\u{FEFF}" } else { "" }.as_bytes());
                let mut writer = csv::WriterBuilder::new()
                    .terminator(csv::Terminator::CRLF)
                    .from_writer(&mut bytes);
                if is_first {
                    writer.write_record(COLUMNS.iter().map(|(name, _)| name))?;
                }
                for row in rows {
                    let cells = COLUMNS.iter().map(|(_, cell)| cell(row).unwrap_or_default());
                    writer.write_record(cells.map(|cell| harmless(&cell)))?;
                }
                writer.flush()?;
            }
        }
        Ok(bytes)
    }
}

fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

/// Guards each piece of a cell against being run as a formula. A spreadsheet that expects another
/// separator misreads the quotes, and may then start a cell after any line break, tab or quote.
fn harmless(cell: &str) -> String {
    cell.split_inclusive(['\r', '\n', '\t', '"']).map(guard).collect()
}
