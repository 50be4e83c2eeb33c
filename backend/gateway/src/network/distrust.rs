//! What has come to the desks and could not be trusted or read. Any of it may have been a mayday.

use mcptt::ReadError;
use shared::{AccountName, Distrusted, Timestamp};
use tokio::sync::watch;

const SHOWN_FOR_MS: i64 = 3_600_000;

/// The latest such message of each desk. It is in memory, so storage trouble cannot hide it.
#[derive(Clone, Default)]
pub(crate) struct Distrust(watch::Sender<Vec<Distrusted>>);

impl Distrust {
    pub(crate) fn recent(&self) -> Vec<Distrusted> {
        self.0.borrow().iter().filter(|it| is_recent(it)).cloned().collect()
    }

    pub(crate) fn changes(&self) -> watch::Receiver<Vec<Distrusted>> {
        self.0.subscribe()
    }

    /// Takes note of a fault, if it is one of protection.
    pub(crate) fn note(&self, desk: &AccountName, fault: &ReadError) {
        if !fault.is_distrust() {
            return;
        }
        tracing::warn!(account = %desk, error = ?fault.to_string(), "a message could not be trusted or read");
        self.0.send_modify(|all| {
            all.retain(is_recent);
            let earlier = all.extract_if(.., |it| it.desk == *desk).next().map_or(0, |it| it.count);
            all.push(Distrusted {
                desk: desk.clone(),
                count: earlier.saturating_add(1),
                at: Timestamp::now(),
                cause: fault.cause(),
            });
        });
    }
}

fn is_recent(distrusted: &Distrusted) -> bool {
    Timestamp::now().0 - distrusted.at.0 < SHOWN_FOR_MS
}
