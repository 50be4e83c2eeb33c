//! Reads event state once (RFC 6665 4.4.3).

use std::sync::Arc;

use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use super::Subscribe;
use super::notification::{Reason, State};
use super::usage::{News, Usage};
use crate::client::Client;
use crate::{Body, Registration};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FetchError {
    /// With the statuses of [`Subscribed::Refused`](crate::Subscribed::Refused).
    #[error("the server refused with {status}")]
    Refused { status: u16, warnings: Vec<String> },
    #[error("{0}")]
    Failed(String),
}

type Fetched = Result<Option<Body>, FetchError>;

pub(crate) async fn fetch(
    client: Arc<Client>,
    mut registration: watch::Receiver<Registration>,
    subscribe: Subscribe,
) -> Fetched {
    drop(registration.wait_for(|state| *state != Registration::Registering).await);
    let (answer, answered) = oneshot::channel();
    tokio::select! {
        biased;
        error = loss_of(&mut registration) => Err(FetchError::Failed(error)),
        fetched = async {
            // A task, because the last NOTIFY may come after the state is known.
            tokio::spawn(run(client, subscribe, answer));
            answered.await
        } => fetched.unwrap_or_else(|_| failed("the server did not tell the state in time")),
    }
}

async fn loss_of(registration: &mut watch::Receiver<Registration>) -> String {
    let lost = registration.wait_for(|state| !matches!(state, Registration::Registered { .. }));
    match lost.await.as_deref() {
        Ok(Registration::Retrying { error } | Registration::Failed { error }) => {
            format!("not registered: {error}")
        }
        _ => "not registered".to_owned(),
    }
}

async fn run(client: Arc<Client>, subscribe: Subscribe, answer: oneshot::Sender<Fetched>) {
    let mut usage = match Usage::begin(&client, &subscribe, None, 0) {
        Ok(usage) => usage,
        Err(error) => return drop(answer.send(failed(&error))),
    };
    let fetching = async {
        let mut newest_body = None;
        loop {
            let news = usage.news().await;
            let is_the_end = news.is_the_end();
            if let Some(fetched) = conclusion(news, &mut newest_body) {
                drop(answer.send(fetched));
                if !is_the_end {
                    usage.await_end().await;
                }
                return;
            }
        }
    };
    // Timer N of RFC 6665 4.1.2.4.
    let _ = timeout(client.timers().of_transactions().timeout(), fetching).await;
}

fn conclusion(news: News, newest_body: &mut Option<Body>) -> Option<Fetched> {
    let state = match news {
        News::Lost(error) => return Some(failed(&error)),
        News::Answered(response) if response.is_success() => return None,
        News::Answered(response) if response.is_passing_failure() => {
            return Some(failed(&format!("the server answered {response}")));
        }
        News::Answered(response) => {
            let (status, warnings) = (response.status(), response.warnings());
            return Some(Err(FetchError::Refused { status, warnings }));
        }
        News::Notified { state, body } => {
            *newest_body = body.or(newest_body.take());
            state?
        }
    };
    match state {
        State::Active { .. } => newest_body.take().map(|body| Ok(Some(body))),
        State::Pending { .. } => None,
        State::Terminated { reason, .. } => Some(match reason {
            Reason::Expired | Reason::Invariant => Ok(newest_body.take()),
            Reason::Refused(status) => Err(FetchError::Refused { status, warnings: Vec::new() }),
            Reason::Interrupted | Reason::Probation => {
                failed("the server cannot tell the state now")
            }
        }),
    }
}

fn failed(error: &str) -> Fetched {
    Err(FetchError::Failed(error.to_owned()))
}
