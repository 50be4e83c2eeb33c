//! Data that is fetched from the gateway, and fetched again when it may have changed.

use std::{cell::Cell, rc::Rc};

use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};

use crate::api;

/// The answer to a question `K`. An answer to an earlier question never passes for the current one.
pub(crate) struct Remote<K: Send + Sync + 'static, T: 'static> {
    question: Memo<K>,
    answer: RwSignal<Option<(K, api::Result<T>)>>,
    attempt: RwSignal<u64>,
}

/// However many events arrive, one list is fetched no more often than this.
const REFRESH_PAUSE_MS: u32 = 250;

impl<K, T> Remote<K, T>
where
    K: Clone + PartialEq + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// A new `question` is fetched at once. A new `version` waits for the fetch before it.
    pub(crate) fn new<F: Future<Output = api::Result<T>> + 'static>(
        question: impl Fn() -> K + Send + Sync + 'static,
        version: impl Fn() -> u64 + 'static,
        fetch: impl Fn(K) -> F + 'static,
    ) -> Self {
        let question = Memo::new(move |_| question());
        let (answer, attempt) = (RwSignal::new(None), RwSignal::new(0));
        let is_busy = RwSignal::new(false);
        let newest_fetch = Rc::new(Cell::new(0_u64));

        Effect::new(move |asked: Option<(K, [u64; 2])>| {
            let wanted = (question.get(), [version(), attempt.get()]);
            if let Some(asked) = asked
                && (asked == wanted || (asked.0 == wanted.0 && is_busy.get()))
            {
                return asked;
            }
            is_busy.set(true);
            newest_fetch.update(|number| number + 1);
            let (number, newest_fetch) = (newest_fetch.get(), newest_fetch.clone());
            let (question, response) = (wanted.0.clone(), fetch(wanted.0.clone()));
            spawn_local(async move {
                let response = response.await;
                if newest_fetch.get() == number {
                    answer.try_set(Some((question, response)));
                }
                TimeoutFuture::new(REFRESH_PAUSE_MS).await;
                if newest_fetch.get() == number {
                    is_busy.try_set(false);
                }
            });
            wanted
        });
        Self { question, answer, attempt }
    }

    /// The answer to the current question, or `None` while it is on its way.
    pub(crate) fn get(self) -> Option<api::Result<T>> {
        self.latest().filter(|(asked, _)| *asked == self.question.get()).map(|(_, answer)| answer)
    }

    /// The last answer that came, with the question that it answers.
    pub(crate) fn latest(self) -> Option<(K, api::Result<T>)> {
        self.answer.get()
    }

    pub(crate) fn retry(self) {
        self.answer.set(None);
        self.attempt.update(|attempt| *attempt += 1);
    }
}

impl<K: Send + Sync, T> Clone for Remote<K, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: Send + Sync, T> Copy for Remote<K, T> {}
