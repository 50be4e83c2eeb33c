//! The audit log: the entries that exist for its sake alone, and the wording of every entry.

mod acts;
mod failures;
mod wording;

use std::net::IpAddr;

use serde::Serialize;
use shared::{
    AccountName, EventType, ExportRecord, Playback, SessionRecord, SignInMethod, Transmission,
};
use tokio::sync::Mutex;

use self::failures::Failures;
pub(crate) use self::{
    acts::Acts,
    wording::{entry, subject, tell},
};
use crate::store::{self, NewEvent, Store};

#[derive(Default)]
pub(crate) struct Audit {
    pub(crate) failed_sign_ins: Failures,
    /// This lock allows one verification at a time, as each holds a database connection for long.
    pub(crate) verifying: Mutex<()>,
}

/// Logs a sign-in. It must precede handing out the session, so that none is used unrecorded.
pub(crate) async fn signed_in(
    store: &Store,
    account: &AccountName,
    address: IpAddr,
    method: SignInMethod,
) -> Result<(), store::Error> {
    let record = SessionRecord { by: account.clone(), address, method: Some(method) };
    log(store, EventType::SessionStarted, Some(account), &record).await
}

pub(crate) async fn signed_out(
    store: &Store,
    account: &AccountName,
    address: IpAddr,
) -> Result<(), store::Error> {
    let record = SessionRecord { by: account.clone(), address, method: None };
    log(store, EventType::SessionEnded, Some(account), &record).await
}

/// Logs an export. It must precede the first byte sent. `by` is `None` for the command line.
pub(crate) async fn exporting(
    store: &Store,
    by: Option<&AccountName>,
    file: &str,
    filter: &str,
) -> Result<(), store::Error> {
    let record = ExportRecord { by: by.cloned(), file: file.to_owned(), filter: filter.to_owned() };
    log(store, EventType::ExportStarted, by, &record).await
}

/// Logs that somebody listens to a recording. It must precede the first byte sent.
pub(crate) async fn playing(
    store: &Store,
    by: &AccountName,
    transmission: &Transmission,
) -> Result<(), store::Error> {
    let record =
        Playback { by: by.clone(), transmission: transmission.id, subject: transmission.subject() };
    log(store, EventType::RecordingPlayed, Some(by), &record).await
}

async fn log(
    store: &Store,
    kind: EventType,
    account: Option<&AccountName>,
    data: &impl Serialize,
) -> Result<(), store::Error> {
    let mut transaction = store.begin().await?;
    transaction.log(NewEvent::new(kind, account, data)).await?;
    transaction.commit().await
}
