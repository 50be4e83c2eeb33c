//! Gathers an incident's records into one timeline.

use std::collections::{HashMap, HashSet};

use shared::{
    AccountName, Alert, CallState, EventType, Happening, Incident, IncidentUpdate, MessageId,
    Request, Sighting, Text, Timeline, TimelineEntry, Timestamp, Transmission, VoiceCall,
    batch::{BatchUpdate, Change, Member},
};

use super::{Error, Incidents};
use crate::{
    access::policy::{self, Actor},
    events::audit,
    store::LoggedEvent,
};

/// The limit on each type of record. Positions have four times as much room.
const MAX_RECORDS: u32 = 5000;

/// The types of entry in the log that belong on a timeline.
const LOGGED: [EventType; 8] = [
    EventType::AlertUpdated,
    EventType::CallUpdated,
    EventType::CallBackUpdated,
    EventType::BatchUpdated,
    EventType::TimerUpdated,
    EventType::DeskActed,
    EventType::PatchUpdated,
    EventType::TextUpdated,
];

struct Gathering<'a> {
    actor: &'a Actor,
    incident: &'a Incident,
    entries: Vec<TimelineEntry>,
    texts: HashSet<MessageId>,
    is_complete: bool,
}

impl Incidents {
    pub(crate) async fn timeline(
        &self,
        actor: &Actor,
        incident: Incident,
    ) -> Result<Timeline, Error> {
        self.transmissions.catch_up().await;
        self.writer.catch_up().await;
        let (store, it) = (&self.store, &incident);
        let mut all = Gathering {
            actor,
            incident: it,
            entries: Vec::new(),
            texts: HashSet::new(),
            is_complete: true,
        };
        for update in all.counted(store.updates_of(it, MAX_RECORDS).await?, MAX_RECORDS) {
            all.entries.extend(update.data().map(|data| of_update(update.event.at, data)));
        }
        for request in all.counted(store.requests_of(it, MAX_RECORDS).await?, MAX_RECORDS) {
            all.add(of_request(request));
        }
        let mut radios = Vec::from_iter(it.radios.iter().map(|radio| radio.id.clone()));
        let mut last_of_alert = HashMap::new();
        for logged in all.counted(store.entries_of(it, &LOGGED, MAX_RECORDS).await?, MAX_RECORDS) {
            let Some(entry) = of_logged(&logged) else { continue };
            match logged.data::<Alert>().filter(|_| entry.kind == Happening::Alert) {
                // A radio repeats its alert with each new position.
                Some(alert)
                    if last_of_alert.insert(alert.id, entry.message.clone()).as_ref()
                        == Some(&entry.message) => {}
                Some(alert) if all.sees_alert(&alert, entry.at) => {
                    radios.extend(alert.user.clone().filter(|user| !radios.contains(user)));
                    all.entries.push(TimelineEntry { alert: Some(Box::new(alert)), ..entry });
                }
                Some(_) => {}
                None if entry.kind == Happening::Patch => {
                    all.entries.extend(
                        logged.data().filter(|it| policy::sees_patch(actor, it)).map(|_| entry),
                    );
                }
                None if entry.kind == Happening::Text => all.add_text(entry, logged.data()),
                None => all.add(entry),
            }
        }
        for batch in all.counted(store.roll_calls_of(it, MAX_RECORDS).await?, MAX_RECORDS) {
            let members = store.members(batch.id).await?;
            let missing = members.iter().filter(|member| member.heard_at.is_none());
            let missing = Vec::from_iter(missing.map(Member::label)).join(", ");
            let (heard, count) = (batch.heard_count, batch.member_count);
            let mut words = format!("A roll call began. It has heard from {heard} of {count}.");
            words.extend((heard < count).then(|| format!(" Not heard from: {missing}.")));
            let entry = entry(batch.created_at, Happening::RollCall, Some(batch.dispatcher), words);
            all.add(TimelineEntry { operator: batch.operator, ..entry });
        }
        for talk in all.counted(store.transmissions_of(it, MAX_RECORDS).await?, MAX_RECORDS) {
            if talk.calls.iter().any(|call| all.sees(&call.desk, talk.started_at)) {
                all.entries.push(of_transmission(actor, talk));
            }
        }
        radios.retain(|radio| actor.scope.has_party(radio));
        let sightings = store.sightings_of(it, &radios, 4 * MAX_RECORDS).await?;
        let sightings = all.counted(sightings, 4 * MAX_RECORDS);
        all.entries.extend(sightings.map(of_sighting));

        let Gathering { mut entries, is_complete: complete, .. } = all;
        entries.sort_by_key(|entry| entry.at);
        Ok(Timeline { incident, entries, complete })
    }
}

