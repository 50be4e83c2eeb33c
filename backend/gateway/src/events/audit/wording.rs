//! Words each entry of the log as who did it and one sentence.

use serde_json::Value;
use shared::{
    AccountName, AccountUpdate, AffiliationRecord, Alert, AuditEntry, CallBack, DeskAct, Direction,
    DirectoryUpdate, EventType, ExportRecord, FailedSignIns, IncidentUpdate, Kind, McpttId, Named,
    Patch, Playback, PrunedRecordings, Pruning, ReceiptState, RemoteRequest, Request, Reviewable,
    SessionRecord, Shift, Sighting, SignInMethod, StoredRecordings, Text, TextContent, TextState,
    Timer, Timestamp, UnmatchedMessage, Verdict, VoiceCall,
    batch::{BatchUpdate, Change, Member},
    webhook::WebhookUpdate,
};

use crate::store::LoggedEvent;

/// The entry of an import names this many of its changes.
const NAMED: usize = 5;

pub(crate) fn entry(logged: LoggedEvent, hash: &[u8]) -> AuditEntry {
    let (who, message) = tell(&logged).unwrap_or_else(|| tell_plainly(&logged));
    let LoggedEvent { event, account, request, .. } = logged;
    let (seq, at, kind, hash) = (event.seq, event.at, event.kind, hex::encode(hash));
    AuditEntry { seq, at, kind, who, account, request, message, hash }
}

