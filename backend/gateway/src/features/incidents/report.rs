//! An incident as a page that prints, and that needs nothing beside it but its sound.

use std::collections::HashMap;

use html_escape::encode_safe as escape;
use shared::{AccountName, Happening, Named, Timeline, TimelineEntry, Timestamp, TransmissionId};

const STYLE: &str = "body { margin: 2rem; font: 10pt/1.4 sans-serif }
table { width: 100%; border-collapse: collapse }
th, td { padding: 0.2rem 0.5rem; border-bottom: 1px solid #bbb; text-align: left; vertical-align: top }
tr { break-inside: avoid } td:first-child { white-space: nowrap } td:last-child { white-space: pre-wrap }
dl { display: grid; grid-template-columns: max-content auto; gap: 0.2rem 1rem } dt { font-weight: bold } dd { margin: 0 }
.alert { font-weight: bold }";

/// Writes the report. `sounds` has the file of each transmission whose sound is in the export.
pub(super) fn write(
    Timeline { incident, entries, .. }: &Timeline,
    sounds: &HashMap<TransmissionId, String>,
    (by, at): (&AccountName, Timestamp),
) -> String {
    let names = |parties: &[Named]| Vec::from_iter(parties.iter().map(Named::label)).join(", ");
    let (positions, entries): (Vec<_>, Vec<_>) =
        entries.iter().partition(|it| it.kind == Happening::Position);
    let facts = [
        ("From", incident.from.to_string()),
        ("To", incident.to.map_or("still open".to_owned(), |to| to.to_string())),
        ("Groups", names(&incident.groups)),
        ("Radios", names(&incident.radios)),
        ("Desks", Vec::from_iter(incident.desks.iter().map(AccountName::as_str)).join(", ")),
        ("Opened by", format!("{} at {}", incident.opened_by, incident.created_at)),
        ("Exported by", format!("{by} at {at}")),
        ("Positions", format!("{}, which timeline.csv lists", positions.len())),
    ];
    let facts =
        facts.map(|(term, text)| format!("<dt>{term}</dt><dd>{}</dd>\n", escape(&text))).concat();
    let rows = String::from_iter(entries.into_iter().map(|entry| row(entry, sounds)));
    let title = format!("Incident {}", escape(&incident.label()));
    format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><title>{title}</title><style>{STYLE}</style>\n\
         <h1>{title}</h1>\n<dl>\n{facts}</dl>\n<table><thead><tr><th>Time (UTC)<th>Type<th>Desk<th>By<th>What happened</thead>\n\
         {rows}</table></html>\n"
    )
}

fn row(entry: &TimelineEntry, sounds: &HashMap<TransmissionId, String>) -> String {
    let TimelineEntry { at, kind, desk, operator, message, transmission, .. } = entry;
    let [desk, operator] =
        [desk, operator].map(|name| name.as_ref().map_or("", AccountName::as_str));
    let sound = transmission.as_ref().and_then(|it| sounds.get(&it.id));
    let sound = sound.map(|file| format!(" <a href=\"{file}\">{file}</a>")).unwrap_or_default();
    format!(
        "<tr class=\"{kind}\"><td>{at}<td>{kind}<td>{desk}<td>{operator}<td>{}{sound}</tr>\n",
        escape(message)
    )
}
