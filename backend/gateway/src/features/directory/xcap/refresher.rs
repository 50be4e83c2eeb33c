//! Keeps every desk's documents fresh: at the start, when the desk becomes ready, at intervals,
//! and when an admin asks.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use anyhow::Result;
use futures_util::{StreamExt, stream};
use shared::{
    AccountName, DocumentStatus, DocumentsStatus, FetchResult, FileKind, McpttId, Secret, Timestamp,
};
use tokio::{sync::watch, time::Instant};

use super::{Attempt, Client, Known, Outcome, Subject};
use crate::{
    app::App,
    config,
    features::directory::{Batch, Editor},
    network::desks::Desks,
    store::Store,
};

const DESKS_AT_ONCE: usize = 4;
/// After a failure, unless the interval is shorter.
const RETRY: Duration = Duration::from_secs(60);

pub(crate) struct Refresher {
    client: Option<Client>,
    /// How many times someone has asked for a refresh.
    wishes: watch::Sender<u64>,
    progress: watch::Sender<Progress>,
}

#[derive(Default)]
struct Progress {
    wishes_met: u64,
    is_fetching: bool,
    items: Vec<DocumentStatus>,
}

/// One desk's documents.
struct Shelf {
    user: McpttId,
    token: Secret,
    was_ready: bool,
    due: Instant,
    known: Known,
    statuses: Vec<DocumentStatus>,
}

type Shelves = BTreeMap<AccountName, Shelf>;

impl Refresher {
    pub(crate) fn new(settings: &config::Xcap) -> Result<Self> {
        let (wishes, progress) = Default::default();
        Ok(Self { client: Client::new(settings)?, wishes, progress })
    }

    pub(crate) fn status(&self) -> DocumentsStatus {
        let wishes = *self.wishes.borrow();
        let progress = self.progress.borrow();
        DocumentsStatus {
            root: self.client.as_ref().map(|client| client.root.to_string()),
            refreshing: progress.is_fetching || progress.wishes_met < wishes,
            items: progress.items.clone(),
        }
    }

    /// Returns once every document has been asked for anew, and what came is stored.
    pub(crate) async fn refresh(&self) {
        if self.client.is_some() {
            self.wishes.send_modify(|wishes| *wishes += 1);
            let wish = *self.wishes.borrow();
            let mut progress = self.progress.subscribe();
            drop(progress.wait_for(|progress| progress.wishes_met >= wish).await);
        }
    }

    pub(crate) async fn run(app: Arc<App>) {
        let this = &app.documents;
        let Some(client) = &this.client else { return std::future::pending().await };
        let (mut desks, mut wishes) = (app.desks.changes(), this.wishes.subscribe());
        let mut shelves = Shelves::new();
        loop {
            let wishes_met = *wishes.borrow_and_update();
            let is_wished = wishes_met > this.progress.borrow().wishes_met;
            shelves = follow_desks(shelves, &app.desks);
            this.progress.send_modify(|progress| progress.is_fetching = true);
            let now = Instant::now();
            let due = shelves.iter_mut().filter(|(_, shelf)| is_wished || shelf.due <= now);
            fetch_and_store(client, &app.store, due.collect()).await;
            let items = shelves.values().flat_map(|shelf| shelf.statuses.clone()).collect();
            this.progress.send_replace(Progress { wishes_met, is_fetching: false, items });

            let next = shelves.values().map(|shelf| shelf.due).min();
            tokio::select! {
                _ = desks.changed() => {}
                _ = wishes.changed() => {}
                () = tokio::time::sleep_until(next.unwrap_or(Instant::now() + RETRY)) => {}
            }
        }
    }
}

