//! Words each entry of the log as who did it and one sentence.

use serde::de::DeserializeOwned;
use serde_json::Value;
use shared::{
    AccountName, AccountUpdate, AffiliationRecord, Alert, AuditEntry, CallBack, DeskAct,
    DirectoryUpdate, EventType, ExportRecord, FailedSignIns, Kind, McpttId, Playback,
    PrunedRecordings, Pruning, RemoteRequest, Request, Reviewable, SessionRecord, Sighting,
    SignInMethod, StoredRecordings, Timer, UnmatchedMessage, Verdict, VoiceCall,
    batch::{BatchUpdate, Change, Member},
};

use crate::store::LoggedEvent;

pub(crate) fn entry(logged: LoggedEvent, hash: &[u8]) -> AuditEntry {
    let (who, message) = tell(&logged).unwrap_or_else(|| tell_plainly(&logged));
    let LoggedEvent { event, account, request, .. } = logged;
    let (seq, at, kind, hash) = (event.seq, event.at, event.kind, hex::encode(hash));
    AuditEntry { seq, at, kind, who, account, request, message, hash }
}

fn tell(logged: &LoggedEvent) -> Option<(Option<AccountName>, String)> {
    Some(match logged.kind? {
        EventType::RequestUpdated => {
            let (request, step) = (data::<Request>(logged)?, logged.event.step.as_ref()?);
            let mut words = format!("The {}: {}", subject(&request), step.message);
            let is_new = request.revision <= 1;
            if let Some(note) = request.note.filter(|_| is_new) {
                words += &format!(" Note: {note}");
            }
            (is_new.then_some(request.dispatcher), words)
        }
        EventType::RequestReviewed => {
            let Reviewable { request, review } = data(logged)?;
            let (review, subject) = (review?, subject(&request));
            let words = match review.verdict {
                Verdict::Justified => format!("Found the {subject} justified: {}", review.comment),
                Verdict::Flagged => format!("Flagged the {subject}: {}", review.comment),
            };
            (Some(review.by), words)
        }
        EventType::RequestKept => {
            let subject = subject(&data::<Reviewable>(logged)?.request);
            (
                None,
                format!("The {subject} is kept beyond the retention period until it is reviewed."),
            )
        }
        EventType::CallUpdated => {
            let call: VoiceCall = data(logged)?;
            let (direction, kind, state) = (call.direction, call.kind, call.state);
            let cause = call.cause.as_ref().map_or(String::new(), |it| format!(" {}", it.message));
            let kind = if call.listen { "listening" } else { kind.as_str() };
            let words =
                format!("The {direction} {kind} call with {}: {state}.{cause}", call.label());
            (Some(call.dispatcher), words)
        }
        EventType::AlertUpdated => {
            let alert: Alert = data(logged)?;
            let user = alert.user_name.as_deref().or(alert.user.as_ref().map(McpttId::short));
            let kind = if alert.timer.is_some() { "check-in alarm" } else { "emergency alert" };
            let subject = format!("The {kind} of {}", user.unwrap_or("an unknown user"));
            match (alert.cause, alert.acknowledged_by) {
                (Some(cause), _) => (None, format!("{subject} is over. {}", cause.message)),
                (None, Some(by)) => (Some(by), format!("{subject} is active, and acknowledged.")),
                (None, None) if alert.escalation.is_some() => {
                    let desks: Vec<_> = alert.desks.iter().map(AccountName::as_str).collect();
                    (
                        None,
                        format!(
                            "{subject} is active, and has been passed on. It is at {}.",
                            desks.join(", ")
                        ),
                    )
                }
                (None, None) => (None, format!("{subject} is active.")),
            }
        }
        EventType::BatchUpdated => {
            let update: BatchUpdate = data(logged)?;
            (update.by.clone(), roll_call(&update))
        }
        EventType::CallBackUpdated => {
            let CallBack { dispatcher, user, user_name, state, .. } = data(logged)?;
            let user = user_name.as_deref().unwrap_or(user.short());
            (None, format!("The call-back that {user} asked of {dispatcher}: {state}."))
        }
        EventType::RemoteRequestUpdated => (None, data::<RemoteRequest>(logged)?.message),
        EventType::TimerUpdated => {
            let timer: Timer = data(logged)?;
            let words = format!("The check-in timer of {}: {}", timer.label(), timer.message);
            (timer.by, words)
        }
        EventType::DeskActed => {
            let DeskAct { dispatcher, message, .. } = data(logged)?;
            (Some(dispatcher), message)
        }
        EventType::PositionReported => {
            let Sighting { user, user_name, .. } = data(logged)?;
            (None, format!("{} reported a position.", user_name.as_deref().unwrap_or(user.short())))
        }
        EventType::AffiliationChanged => {
            let record: AffiliationRecord = data(logged)?;
            (Some(record.dispatcher), record.message)
        }
        EventType::MessageUnmatched => {
            let UnmatchedMessage { dispatcher, code, .. } = data(logged)?;
            (None, format!("A message to {dispatcher} settled no request ({code})."))
        }
        EventType::AccountUpdated => {
            let AccountUpdate { account, by, change } = data(logged)?;
            (by, format!("Account {account}: {change}."))
        }
        EventType::DirectoryUpdated => {
            let DirectoryUpdate { by, sources, counts, .. } = data(logged)?;
            let deed = match sources.is_empty() {
                true => "Edited the directory".to_owned(),
                false => format!("Imported {}", sources.join(", ")),
            };
            let (added, changed, removed) = (counts.added, counts.changed, counts.removed);
            (by, format!("{deed}: {added} added, {changed} changed, {removed} removed."))
        }
        EventType::SessionStarted | EventType::SessionEnded => {
            let SessionRecord { by, address, method } = data(logged)?;
            let deed = match method {
                Some(SignInMethod::Password) => "Signed in with a password",
                Some(SignInMethod::SignOn) => "Signed on through the identity provider",
                None => "Signed out",
            };
            (Some(by), format!("{deed}, from {address}."))
        }
        EventType::SessionRefused => (None, failed_sign_ins(data(logged)?)),
        EventType::ExportStarted => {
            let ExportRecord { by, file, filter } = data(logged)?;
            let filter = if filter.is_empty() { filter } else { format!(", filtered by {filter}") };
            (by, format!("Exported {file}{filter}."))
        }
        EventType::LogPruned => {
            let Pruning { through, older_than, requests, damaged } = data(logged)?;
            let mut words = format!(
                "Pruned the log up to entry {}, as older than {older_than}. Requests removed: {requests}.",
                through.seq
            );
            words.extend(damaged.map(|seq| format!(" Entry {seq} had been tampered with.")));
            (None, words)
        }
        EventType::RecordingStored => {
            let ids = data::<StoredRecordings>(logged)?
                .recordings
                .into_iter()
                .map(|it| it.id.to_string());
            (
                None,
                format!(
                    "Noted the hashes of these recordings: {}.",
                    Vec::from_iter(ids).join(", ")
                ),
            )
        }
        EventType::RecordingPlayed => {
            let Playback { by, subject, .. } = data(logged)?;
            (Some(by), format!("Played the recording of {subject}."))
        }
        EventType::RecordingPruned => {
            let PrunedRecordings { older_than, count, .. } = data(logged)?;
            (
                None,
                format!(
                    "Pruned the recordings that were older than {older_than}. Recordings removed: {count}."
                ),
            )
        }
        _ => return None,
    })
}

