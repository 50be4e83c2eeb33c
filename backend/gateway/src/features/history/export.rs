//! The history as a file, made a page at a time.

use anyhow::Result;
use futures_util::{Stream, stream};
use serde::Serialize;
use shared::{
    Alert, AuditEntry, Request, Review, Reviewable, TimelineEntry, VoiceCall,
    batch::{Batch, Member},
};

use crate::{store, util::sheet::guard};

/// The rows that are read at once.
pub(crate) const PAGE: u32 = 1000;

/// The columns of a CSV file, each with its title and how a cell is written.
pub(crate) type Columns<T> = &'static [(&'static str, fn(&T) -> Option<String>)];

/// A line of `requests.jsonl`: the request as the API gives it, with one more field.
#[derive(Serialize, utoipa::ToSchema)]
pub(crate) struct ExportedRequest {
    #[serde(flatten)]
    request: Request,
    review: Option<Review>,
}

pub(crate) const REQUESTS: Columns<Reviewable> = &[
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
    ("operator", |it| text(Some(it.request.operator()))),
    ("incident", |it| text(it.request.incident)),
    ("alias", |it| text(Some(&it.request.alias.as_ref()?.id))),
];

pub(crate) const CALLS: Columns<VoiceCall> = &[
    ("id", |it| text(Some(it.id))),
    ("created_at", |it| text(Some(it.created_at))),
    ("answered_at", |it| text(it.answered_at)),
    ("ended_at", |it| text(it.ended_at)),
    ("dispatcher", |it| text(Some(&it.dispatcher))),
    ("operator", |it| text(it.operator.as_ref())),
    ("kind", |it| text(Some(it.kind))),
    ("direction", |it| text(Some(it.direction))),
    ("caller", |it| text(it.caller.as_ref())),
    ("caller_name", |it| it.caller_name.clone()),
    ("target", |it| text(it.target.as_ref())),
    ("target_name", |it| it.target_name.clone()),
    ("condition", |it| text(it.condition)),
    ("listen", |it| text(Some(it.listen))),
    ("state", |it| text(Some(it.state))),
    ("cause", |it| Some(it.cause.as_ref()?.message.clone())),
    ("caller_alias", |it| text(Some(&it.caller_alias.as_ref()?.id))),
    ("target_alias", |it| text(Some(&it.target_alias.as_ref()?.id))),
];

pub(crate) const TEXTS: Columns<shared::Text> = &[
    ("id", |it| text(Some(it.id))),
    ("created_at", |it| text(Some(it.created_at))),
    ("dispatcher", |it| text(Some(&it.dispatcher))),
    ("operator", |it| text(it.operator.as_ref())),
    ("from", |it| text(Some(&it.from.id))),
    ("from_name", |it| it.from.name.clone()),
    ("to", |it| text(Some(&it.to.id))),
    ("to_name", |it| it.to.name.clone()),
    ("content", |it| text(Some(it.content))),
    ("text", |it| Some(it.text.clone())),
    ("state", |it| text(Some(it.state))),
    ("receipts", |it| {
        Some(
            Vec::from_iter(
                it.receipts.iter().map(|it| format!("{}: {}", it.user.label(), it.state)),
            )
            .join("; "),
        )
    }),
];

pub(crate) const ALERTS: Columns<Alert> = &[
    ("id", |it| text(Some(it.id))),
    ("raised_at", |it| text(Some(it.raised_at))),
    ("acknowledged_at", |it| text(it.first_acknowledged_at.or(it.acknowledged_at))),
    ("ended_at", |it| text(it.ended_at)),
    ("user", |it| text(it.user.as_ref())),
    ("user_name", |it| it.user_name.clone()),
    ("group", |it| text(it.group.as_ref())),
    ("group_name", |it| it.group_name.clone()),
    ("timer", |it| text(it.timer)),
    ("owner", |it| text(it.owner.as_ref().or(it.acknowledged_by.as_ref()))),
    ("desks", |it| Some(Vec::from_iter(it.desks.iter().map(|desk| desk.as_str())).join(" "))),
    ("latitude", |it| text(Some(it.position?.latitude))),
    ("longitude", |it| text(Some(it.position?.longitude))),
    ("cause", |it| Some(it.cause.as_ref()?.message.clone())),
];

