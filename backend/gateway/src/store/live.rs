//! The records of the live path, which are stored after they have happened.

use serde::{Deserialize, Serialize};
use shared::{Alert, CallBack, EventType, Timestamp, VoiceCall};

use super::{NewEvent, Result, Transaction};

/// A record, with the time at which it happened. The spool keeps this in JSON, so later versions
/// must go on reading that form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Happening {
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
}

impl Transaction {
    /// Stores and logs the records in their order. One whose revision is stored already, or has been
    /// overtaken, changes nothing, so writing it twice does no harm.
    pub(crate) async fn save_happenings(&mut self, happenings: &[&Happening]) -> Result<()> {
        let mut events = Vec::new();
        for Happening { at, record } in happenings {
            let (is_new, event) = match record {
                LiveRecord::Alert(alert) => (
                    self.save_alert(alert).await?,
                    NewEvent::new(EventType::AlertUpdated, alert.acknowledged_by.as_ref(), alert)
                        .at(*at)?,
                ),
                LiveRecord::Call(call) => (
                    self.save_call(call).await?,
                    NewEvent::new(EventType::CallUpdated, Some(&call.dispatcher), call).at(*at)?,
                ),
                LiveRecord::CallBack(it) => (
                    self.save_call_back(it).await?,
                    NewEvent::new(EventType::CallBackUpdated, Some(&it.dispatcher), it).at(*at)?,
                ),
            };
            events.extend(is_new.then_some(event));
        }
        self.log_all(events).await
    }
}
