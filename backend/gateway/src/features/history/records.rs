//! The lists of records, each confined to what an actor sees.

use shared::{
    Alert, AlertFilter, AlertId, AuditEntry, AuditFilter, EventType, Text, TextFilter, TextId,
};

use crate::{
    access::policy::{self, Actor},
    events::audit,
    store::{Error, Store},
};

/// Lists the stored alerts that the actor sees, newest first.
pub(crate) async fn alerts(
    store: &Store,
    actor: &Actor,
    filter: &AlertFilter,
    before: Option<AlertId>,
    limit: u32,
) -> Result<Vec<(AlertId, Alert)>, Error> {
    let desk = Some(&actor.desk.name).filter(|_| actor.has_desk());
    let read = |before| async move {
        let alerts = store.alerts(desk, filter, before, limit).await?;
        Ok(alerts
            .into_iter()
            .map(|it| (it.id, Some(it).filter(|it| policy::sees_alert(actor, it))))
            .collect())
    };
    sift(read, before, limit).await
}

/// Lists the texts that the actor sees, newest first.
pub(crate) async fn texts(
    store: &Store,
    actor: &Actor,
    filter: &TextFilter,
    before: Option<TextId>,
    limit: u32,
) -> Result<Vec<(TextId, Text)>, Error> {
    let among = policy::narrow(actor, filter.dispatcher.as_ref());
    Ok(store
        .texts(filter, &among, before, limit)
        .await?
        .into_iter()
        .map(|it| (it.id, it))
        .collect())
}

/// Lists the entries of the audit log that the actor sees, newest first.
pub(crate) async fn audit(
    store: &Store,
    actor: &Actor,
    filter: &AuditFilter,
    before: Option<i64>,
    limit: u32,
) -> Result<Vec<(i64, AuditEntry)>, Error> {
    // The hashes of recordings would bury every other entry, so they are listed only when asked for.
    let is_wanted = |kind| filter.kind.map_or(kind != EventType::RecordingStored, |it| kind == it);
    let mut kinds = EventType::ALL.to_vec();
    // A released version kept positions in the chain, where they stay a supervisor's to read.
    kinds.retain(|kind| {
        is_wanted(*kind)
            && (kind.is_audited_by(actor.role)
                || *kind == EventType::PositionReported && policy::sees_positions(actor))
    });
    let (kinds, among) = (&kinds, &actor.scope.accounts());
    let read = |before| async move {
        let rows = store.audit_entries(kinds, filter, among, before, limit).await?.into_iter();
        Ok(rows
            .map(|(it, hash)| {
                (it.event.seq, actor.scope.has_event(&it).then(|| audit::entry(it, &hash)))
            })
            .collect())
    };
    sift(read, before, limit).await
}

/// Reads pages of `limit` rows, of which those that are `None` do not count, until `limit` rows do.
pub(crate) async fn sift<C: Copy, T, F: Future<Output = Result<Vec<(C, Option<T>)>, Error>>>(
    read: impl Fn(Option<C>) -> F,
    mut before: Option<C>,
    limit: u32,
) -> Result<Vec<(C, T)>, Error> {
    let (mut kept, limit) = (Vec::new(), limit as usize);
    loop {
        let page = read(before).await?;
        before = page.get(limit - 1).map(|(place, _)| *place);
        kept.extend(page.into_iter().filter_map(|(place, row)| Some((place, row?))));
        if before.is_none() || kept.len() >= limit {
            kept.truncate(limit);
            return Ok(kept);
        }
    }
}