/// Words an entry whose type has no wording of its own, or whose data does not fit its type.
fn tell_plainly(logged: &LoggedEvent) -> (Option<AccountName>, String) {
    let data = data::<Value>(logged).unwrap_or_default();
    let who = ["by", "dispatcher"].into_iter().find_map(|field| data[field].as_str()?.parse().ok());
    let detail = ["change", "message", "state"].into_iter().find_map(|field| data[field].as_str());
    let mut words = logged.event.kind.replace('.', " ");
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words.extend(detail.map(|detail| format!(": {}", detail.trim_end_matches('.'))));
    (who, words + ".")
}

fn subject(request: &Request) -> String {
    let silent = if request.notify { "" } else { "silent " };
    let (user, target) = (request.remote_user_label(), request.target_label());
    match request.kind {
        Kind::Group | Kind::Private => format!("{silent}request that {user} call {target}"),
        Kind::SelectedGroup => format!("request that {user} select {target}"),
        Kind::CallBack => format!("request that {user} call back"),
        Kind::CallBackCancel => format!("cancel of the call-back asked of {user}"),
        Kind::AlertCancel => format!("cancel of the alert of {user} on {target}"),
        Kind::Locate => format!("request for the position of {user}"),
        Kind::Listen => format!("listening to {user}"),
    }
}

fn roll_call(BatchUpdate { change, member, .. }: &BatchUpdate) -> String {
    let user = member.as_ref().map_or("", Member::label);
    match change {
        Change::Started => "Started a roll call.".to_owned(),
        Change::Sent => format!("A roll call sent its request to {user}."),
        Change::NotSent => format!("A roll call sent nothing to {user}."),
        Change::Heard => format!("Marked {user} as heard from."),
        Change::Unmarked => format!("Took back the mark that {user} was heard from."),
        Change::Next => "Moved a roll call on to its next member.".to_owned(),
        Change::Stopped => "A roll call was stopped.".to_owned(),
        Change::Finished => "A roll call has been round all its members.".to_owned(),
    }
}

fn failed_sign_ins(FailedSignIns { account, address, reason, count }: FailedSignIns) -> String {
    let mut words = if count == 1 { "A sign-in".to_owned() } else { format!("{count} sign-ins") };
    words.extend(account.map(|account| format!(" as {account}")));
    words.extend(address.map(|address| format!(" from {address}")));
    format!("{words} failed ({}).", reason.replace('_', " "))
}

fn data<T: DeserializeOwned>(logged: &LoggedEvent) -> Option<T> {
    serde_json::from_str(logged.event.data.get()).ok()
}
