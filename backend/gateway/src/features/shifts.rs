//! Who is at which desk. A shift lasts for as long as its person has a console open there.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use shared::{AccountName, Shift, ShiftId, Timestamp};

use crate::{
    access::policy::Actor,
    events::writer::Writer,
    store::{self, LiveRecord, Store},
    util::sync::lock,
};

/// A shift outlasts a reload or a restart that takes less than this.
const GRACE: Duration = Duration::from_secs(30);
const REVIEW_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Shifts {
    writer: Writer,
    open: Mutex<HashMap<ShiftId, Open>>,
}

/// One socket's share in a shift, which it keeps going for as long as it is held.
#[derive(Default)]
pub(crate) struct Presence(Option<Arc<Shift>>);

struct Open {
    shift: Arc<Shift>,
    last_seen: (Instant, Timestamp),
}

impl Shifts {
    /// Takes up the shifts that the last run left. One whose person does not return ends with that
    /// run's last event.
    pub(crate) async fn recover(store: &Store, writer: Writer) -> Result<Self, store::Error> {
        let last_event = store.last_event_at().await?;
        let resume = |shift: Shift| {
            let last_seen =
                (Instant::now(), last_event.unwrap_or(shift.started_at).max(shift.started_at));
            (shift.id, Open { shift: shift.into(), last_seen })
        };
        let open = store.open_shifts().await?.into_iter().map(resume).collect();
        Ok(Self { writer, open: Mutex::new(open) })
    }

    /// Has a socket's presence be that of the actor, or of nobody.
    pub(crate) fn attend(&self, presence: &mut Presence, actor: Option<&Actor>) {
        let Some(actor) = actor.filter(|actor| actor.has_desk()) else { return presence.0 = None };
        let is_its = |shift: &Arc<Shift>| (&shift.desk, &shift.operator) == actor.names();
        if presence.0.as_ref().is_some_and(is_its) {
            return;
        }
        let mut open = lock(&self.open);
        let known = open.values().map(|it| it.shift.clone()).find(is_its);
        presence.0 = Some(known.unwrap_or_else(|| {
            let shift = Arc::new(Shift {
                id: ShiftId(uuid::Uuid::now_v7()),
                desk: actor.desk.name.clone(),
                operator: actor.name().clone(),
                operator_name: actor.account.display_name.clone(),
                started_at: Timestamp::now(),
                ended_at: None,
            });
            self.record(Shift::clone(&shift));
            open.insert(
                shift.id,
                Open { shift: shift.clone(), last_seen: (Instant::now(), shift.started_at) },
            );
            shift
        }));
    }

    /// Lists the shifts of those who are at a desk now, oldest first.
    pub(crate) fn on_duty(&self, desk: &AccountName) -> Vec<Shift> {
        let open = lock(&self.open);
        let present = open.values().filter(|it| it.is_present() && it.shift.desk == *desk);
        let mut shifts = Vec::from_iter(present.map(|it| Shift::clone(&it.shift)));
        shifts.sort_by_key(|shift| shift.id);
        shifts
    }

    /// Ends the shifts of those who have gone. One who has been relieved is not waited for.
    pub(crate) async fn run(&self) {
        loop {
            tokio::time::sleep(REVIEW_INTERVAL).await;
            let (mut open, now) = (lock(&self.open), (Instant::now(), Timestamp::now()));
            let mut reliefs = HashMap::<AccountName, ShiftId>::new();
            for it in open.values_mut().filter(|it| it.is_present()) {
                it.last_seen = now;
                let latest = reliefs.entry(it.shift.desk.clone()).or_insert(it.shift.id);
                *latest = it.shift.id.max(*latest);
            }
            let is_over = |id: &ShiftId, it: &mut Open| {
                let is_relieved = reliefs.get(&it.shift.desk).is_some_and(|relief| relief > id);
                !it.is_present() && (is_relieved || it.last_seen.0.elapsed() >= GRACE)
            };
            for (_, Open { shift, last_seen }) in open.extract_if(is_over) {
                self.record(Shift { ended_at: Some(last_seen.1), ..Shift::clone(&shift) });
            }
        }
    }

    fn record(&self, shift: Shift) {
        self.writer.record(LiveRecord::Shift(shift.into()), |_| ());
    }
}

impl Open {
    fn is_present(&self) -> bool {
        Arc::strong_count(&self.shift) > 1
    }
}
