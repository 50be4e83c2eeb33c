//! Puts the difference between two states into words, field by field.

use std::collections::BTreeSet;

use shared::{
    Change, ChangeAction, ChangeCounts, ChangeSubject, Entry, EntryKind, FieldChange,
    MAX_CHANGES_LISTED, McpttId, NamedPriorities, Rights, Safeguards,
};

use crate::store::{StoredGroup, StoredProfile};

/// A longer list of IDs is given as its length, and a few of those that the other list lacks.
const IDS_NAMED: usize = 3;

/// Counts every change, and keeps the first of them.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) counts: ChangeCounts,
    /// Apart, so that a thousand additions never hide the one entry that is overwritten.
    alterations: Vec<Change>,
    additions: Vec<Change>,
}

impl Tally {
    /// A change to no field counts as unchanged.
    pub(super) fn record(&mut self, change: Change) {
        let (count, list) = match change.action {
            ChangeAction::Changed if change.fields.is_empty() => return self.counts.unchanged += 1,
            ChangeAction::Added => (&mut self.counts.added, &mut self.additions),
            ChangeAction::Changed => (&mut self.counts.changed, &mut self.alterations),
            ChangeAction::Removed => (&mut self.counts.removed, &mut self.alterations),
        };
        *count += 1;
        // Whoever gains or loses a right is named, however much else changes.
        let is_urgent = change.subject == ChangeSubject::Account;
        list.insert(if is_urgent { 0 } else { list.len() }, change);
        list.truncate(MAX_CHANGES_LISTED);
    }

    pub(super) fn listed(&self) -> impl Iterator<Item = &Change> {
        self.alterations.iter().chain(&self.additions).take(MAX_CHANGES_LISTED)
    }
}

pub(super) fn to_entry(action: ChangeAction, entry: &Entry, fields: Vec<FieldChange>) -> Change {
    let subject = match entry.kind {
        EntryKind::User => ChangeSubject::User,
        EntryKind::Group => ChangeSubject::Group,
    };
    Change { action, subject, id: Some(entry.id.to_string()), name: entry.name.clone(), fields }
}

pub(super) fn of_entry(before: Option<&Entry>, after: Option<&Entry>) -> Vec<FieldChange> {
    let field = |name, text: fn(&Entry) -> Option<String>| {
        differing(name, before.and_then(text), after.and_then(text))
    };
    let fields = [
        // The subject of an addition or a removal says it already.
        field("type", |entry| Some(entry.kind.to_string())).filter(|_| before.and(after).is_some()),
        field("name", |entry| Some(entry.name.clone())),
        field("call_sign", |entry| entry.call_sign.clone()),
        field("tags", |entry| joined(&entry.tags)),
        field("psi", |entry| entry.psi.as_ref().map(ToString::to_string)),
        field("agency", |entry| entry.agency.as_ref().map(ToString::to_string)),
        field("shared_with", |entry| {
            joined(entry.shared_with.iter().map(|it| format!("{} until {}", it.agency, it.until)))
        }),
    ];
    fields.into_iter().flatten().collect()
}

pub(super) fn of_group(before: Option<&StoredGroup>, after: &StoredGroup) -> Vec<FieldChange> {
    let usage = |group: &StoredGroup| group.preconfigured_only.then(|| "yes".to_owned());
    let members = after.members.as_deref().and_then(|members| {
        of_ids("members", before.and_then(|group| group.members.as_deref()), members)
    });
    let usage = differing("preconfigured_only", before.and_then(usage), usage(after));
    let chat = |group: &StoredGroup| group.is_chat.then(|| "yes".to_owned());
    let chat = differing("chat", before.and_then(chat), chat(after));
    let waived = of_waived(before.map(|group| &group.waived), &after.waived);
    let statuses = |group: &StoredGroup| {
        joined(group.statuses.iter().map(|(id, words)| format!("{id} {words}")))
    };
    let statuses = differing("statuses", before.and_then(statuses), statuses(after));
    usage.into_iter().chain(chat).chain(waived).chain(statuses).chain(members).collect()
}

pub(super) fn of_profile(
    before: Option<&StoredProfile>,
    after: &StoredProfile,
) -> Vec<FieldChange> {
    let rights = |profile: &StoredProfile| joined(profile.rights.iter().flatten());
    let kms_uris = |profile: &StoredProfile| joined(BTreeSet::from_iter(profile.kms_uris.values()));
    let fields = [
        of_waived(before.map(|profile| &profile.waived), &after.waived),
        differing("kms_uris", before.and_then(kms_uris), kms_uris(after)),
        differing("rights", before.and_then(rights), rights(after)),
        of_ids("contacts", before.map(|it| it.contacts.as_slice()), &after.contacts),
        of_ids("groups", before.map(|it| it.groups.as_slice()), &after.groups),
    ];
    fields.into_iter().flatten().collect()
}

pub(super) fn of_rights(before: &Rights, after: &Rights) -> Option<FieldChange> {
    differing("rights", joined(before), joined(after))
}

pub(super) fn of_waived(before: Option<&Safeguards>, after: &Safeguards) -> Option<FieldChange> {
    differing("unprotected", before.and_then(joined), joined(after))
}

pub(super) fn of_priorities(before: &NamedPriorities, after: &NamedPriorities) -> Vec<FieldChange> {
    let fields = [
        ("normal", &before.normal, &after.normal),
        ("imminent_peril", &before.imminent_peril, &after.imminent_peril),
        ("emergency", &before.emergency, &after.emergency),
    ];
    let fields = fields.map(|(name, before, after)| differing(name, joined(before), joined(after)));
    fields.into_iter().flatten().collect()
}

/// Both lists are sorted.
fn of_ids(name: &str, before: Option<&[McpttId]>, after: &[McpttId]) -> Option<FieldChange> {
    let describe = |these: &[McpttId], those: &[McpttId]| {
        let mut only_here = these.iter().filter(|id| those.binary_search(id).is_err());
        match joined(only_here.by_ref().take(IDS_NAMED).map(McpttId::short)) {
            None => these.len().to_string(),
            Some(ids) => {
                let more = if only_here.next().is_some() { ", …" } else { "" };
                format!("{} (with {ids}{more})", these.len())
            }
        }
    };
    let after_text = describe(after, before.unwrap_or(after));
    differing(name, before.map(|before| describe(before, after)), Some(after_text))
}

fn differing(name: &str, before: Option<String>, after: Option<String>) -> Option<FieldChange> {
    (before != after).then(|| FieldChange { field: name.to_owned(), before, after })
}

fn joined(items: impl IntoIterator<Item: ToString>) -> Option<String> {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    (!items.is_empty()).then(|| items.join(", "))
}
