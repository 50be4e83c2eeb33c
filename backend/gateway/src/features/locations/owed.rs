//! Runs each desk's [`Reporter`] on real time.

use std::{collections::HashMap, sync::Arc, time::Instant};

use mcptt::{LocationQuery, Reporter};
use shared::{AccountName, SipUri};
use tokio::sync::mpsc;

use crate::{
    network::desks::{Desk, Desks},
    util::clock,
};

/// What a MESSAGE has asked of a desk about its own position.
pub(crate) struct Asking {
    pub(crate) desk: Arc<Desk>,
    /// Where the reports go, unless that is the desk's own participating function.
    pub(crate) asker: Option<SipUri>,
    pub(crate) queries: Vec<LocationQuery>,
}

pub(crate) async fn run(desks: Arc<Desks>, mut askings: mpsc::Receiver<Asking>) {
    let mut reporters = HashMap::<AccountName, (Reporter, Option<SipUri>)>::new();
    loop {
        let due = reporters.values().filter_map(|(reporter, _)| reporter.poll_timeout()).min();
        tokio::select! {
            asking = askings.recv() => {
                let Some(Asking { desk, asker, queries }) = asking else { return };
                let (reporter, to) = reporters.entry(desk.account.clone()).or_default();
                *to = asker.or(to.take());
                queries.into_iter().for_each(|query| reporter.handle_query(Instant::now(), query));
            }
            () = clock::sleep_until(due) => {}
        }
        for (account, (reporter, to)) in &mut reporters {
            while let Some(report) = reporter.poll_report(Instant::now()) {
                let (Some(desk), to) = (desks.ready(account), to.clone()) else { continue };
                // A report that is refused or lost says nothing that is worth another try.
                tokio::spawn(async move {
                    desk.send_message(to.as_ref(), report.write(&desk.sender), None).await
                });
            }
        }
    }
}
