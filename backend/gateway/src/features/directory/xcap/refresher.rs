//! Keeps every desk's documents fresh: at the start, when the desk becomes ready, at intervals,
//! and when an admin asks.

use std::{collections::BTreeMap, time::Duration};

use anyhow::Result;
use futures_util::{StreamExt, stream};
use shared::{
    AccountName, DocumentStatus, DocumentsStatus, FetchResult, FileKind, McpttId, Secret, Timestamp,
};
use tokio::{sync::watch, time::Instant};

use super::{Attempt, Client, Known, Outcome, Subject};
use crate::{
    config,
    features::directory::{Editor, Import},
    network::desks::Desks,
    store::Store,
};

const DESKS_AT_ONCE: usize = 4;
/// The wait after a failure, unless the refresh interval is shorter.
const RETRY: Duration = Duration::from_secs(60);

pub(crate) struct Refresher {
    client: Option<Client>,
    /// How many times someone has asked for a refresh.
    wishes: watch::Sender<u64>,
    round: watch::Sender<Round>,
}

/// How the last round of fetching went, and whether another is under way.
#[derive(Default)]
struct Round {
    wishes_met: u64,
    is_fetching: bool,
    items: Vec<DocumentStatus>,
}

/// One desk's documents.
struct DeskDocuments {
    user: McpttId,
    token: Secret,
    was_ready: bool,
    due: Instant,
    known: Known,
    statuses: Vec<DocumentStatus>,
}

type ByDesk = BTreeMap<AccountName, DeskDocuments>;

impl Refresher {
    pub(crate) fn new(settings: &config::Xcap) -> Result<Self> {
        let (wishes, round) = Default::default();
        Ok(Self { client: Client::new(settings)?, wishes, round })
    }

    pub(crate) fn status(&self) -> DocumentsStatus {
        let wishes = *self.wishes.borrow();
        let round = self.round.borrow();
        DocumentsStatus {
            root: self.client.as_ref().map(|client| client.root.to_string()),
            refreshing: round.is_fetching || round.wishes_met < wishes,
            items: round.items.clone(),
        }
    }

    /// Returns once every document has been asked for anew, and what came is stored.
    pub(crate) async fn refresh(&self) {
        if self.client.is_some() {
            self.wishes.send_modify(|wishes| *wishes += 1);
            let wish = *self.wishes.borrow();
            let mut round = self.round.subscribe();
            drop(round.wait_for(|round| round.wishes_met >= wish).await);
        }
    }

    pub(crate) async fn run(&self, store: &Store, desks: &Desks) {
        let Some(client) = &self.client else { return std::future::pending().await };
        let (mut desk_changes, mut wishes) = (desks.changes(), self.wishes.subscribe());
        let mut by_desk = ByDesk::new();
        loop {
            let wishes_met = *wishes.borrow_and_update();
            let is_wished = wishes_met > self.round.borrow().wishes_met;
            by_desk = follow_desks(by_desk, desks);
            self.round.send_modify(|round| round.is_fetching = true);
            let now = Instant::now();
            let due = by_desk.iter_mut().filter(|(_, documents)| is_wished || documents.due <= now);
            fetch_and_store(client, store, due.collect()).await;
            let items = by_desk.values().flat_map(|documents| documents.statuses.clone()).collect();
            self.round.send_replace(Round { wishes_met, is_fetching: false, items });

            let next = by_desk.values().map(|documents| documents.due).min();
            tokio::select! {
                _ = desk_changes.changed() => {}
                _ = wishes.changed() => {}
                () = tokio::time::sleep_until(next.unwrap_or(Instant::now() + RETRY)) => {}
            }
        }
    }
}

/// Lists the documents of each desk that has a token. They are due if the desk is new or has become ready.
fn follow_desks(mut earlier: ByDesk, desks: &Desks) -> ByDesk {
    let now = Instant::now();
    let by_desk = desks.all().into_iter().filter_map(|desk| {
        let (token, is_ready) = (desk.access_token()?, desk.is_ready());
        let kept =
            earlier.remove(&desk.account).filter(|documents| documents.user == desk.mcptt_id);
        let (due, known, statuses) = match kept {
            Some(documents) => {
                let has_news = documents.token != token || (is_ready && !documents.was_ready);
                (if has_news { now } else { documents.due }, documents.known, documents.statuses)
            }
            None => (now, Known::new(), Vec::new()),
        };
        let user = desk.mcptt_id.clone();
        Some((
            desk.account.clone(),
            DeskDocuments { user, token, was_ready: is_ready, due, known, statuses },
        ))
    });
    by_desk.collect()
}

async fn fetch_and_store(
    client: &Client,
    store: &Store,
    due: Vec<(&AccountName, &mut DeskDocuments)>,
) {
    let fetches: Vec<_> =
        due.iter().map(|(_, it)| client.fetch_documents(&it.user, &it.token, &it.known)).collect();
    let mut rounds: Vec<_> = stream::iter(fetches).buffered(DESKS_AT_ONCE).collect().await;

    // Unchanged documents are imported too, so that the server overrides a stale imported file.
    let versions = rounds.iter().flatten().filter_map(|attempt| attempt.outcome.version());
    let documents: Vec<_> = versions.map(|version| version.document.clone()).collect();
    if !documents.is_empty() {
        let (editor, import) = (Editor { store, by: None }, Import::of_documents(documents));
        if let Err(error) = editor.import_from(vec!["XCAP".to_owned()], &import).await {
            for attempt in rounds.iter_mut().flatten().filter(|it| it.outcome.version().is_some()) {
                attempt.outcome = Outcome::Failed(format!("it could not be stored: {error}"));
            }
        }
    }
    for ((account, documents), attempts) in due.into_iter().zip(rounds) {
        documents.record(account, attempts, client.settings.refresh_interval);
    }
}

impl DeskDocuments {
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
            // Without the profile no group was asked for, so the groups' last results stand.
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
