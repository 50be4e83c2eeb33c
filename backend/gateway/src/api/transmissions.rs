//! `/transmissions`: the talker log and its sound.

use std::convert::Infallible;

use anyhow::Context;
use axum::{
    Json,
    body::Body,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::StreamExt;
use media::Coded;
use shared::{Act, CallId, InvalidField, Page, Transmission, TransmissionFilter, TransmissionId};

use super::{
    App, Result, Routes, State,
    caller::{Caller, Live},
    exports::download,
    extract::{Id, Query},
    paging::{PageQuery, Paging},
    problem::ApiError,
    route::{Route, get},
};
use crate::{
    access::policy::{self, Actor, ControlRoom},
    events::audit,
    features::transmissions::{self, wav::Wav},
};

const WAV: &str = "audio/wav";
const AMR_WB: &str = "audio/amr-wb";
const EXPORT: &str = "transmissions.wav";
const MOST_EXPORTED: u32 = 2000;
const MOST_EXPORTED_MS: u64 = 2 * 3600 * 1000;

pub(super) fn routes() -> Routes {
    let sound = |route: Route, media_type| {
        let route = route.problem(404, "`not_found` or `not_recorded`.");
        route.problem(409, "`recording_unreadable`.").file(media_type)
    };
    vec![
        get("/transmissions", list, "Search the talker log, newest first"),
        get("/calls/{id}/transmissions", list_of_call, "List a call's transmissions, newest first"),
        sound(get("/transmissions/{id}/audio.wav", wav, "Export a transmission's sound"), WAV)
            .note("The file is 16 kHz, mono and 16 bits. A dispatcher gets what their desk heard."),
        sound(get("/transmissions/{id}/audio.amr", play, "Fetch a transmission's sound to play it"), AMR_WB)
            .note("The file is that of RFC 4867 5, in which a `SPEECH_LOST` frame marks a gap. A supervisor's playback is audited."),
        sound(get("/exports/transmissions.wav", export, "Export the recordings that match, oldest first"), WAV)
            .note("Half a second of silence parts them, and a cue point names each. A file holds up to 2,000 and two hours."),
    ]
}

async fn list(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<TransmissionFilter>,
) -> Result<Json<Page<Transmission>>> {
    let paging = Paging::new(filter.limit, filter.cursor.as_deref())?;
    page(&app, &caller.actor, filter, paging).await
}

async fn list_of_call(
    app: State,
    caller: Caller<ControlRoom>,
    Id(id): Id<CallId>,
    Query(query): Query<PageQuery>,
) -> Result<Json<Page<Transmission>>> {
    let paging = query.paging()?;
    super::calls::visible(&app, &caller.actor, id).await?;
    page(&app, &caller.actor, TransmissionFilter { call: Some(id), ..Default::default() }, paging)
        .await
}

async fn play(
    app: State,
    Live(caller): Live<ControlRoom>,
    Id(id): Id<TransmissionId>,
) -> Result<Response> {
    let (record, frames) = app.transmissions.sound(&caller.actor, id).await?;
    if !policy::replays(&caller.actor) {
        audit::playing(&app.store, caller.actor.name(), &record).await?;
    }
    Ok(([(header::CONTENT_TYPE, AMR_WB)], [Coded::FILE_MAGIC, &frames].concat()).into_response())
}

async fn wav(
    app: State,
    Live(caller): Live<ControlRoom>,
    Id(id): Id<TransmissionId>,
) -> Result<Response> {
    let (record, frames) = app.transmissions.sound(&caller.actor, id).await?;
    let (name, by) = (format!("transmission-{id}.wav"), caller.actor.name());
    if policy::replays(&caller.actor) {
        // A replay must work while the database is away, so its entry may have to wait.
        let parties = [&record.talker, &record.target]
            .into_iter()
            .flatten()
            .map(|id| app.directory.named(id));
        app.acts.record(
            caller.actor.names(),
            Act::ExportSound,
            parties.collect(),
            format!("Exported {name}: {}.", record.subject()),
        );
    } else {
        audit::exporting(&app.store, Some(by), &name, "").await?;
    }
    let mut wav = Wav::default();
    wav.add(&frames, None);
    Ok(send(&name, wav))
}

async fn export(
    app: State,
    caller: Caller<ControlRoom>,
    Query(filter): Query<TransmissionFilter>,
) -> Result<Response> {
    let filter = TransmissionFilter { limit: None, cursor: None, ..filter };
    let query = serde_urlencoded::to_string(&filter).context("cannot write a filter")?;
    let mut found = search(&app, &caller.actor, filter, None, MOST_EXPORTED + 1).await?;
    let is_too_many = found.len() > MOST_EXPORTED as usize;
    found.retain(|it| it.recorded);
    if is_too_many
        || found.iter().map(|it| u64::from(it.duration_ms)).sum::<u64>() > MOST_EXPORTED_MS
    {
        return Err(InvalidField::new(
            "from",
            "leaves more than 2,000 transmissions or two hours of sound",
        )
        .into());
    }
    if found.is_empty() {
        return Err(ApiError::new(StatusCode::NOT_FOUND, "not_recorded", "No recording matches."));
    }
    let mut wav = Wav::default();
    for Transmission { id, .. } in found.iter().rev() {
        let (record, frames) = app.transmissions.sound(&caller.actor, *id).await?;
        wav.add(&frames, Some(label(&record)));
    }
    audit::exporting(&app.store, Some(caller.actor.name()), EXPORT, &query).await?;
    Ok(send(EXPORT, wav))
}

async fn page(
    app: &App,
    actor: &Actor,
    filter: TransmissionFilter,
    paging: Paging<TransmissionId>,
) -> Result<Json<Page<Transmission>>> {
    let found = search(app, actor, filter, paging.after, paging.rows_to_read()).await?;
    Ok(Json(paging.page(found.into_iter().map(|it| (it.id, it)))))
}

async fn search(
    app: &App,
    actor: &Actor,
    filter: TransmissionFilter,
    before: Option<TransmissionId>,
    limit: u32,
) -> Result<Vec<Transmission>> {
    let among = policy::narrow(actor, filter.desk.as_ref());
    app.transmissions.catch_up().await;
    let found = app.store.transmissions(&filter, &among, before, limit).await?;
    Ok(found.into_iter().filter_map(|it| policy::transmission_for(actor, it)).collect())
}

/// Names a transmission in an export, with whatever its sound cannot show.
fn label(it: &Transmission) -> String {
    let missing = it.lost_ms + it.unrecorded_ms;
    let gap = format!("{missing} ms missing");
    let marks = [
        (true, &*it.subject()),
        (it.emergency, "emergency"),
        (it.cut_off, "cut off"),
        (missing > 0, &gap),
    ]
    .map(|(holds, words)| holds.then(|| words.to_owned()));
    Vec::from_iter(marks.into_iter().flatten()).join(", ")
}

fn send(name: &str, wav: Wav) -> Response {
    let (length, bytes) = wav.into_stream();
    let mut response = download(name, WAV, Body::from_stream(bytes.map(Ok::<_, Infallible>)));
    response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
    response
}

impl From<transmissions::Error> for ApiError {
    fn from(error: transmissions::Error) -> Self {
        use transmissions::Error::*;
        match error {
            NoSuch => Self::not_found(error),
            NotRecorded => Self::new(StatusCode::NOT_FOUND, "not_recorded", error),
            Unreadable(_) => Self::new(StatusCode::CONFLICT, "recording_unreadable", error),
            Store(error) => error.into(),
        }
    }
}
