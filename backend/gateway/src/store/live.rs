//! The records of the live path, which are stored after they have happened.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shared::{
    Alert, CallBack, CallBackState, EventType, Patch, Shift, Text, Timer, Timestamp, VoiceCall,
};

use super::{LoggedEvent, NewEvent, Result, Transaction, sql::query};

/// A record, with the time at which it happened. The spool keeps this in JSON, so later versions
/// must go on reading that form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimedRecord {
    pub(crate) at: Timestamp,
    pub(crate) record: LiveRecord,
}

/// One revision of something that goes on whether or not it can be stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LiveRecord {
    Alert(Box<Alert>),
    Call(Box<VoiceCall>),
    CallBack(Box<CallBack>),
    Timer(Box<Timer>),
    Shift(Box<Shift>),
    Patch(Box<Patch>),
    Text(Box<Text>),
}

impl TimedRecord {
    fn active_alert(&self) -> Option<&Alert> {
        match &self.record {
            LiveRecord::Alert(alert) if alert.active => Some(alert),
            _ => None,
        }
    }
}

impl Transaction {
    /// Stores and logs the records in their order. One whose revision is stored already, or has been
    /// overtaken, changes nothing, so writing it twice does no harm.
    pub(crate) async fn save_live_records(&mut self, records: &[Arc<TimedRecord>]) -> Result<()> {
        let mut events = Vec::new();
        // Requests wait for this transaction, so a burst of alerts shares one statement.
        let are_distinct_alerts = |one: &Arc<TimedRecord>, next: &Arc<TimedRecord>| {
            one.active_alert().zip(next.active_alert()).is_some_and(|(one, next)| one.id < next.id)
        };
        for run in records.chunk_by(are_distinct_alerts) {
            match run {
                [timed] => events.extend(self.save_alone(timed).await?),
                burst => events.extend(self.save_burst(burst).await?),
            }
        }
        self.log_all(events).await
    }

    async fn save_alone(&mut self, timed: &TimedRecord) -> Result<Option<LoggedEvent>> {
        let event = self.save_record(timed.at, &timed.record).await?;
        if event.is_none()
            && let Some(ending) = self.renumbered_ending(&timed.record).await?
        {
            return self.save_record(timed.at, &ending).await;
        }
        Ok(event)
    }

    /// Stores distinct, active alerts, and returns the events of those that were new.
    async fn save_burst(&mut self, burst: &[Arc<TimedRecord>]) -> Result<Vec<LoggedEvent>> {
        let alerts: Vec<_> = burst.iter().filter_map(|timed| timed.active_alert()).collect();
        let saved = self.save_alerts(&alerts).await?;
        let new = burst.iter().zip(alerts).filter(|(_, alert)| saved.contains(&alert.id));
        new.map(|(timed, alert)| alert_event(timed.at, alert)).collect()
    }

    /// Stores a record, and returns its event unless it was not new.
    async fn save_record(
        &mut self,
        at: Timestamp,
        record: &LiveRecord,
    ) -> Result<Option<LoggedEvent>> {
        let (is_new, event) = match record {
            LiveRecord::Alert(it) => {
                (!self.save_alerts(&[it]).await?.is_empty(), alert_event(at, it)?)
            }
            LiveRecord::Call(it) => (
                self.save_call(it).await?,
                NewEvent::new(EventType::CallUpdated, Some(&it.dispatcher), it).at(at)?,
            ),
            LiveRecord::CallBack(it) => (
                self.save_call_back(it).await?,
                NewEvent::new(EventType::CallBackUpdated, Some(&it.dispatcher), it).at(at)?,
            ),
            LiveRecord::Shift(it) => (
                self.save_shift(it).await?,
                NewEvent::new(EventType::ShiftUpdated, Some(&it.desk), it).at(at)?,
            ),
            LiveRecord::Patch(it) => (
                self.save_patch(it).await?,
                NewEvent::new(EventType::PatchUpdated, it.dispatcher.as_ref(), it).at(at)?,
            ),
            LiveRecord::Text(it) => (
                self.save_text(it).await?,
                NewEvent::new(EventType::TextUpdated, Some(&it.dispatcher), it).at(at)?,
            ),
            LiveRecord::Timer(it) => (
                self.save_timer(it).await?,
                NewEvent::new(EventType::TimerUpdated, Some(&it.dispatcher), it).at(at)?,
            ),
        };
        Ok(is_new.then_some(event))
    }

    /// Two leaders in a row number their revisions alike, so one's ending can lose to the other's
    /// change. This gives such an ending the revision after the stored one.
    async fn renumbered_ending(&mut self, record: &LiveRecord) -> Result<Option<LiveRecord>> {
        let mut record = record.clone();
        let (find, id, revision) = match &mut record {
            LiveRecord::Alert(it) if !it.active => {
                ("SELECT revision FROM alerts WHERE id = $1 AND active", it.id.0, &mut it.revision)
            }
            LiveRecord::CallBack(it) if it.state != CallBackState::Waiting => (
                "SELECT revision FROM call_backs WHERE id = $1 AND state = 'waiting'",
                it.id.0,
                &mut it.revision,
            ),
            _ => return Ok(None),
        };
        let stored =
            query(find).bind(id.to_string()).optional(&mut self.sql, |row| row.count("revision"));
        let Some(stored) = stored.await? else { return Ok(None) };
        *revision = stored + 1;
        Ok(Some(record))
    }
}

fn alert_event(at: Timestamp, alert: &Alert) -> Result<LoggedEvent> {
    NewEvent::new(EventType::AlertUpdated, alert.operator.as_ref(), alert).at(at)
}