impl Gathering<'_> {
    /// Notes whether a search has reached its limit, and gives its records oldest first.
    fn counted<T>(&mut self, found: Vec<T>, limit: u32) -> impl Iterator<Item = T> + use<T> {
        self.is_complete &= found.len() < limit as usize;
        found.into_iter().rev()
    }

    fn add(&mut self, entry: TimelineEntry) {
        if entry.desk.as_ref().is_some_and(|desk| self.sees(desk, entry.at)) {
            self.entries.push(entry);
        }
    }

    /// Adds a text once, however many desks have had it, and then only what its own desk must know.
    fn add_text(&mut self, entry: TimelineEntry, text: Option<Text>) {
        let Some(text) = text.filter(|it| self.sees(&it.dispatcher, entry.at)) else { return };
        if text.revision == 1 && self.texts.insert(text.message_id) || text.cause.is_some() {
            self.entries.push(entry);
        }
    }

    fn sees(&self, desk: &AccountName, at: Timestamp) -> bool {
        policy::sees_in_incident(self.actor, self.incident, desk, at)
    }

    fn sees_alert(&self, alert: &Alert, at: Timestamp) -> bool {
        policy::sees_alert(self.actor, alert) || alert.desks.iter().any(|desk| self.sees(desk, at))
    }
}

fn entry(
    at: Timestamp,
    kind: Happening,
    desk: Option<AccountName>,
    message: String,
) -> TimelineEntry {
    let (operator, request, alert, transmission, sighting) = Default::default();
    TimelineEntry { at, kind, desk, operator, message, request, alert, transmission, sighting }
}

fn of_update(
    at: Timestamp,
    IncidentUpdate { by, message, is_note, .. }: IncidentUpdate,
) -> TimelineEntry {
    let kind = if is_note { Happening::Note } else { Happening::Incident };
    TimelineEntry { operator: Some(by), ..entry(at, kind, None, message) }
}

fn of_request(request: Request) -> TimelineEntry {
    let mut words = format!("The {}: {}.", audit::subject(&request), request.state);
    words.extend(request.cause.map(|cause| format!(" {}", cause.message)));
    words.extend(request.note.map(|note| format!(" Note: {note}")));
    let entry = entry(request.created_at, Happening::Request, Some(request.dispatcher), words);
    TimelineEntry { operator: request.operator, request: Some(request.id), ..entry }
}

/// Words an entry of the log as the audit does, unless another line of the timeline says as much.
fn of_logged(logged: &LoggedEvent) -> Option<TimelineEntry> {
    let (mut operator, message) = audit::tell(logged)?;
    let (kind, desk) = match logged.kind? {
        EventType::AlertUpdated => (Happening::Alert, logged.data::<Alert>()?.owner),
        EventType::CallUpdated => {
            let call =
                logged.data::<VoiceCall>().filter(|call| call.state != CallState::Ringing)?;
            operator = call.operator.filter(|_| call.state == CallState::Active);
            (Happening::Call, Some(call.dispatcher))
        }
        EventType::BatchUpdated => {
            let is_mark = |it: &BatchUpdate| matches!(it.change, Change::Heard | Change::Unmarked);
            (Happening::RollCall, Some(logged.data().filter(is_mark)?.batch.dispatcher))
        }
        EventType::CallBackUpdated => (Happening::Call, logged.account.clone()),
        EventType::PatchUpdated => (Happening::Patch, logged.account.clone()),
        EventType::TextUpdated => (Happening::Text, logged.account.clone()),
        EventType::TimerUpdated => (Happening::Timer, logged.account.clone()),
        _ => (Happening::Act, logged.account.clone()),
    };
    Some(TimelineEntry { operator, ..entry(logged.event.at, kind, desk, message) })
}

fn of_transmission(actor: &Actor, it: Transmission) -> TimelineEntry {
    let seconds = f64::from(it.duration_ms) / 1000.0;
    let marks = [
        (it.emergency, ", emergency"),
        (it.cut_off, ", cut off"),
        (!it.recorded, ", not recorded"),
    ];
    let marks =
        String::from_iter(marks.into_iter().filter_map(|(holds, words)| holds.then_some(words)));
    let words = format!("{} to {}, {seconds:.1} s{marks}.", it.talker_label(), it.target_label());
    let entry = entry(it.started_at, Happening::Transmission, it.spoken_by.clone(), words);
    TimelineEntry { transmission: policy::transmission_for(actor, it).map(Box::new), ..entry }
}

fn of_sighting(it: Sighting) -> TimelineEntry {
    let words =
        format!("{} was at {:.5}, {:.5}.", it.label(), it.position.latitude, it.position.longitude);
    TimelineEntry {
        sighting: Some(it.clone()),
        ..entry(it.position.at, Happening::Position, None, words)
    }
}