/// A shelf for each desk that has a token. It is due if it is new, or its desk has become ready.
fn follow_desks(mut earlier: Shelves, desks: &Desks) -> Shelves {
    let now = Instant::now();
    let shelves = desks.all().into_iter().filter_map(|desk| {
        let (token, is_ready) = (desk.access_token()?, desk.is_ready());
        let kept = earlier.remove(&desk.account).filter(|shelf| shelf.user == desk.mcptt_id);
        let (due, known, statuses) = match kept {
            Some(shelf) => {
                let has_news = shelf.token != token || (is_ready && !shelf.was_ready);
                (if has_news { now } else { shelf.due }, shelf.known, shelf.statuses)
            }
            None => (now, Known::new(), Vec::new()),
        };
        let user = desk.mcptt_id.clone();
        Some((
            desk.account.clone(),
            Shelf { user, token, was_ready: is_ready, due, known, statuses },
        ))
    });
    shelves.collect()
}

async fn fetch_and_store(client: &Client, store: &Store, due: Vec<(&AccountName, &mut Shelf)>) {
    let fetches: Vec<_> =
        due.iter().map(|(_, it)| client.fetch_documents(&it.user, &it.token, &it.known)).collect();
    let mut rounds: Vec<_> = stream::iter(fetches).buffered(DESKS_AT_ONCE).collect().await;

    // Unchanged documents are imported too: what the server says outlasts a stale file.
    let versions = rounds.iter().flatten().filter_map(|attempt| attempt.outcome.version());
    let documents: Vec<_> = versions.map(|version| version.document.clone()).collect();
    if !documents.is_empty() {
        let (editor, batch) = (Editor { store, by: None }, Batch::of_documents(documents));
        if let Err(error) = editor.import_from(vec!["XCAP".to_owned()], &batch).await {
            for attempt in rounds.iter_mut().flatten().filter(|it| it.outcome.version().is_some()) {
                attempt.outcome = Outcome::Failed(format!("it could not be stored: {error}"));
            }
        }
    }
    for ((account, shelf), attempts) in due.into_iter().zip(rounds) {
        shelf.record(account, attempts, client.settings.refresh_interval);
    }
}

impl Shelf {
    fn record(&mut self, account: &AccountName, attempts: Vec<Attempt>, interval: Duration) {
        let has_failed = attempts.iter().any(|it| matches!(it.outcome, Outcome::Failed(_)));
        self.due = Instant::now() + if has_failed { interval.min(RETRY) } else { interval };

        let mut statuses: Vec<_> = attempts.iter().map(|it| self.status(account, it)).collect();
        let has_profile = attempts.iter().any(|attempt| {
            matches!(attempt.subject, Subject::Profile(_)) && attempt.outcome.version().is_some()
        });
        if has_profile {
            self.known.retain(|subject, _| attempts.iter().any(|it| it.subject == *subject));
        } else {
            // Its groups were not asked for, so their last results stand.
            let is_group = |status: &DocumentStatus| status.kind == FileKind::GroupDocument;
            statuses.extend(self.statuses.drain(..).filter(is_group));
        }
        self.statuses = statuses;
        for Attempt { subject, outcome, .. } in attempts {
            if let Outcome::Fetched(version) = outcome {
                self.known.insert(subject, version);
            }
        }
    }

    fn status(&self, account: &AccountName, attempt: &Attempt) -> DocumentStatus {
        let Attempt { subject, url, outcome } = attempt;
        let (result, error) = match outcome {
            Outcome::Fetched(_) => (FetchResult::Fetched, None),
            Outcome::Unchanged(_) => (FetchResult::Unchanged, None),
            Outcome::Forbidden => (FetchResult::Forbidden, None),
            Outcome::Failed(error) => (FetchResult::Failed, Some(error.clone())),
        };
        let last = self.statuses.iter().find(|status| status.url == url.as_str());
        if error.is_some() && last.is_none_or(|last| last.error != error) {
            tracing::warn!(%account, %url, error = error.as_deref(), "cannot fetch a document");
        }
        let now = Timestamp::now();
        DocumentStatus {
            account: account.clone(),
            kind: subject.kind(),
            id: subject.id().cloned(),
            url: url.to_string(),
            result,
            error,
            checked_at: now,
            succeeded_at: outcome.version().map(|_| now).or(last.and_then(|it| it.succeeded_at)),
        }
    }
}