pub(crate) const ROLL_CALLS: Columns<(Batch, Member)> = &[
    ("id", |(it, _)| text(Some(it.id))),
    ("created_at", |(it, _)| text(Some(it.created_at))),
    ("dispatcher", |(it, _)| text(Some(&it.dispatcher))),
    ("operator", |(it, _)| text(it.operator.as_ref())),
    ("name", |(it, _)| it.name.clone()),
    ("state", |(it, _)| text(Some(it.state))),
    ("user", |(_, it)| text(Some(&it.user))),
    ("user_name", |(_, it)| it.name.clone()),
    ("request_state", |(_, it)| text(Some(it.request.as_ref()?.state))),
    ("transmitted_at", |(_, it)| text(it.transmitted_at)),
    ("heard_at", |(_, it)| text(it.heard_at)),
];

pub(crate) const AUDIT: Columns<AuditEntry> = &[
    ("seq", |it| text(Some(it.seq))),
    ("at", |it| text(Some(it.at))),
    ("type", |it| text(Some(&it.kind))),
    ("who", |it| text(it.who.as_ref())),
    ("account", |it| text(it.account.as_ref())),
    ("message", |it| text(Some(&it.message))),
    ("hash", |it| text(Some(&it.hash))),
];

pub(crate) const TIMELINE: Columns<TimelineEntry> = &[
    ("at", |it| text(Some(it.at))),
    ("type", |it| text(Some(it.kind))),
    ("desk", |it| text(it.desk.as_ref())),
    ("operator", |it| text(it.operator.as_ref())),
    ("message", |it| text(Some(&it.message))),
    ("request", |it| text(it.request)),
    ("transmission", |it| text(Some(it.transmission.as_ref()?.id))),
    ("latitude", |it| text(Some(it.sighting.as_ref()?.position.latitude))),
    ("longitude", |it| text(Some(it.sighting.as_ref()?.position.longitude))),
];

/// Streams an export. `read` gives the rows after a place, each with its own, and none at the end.
/// It is called when the last page has been taken, so a slow reader holds no connection to the database.
pub(crate) fn pages<C, T, F>(
    read: impl Fn(Option<C>) -> F,
    write: impl Fn(bool, Vec<T>) -> Result<Vec<u8>> + Copy,
) -> impl Stream<Item = Result<Vec<u8>>>
where
    C: Copy,
    F: Future<Output = Result<Vec<(C, T)>, store::Error>>,
{
    stream::try_unfold(Some(None), move |place: Option<Option<C>>| {
        let reading = place.map(|before| (before.is_none(), read(before)));
        async move {
            let Some((is_first, rows)) = reading else { return Ok(None) };
            let (places, rows): (Vec<_>, _) = rows.await?.into_iter().unzip();
            Ok(Some((write(is_first, rows)?, places.last().copied().map(Some))))
        }
    })
}

pub(crate) fn csv<T>(columns: Columns<T>, is_first: bool, rows: &[T]) -> Result<Vec<u8>> {
    // Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    let bytes = Vec::from(if is_first { "\u{FEFF}" } else { "" });
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(bytes);
    if is_first {
        writer.write_record(columns.iter().map(|(name, _)| name))?;
    }
    for row in rows {
        let cells = columns.iter().map(|(_, cell)| cell(row).unwrap_or_default());
        writer.write_record(cells.map(|cell| harmless(&cell)))?;
    }
    Ok(writer.into_inner()?)
}

pub(crate) fn json_lines(rows: Vec<Reviewable>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for Reviewable { request, review } in rows {
        serde_json::to_writer(&mut bytes, &ExportedRequest { request, review })?;
        bytes.push(b'\n');
    }
    Ok(bytes)
}

fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

/// Guards each piece of a cell against being run as a formula. A spreadsheet that expects another
/// separator misreads the quotes, and may then start a cell after any line break, tab or quote.
fn harmless(cell: &str) -> String {
    // A western longitude is a number, which no spreadsheet runs.
    if cell.contains('.') && cell.strip_prefix('-').is_some_and(|it| it.parse::<f64>().is_ok()) {
        return cell.to_owned();
    }
    cell.split_inclusive(['\r', '\n', '\t', '"']).map(guard).collect()
}
