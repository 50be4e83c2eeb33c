//! Counts the alerts, the missed calls and the talk of a span of time.

use std::{collections::BTreeMap, time::Duration};

use shared::{
    AlertFilter, CallFilter, CallKind, CallState, Timestamp, TransmissionFilter, Workload,
    WorkloadFilter,
};

use super::{export::PAGE, overview::percentiles, records};
use crate::{
    access::policy::{self, Actor},
    store::{self, Store},
};

pub(crate) async fn count(
    store: &Store,
    actor: &Actor,
    WorkloadFilter { from, to, dispatcher, user }: WorkloadFilter,
) -> Result<Workload, store::Error> {
    let from = from.or(Some(to.unwrap_or_else(Timestamp::now).before(Duration::from_hours(24))));
    let (among, mut load) = (policy::narrow(actor, dispatcher.as_ref()), Workload::default());

    let filter = AlertFilter { from, to, user: user.clone(), ..Default::default() };
    let mut waits = BTreeMap::new();
    let read = |before| records::alerts(store, actor, &filter, before, PAGE);
    for_each(
        read,
        |(id, _)| *id,
        |(_, alert)| {
            if dispatcher.as_ref().is_none_or(|desk| alert.desks.contains(desk)) {
                load.alerts += 1;
                match alert.first_acknowledged_at.or(alert.acknowledged_at) {
                    Some(at) => {
                        *waits
                            .entry((at.0 - alert.raised_at.0).clamp(0, u32::MAX.into()) as u32)
                            .or_default() += 1
                    }
                    None => load.unacknowledged_alerts += 1,
                }
            }
        },
    )
    .await?;
    load.time_to_acknowledge = percentiles(&waits);

    let state = Some(CallState::Missed);
    let filter = CallFilter { from, to, state, user: user.clone(), ..Default::default() };
    for_each(
        |before| store.calls(&filter, &among, before, PAGE),
        |it| it.id,
        |call| {
            load.missed_calls +=
                u64::from(call.kind == CallKind::Private || call.condition.is_some());
        },
    )
    .await?;

    let filter = TransmissionFilter { from, to, talker: user, ..Default::default() };
    for_each(
        |before| store.transmissions(&filter, &among, before, PAGE),
        |it| it.id,
        |talk| {
            let ms = u64::from(talk.duration_ms);
            (load.transmissions, load.talk_ms) = (load.transmissions + 1, load.talk_ms + ms);
            load.desk_talk_ms += talk.spoken_by.map_or(0, |_| ms);
        },
    )
    .await?;
    Ok(load)
}

async fn for_each<C, T, F: Future<Output = Result<Vec<T>, store::Error>>>(
    read: impl Fn(Option<C>) -> F,
    place_of: impl Fn(&T) -> C,
    mut count: impl FnMut(T),
) -> Result<(), store::Error> {
    let mut before = None;
    loop {
        let page = read(before).await?;
        before = page.get(PAGE as usize - 1).map(&place_of);
        page.into_iter().for_each(&mut count);
        if before.is_none() {
            return Ok(());
        }
    }
}