/// Gives who did it and what, unless the type has no wording or the data does not fit it.
pub(crate) fn tell(logged: &LoggedEvent) -> Option<(Option<AccountName>, String)> {
    Some(match logged.kind? {
        EventType::RequestUpdated => {
            let (request, step) = (logged.data::<Request>()?, logged.event.step.as_ref()?);
            let mut words = format!("The {}: {}", subject(&request), step.message);
            let (is_new, operator) = (request.revision <= 1, request.operator().clone());
            words.extend(
                (is_new && operator != request.dispatcher)
                    .then(|| format!(" From {}.", request.dispatcher)),
            );
            if let Some(note) = request.note.filter(|_| is_new) {
                words += &format!(" Note: {note}");
            }
            (is_new.then_some(operator), words)
        }
        EventType::RequestReviewed => {
            let Reviewable { request, review } = logged.data()?;
            let (review, subject) = (review?, subject(&request));
            let words = match review.verdict {
                Verdict::Justified => format!("Found the {subject} justified: {}", review.comment),
                Verdict::Flagged => format!("Flagged the {subject}: {}", review.comment),
            };
            (Some(review.by), words)
        }
        EventType::RequestKept => {
            let subject = subject(&logged.data::<Reviewable>()?.request);
            (
                None,
                format!("The {subject} is kept beyond the retention period until it is reviewed."),
            )
        }
        EventType::CallUpdated => {
            let call: VoiceCall = logged.data()?;
            let (direction, kind, state) = (call.direction, call.kind, call.state);
            let cause = call.cause.as_ref().map_or(String::new(), |it| format!(" {}", it.message));
            let kind = if call.listen { "listening" } else { kind.as_str() };
            let alias = if direction == Direction::Outgoing {
                &call.target_alias
            } else {
                &call.caller_alias
            };
            let peer = in_role(
                call.label(),
                alias.as_ref().filter(|it| kind == "private" && Some(&it.id) != call.peer()),
            );
            let words = format!("The {direction} {kind} call with {peer}: {state}.{cause}");
            (call.operator.filter(|_| call.revision <= 1).or(Some(call.dispatcher)), words)
        }
        EventType::AlertUpdated => alert(logged.data()?, logged.event.at),
        EventType::BatchUpdated => {
            let update: BatchUpdate = logged.data()?;
            (update.by.clone(), roll_call(&update))
        }
        EventType::CallBackUpdated => {
            let CallBack { dispatcher, user, user_name, state, .. } = logged.data()?;
            let user = user_name.as_deref().unwrap_or(user.short());
            (None, format!("The call-back that {user} asked of {dispatcher}: {state}."))
        }
        EventType::RemoteRequestUpdated => (None, logged.data::<RemoteRequest>()?.message),
        EventType::TimerUpdated => {
            let timer: Timer = logged.data()?;
            let words = format!("The check-in timer of {}: {}", timer.label(), timer.message);
            (timer.by, words)
        }
        EventType::PatchUpdated => {
            let Patch { name, operator, message, .. } = logged.data()?;
            (operator, format!("The patch {name}: {message}"))
        }
        EventType::TextUpdated => text(logged.data()?),
        EventType::DeskActed => {
            let DeskAct { dispatcher, operator, message, .. } = logged.data()?;
            (operator.or(Some(dispatcher)), message)
        }
        EventType::PositionReported => {
            let Sighting { user, user_name, .. } = logged.data()?;
            (None, format!("{} reported a position.", user_name.as_deref().unwrap_or(user.short())))
        }
        EventType::AffiliationChanged => {
            let record: AffiliationRecord = logged.data()?;
            (record.operator.or(Some(record.dispatcher)), record.message)
        }
        EventType::MessageUnmatched => {
            let UnmatchedMessage { dispatcher, code, .. } = logged.data()?;
            (None, format!("A message to {dispatcher} settled no request ({code})."))
        }
        EventType::AccountUpdated => {
            let AccountUpdate { account, by, change } = logged.data()?;
            (by, format!("Account {account}: {change}."))
        }
        EventType::DirectoryUpdated => {
            let DirectoryUpdate { by, sources, counts, changes } = logged.data()?;
            if let ([change], []) = (&changes[..], &sources[..]) {
                return Some((by, directory_edit(change)));
            }
            let deed = match sources.is_empty() {
                true => "Edited the directory".to_owned(),
                false => format!("Imported {}", sources.join(", ")),
            };
            let (added, changed, removed) = (counts.added, counts.changed, counts.removed);
            let mut names = Vec::from_iter(changes.iter().take(NAMED).map(|it| it.name.as_str()));
            names.extend(
                (counts.total() > names.len() && !names.is_empty()).then_some("and others"),
            );
            let names =
                if names.is_empty() { String::new() } else { format!(" ({})", names.join(", ")) };
            (by, format!("{deed}: {added} added, {changed} changed, {removed} removed{names}."))
        }
        EventType::WebhookUpdated => {
            let WebhookUpdate { origin, by, change, .. } = logged.data()?;
            (by, format!("The webhook to {origin}: {change}."))
        }
        EventType::ShiftUpdated => {
            let Shift { desk, operator, ended_at, .. } = logged.data()?;
            let words = ended_at.map(|at| format!("Was at {desk} until {at}."));
            (Some(operator), words.unwrap_or_else(|| format!("Came on duty at {desk}.")))
        }
        EventType::IncidentUpdated => {
            let IncidentUpdate { incident, by, message, is_note } = logged.data()?;
            let note = if is_note { "Note: " } else { "" };
            (Some(by), format!("Incident {}: {note}{message}", incident.label()))
        }
        EventType::SessionStarted | EventType::SessionEnded => {
            let SessionRecord { by, address, method } = logged.data()?;
            let deed = match method {
                Some(SignInMethod::Password) => "Signed in with a password",
                Some(SignInMethod::SignOn) => "Signed on through the identity provider",
                None => "Signed out",
            };
            (Some(by), format!("{deed}, from {address}."))
        }
        EventType::SessionRefused => (None, failed_sign_ins(logged.data()?)),
        EventType::ExportStarted => {
            let ExportRecord { by, file, filter } = logged.data()?;
            let filter = if filter.is_empty() { filter } else { format!(", filtered by {filter}") };
            (by, format!("Exported {file}{filter}."))
        }
        EventType::LogPruned => {
            let Pruning { through, older_than, requests, damaged } = logged.data()?;
            let mut words = format!(
                "Pruned the log up to entry {}, as older than {older_than}. Requests removed: {requests}.",
                through.seq
            );
            words.extend(damaged.map(|seq| format!(" Entry {seq} had been tampered with.")));
            (None, words)
        }
        EventType::RecordingStored => {
            let ids = logged
                .data::<StoredRecordings>()?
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
            let Playback { by, subject, .. } = logged.data()?;
            (Some(by), format!("Played the recording of {subject}."))
        }
        EventType::RecordingPruned => {
            let PrunedRecordings { older_than, count, .. } = logged.data()?;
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
    let data = logged.data::<Value>().unwrap_or_default();
    let who = ["by", "dispatcher"].into_iter().find_map(|field| data[field].as_str()?.parse().ok());
    let detail = ["change", "message", "state"].into_iter().find_map(|field| data[field].as_str());
    let mut words = logged.event.kind.replace('.', " ");
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words.extend(detail.map(|detail| format!(": {}", detail.trim_end_matches('.'))));
    (who, words + ".")
}

fn alert(alert: Alert, at: Timestamp) -> (Option<AccountName>, String) {
    let user = alert.user_name.as_deref().or(alert.user.as_ref().map(McpttId::short));
    let kind = if alert.timer.is_some() { "check-in alarm" } else { "emergency alert" };
    let subject = format!("The {kind} of {}", user.unwrap_or("an unknown user"));
    // A revision from before alerts had owners shows only by its time that it is the acknowledgement.
    let is_old_acknowledgement =
        alert.owner.is_none() && alert.acknowledged_at.is_some_and(|it| (at.0 - it.0).abs() < 50);
    let who = alert.operator.or(alert.acknowledged_by.clone().filter(|_| is_old_acknowledgement));
    let desks = Vec::from_iter(alert.desks.iter().map(AccountName::as_str)).join(", ");
    let words = match (alert.cause, &who, alert.acknowledged_by, alert.owner) {
        (Some(cause), ..) => return (None, format!("{subject} is over. {}", cause.message)),
        (_, Some(_), Some(desk), _) => format!("is active, and acknowledged at {desk}"),
        (_, Some(_), None, Some(desk)) => format!("was passed to {desk}"),
        _ if alert.escalation.is_some() => {
            format!("is active, and has been passed on. It is at {desks}")
        }
        _ if alert.revision > 1 => "is still active".to_owned(),
        _ => "is active".to_owned(),
    };
    (who, format!("{subject} {words}."))
}

fn directory_edit(shared::Change { action, name, id, fields, .. }: &shared::Change) -> String {
    let field = |it: &shared::FieldChange| {
        let (field, [before, after]) = (
            it.field.replace('_', " "),
            [&it.before, &it.after].map(|it| it.as_deref().unwrap_or("none")),
        );
        format!(" {field} from {before} to {after};")
    };
    let fields = String::from_iter(
        fields.iter().filter(|_| *action == shared::ChangeAction::Changed).map(field),
    );
    let colon = if fields.is_empty() { "" } else { ":" };
    let id = id.as_deref().unwrap_or_default();
    format!("Edited the directory: {action} {name} ({id}){colon}{}.", fields.trim_end_matches(';'))
}

pub(crate) fn subject(request: &Request) -> String {
    let silent = if request.notify { "" } else { "silent " };
    let (user, target) =
        (in_role(request.remote_user_label(), request.alias.as_ref()), request.target_label());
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

fn in_role(user: &str, alias: Option<&Named>) -> String {
    alias.map_or_else(|| user.to_owned(), |alias| format!("{user} ({})", alias.label()))
}

fn text(it: Text) -> (Option<AccountName>, String) {
    let (from, to, text) = (it.from.label(), it.to.label(), &it.text);
    let having = |least| it.receipts.iter().filter(|receipt| receipt.state >= least).count();
    let news = match (it.revision, it.content, it.state) {
        (1, TextContent::Status, _) => {
            return (None, format!("{from} reported the status {text}."));
        }
        (1, TextContent::Unreadable, _) => {
            return (None, format!("{from} sent {to} something unreadable. {text}"));
        }
        (1, ..) => return (it.operator, format!("Text from {from} to {to}: {text}")),
        (.., TextState::Read) => {
            return (it.operator, format!("Read the text from {from} to {to}."));
        }
        _ if it.receipts.is_empty() => it
            .cause
            .as_ref()
            .map_or("The network has taken it.".to_owned(), |it| it.message.clone()),
        _ => format!(
            "Delivered to {}, and read by {}.",
            having(ReceiptState::Delivered),
            having(ReceiptState::Read)
        ),
    };
    (None, format!("The text from {from} to {to}: {news}"))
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
