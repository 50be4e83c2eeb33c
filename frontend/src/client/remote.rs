//! Data that is fetched from the gateway, and fetched again when it has gone stale.

use futures_util::future::LocalBoxFuture;
use gloo_timers::{callback::Interval, future::TimeoutFuture};
use leptos::{prelude::*, task::spawn_local};
use shared::EventType;

use super::{api, staleness::Staleness};
use crate::browser::{effect, memo};

/// The answer to a question `K`. An answer to an earlier question never passes for the current one.
pub(crate) struct Remote<K: Send + Sync + 'static, T: 'static> {
    question: Memo<K>,
    answer: RwSignal<Option<(K, api::Result<T>)>>,
    schedule: Schedule,
}

/// Decides when a [`Remote`] fetches. It is not generic, so its code is in the wasm once.
#[derive(Clone, Copy)]
struct Schedule {
    staleness: Staleness,
    is_stale: RwSignal<bool>,
    /// Whether a fetch, or the pause that follows it, is under way.
    is_busy: RwSignal<bool>,
    /// The number of the newest fetch. Only its answer counts.
    newest_fetch: StoredValue<u32>,
    pause_ms: StoredValue<u32>,
}

/// However many events arrive, the same question is asked no more often than this.
const PAUSE_MS: u32 = 250;
const POLL_MS: u32 = 2000;

impl<K, T> Remote<K, T>
where
    K: Clone + PartialEq + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// A new `question` is fetched at once. An event of a type in `stale_on` has it fetched
    /// again, after the fetch that is under way.
    pub(crate) fn new<F: Future<Output = api::Result<T>> + 'static>(
        question: impl Fn() -> K + Send + Sync + 'static,
        stale_on: &'static [EventType],
        fetch: impl Fn(K) -> F + 'static,
    ) -> Self {
        let (question, schedule) = (memo(question), Schedule::new(stale_on));
        let remote = Self { question, answer: RwSignal::new(None), schedule };
        let mut asked = None;
        effect(move || {
            let wanted = question.get();
            if let Some(number) = schedule.begin(asked.as_ref() != Some(&wanted)) {
                let (question, response) = (wanted.clone(), fetch(wanted.clone()));
                spawn_local(Box::pin(async move {
                    let response = response.await;
                    if schedule.is_newest(number) {
                        remote.store(question, response);
                        schedule.pause_after(number);
                    }
                }) as LocalBoxFuture<()>);
            }
            asked = Some(wanted);
        });
        remote
    }

    /// Also fetches every two seconds, for data that changes without an event.
    pub(crate) fn polled(self) -> Self {
        self.schedule.poll();
        self
    }

    /// Sets a longer pause between fetches, for an answer that is costly to make.
    pub(crate) fn with_pause(self, pause_ms: u32) -> Self {
        self.schedule.pause_ms.set_value(pause_ms);
        self
    }

    /// Returns the answer to the current question, or `None` while it is on its way.
    pub(crate) fn get(self) -> Option<api::Result<T>> {
        self.latest().filter(|(asked, _)| *asked == self.question.get()).map(|(_, answer)| answer)
    }

    /// Returns the last answer that came, with the question that it answers.
    pub(crate) fn latest(self) -> Option<(K, api::Result<T>)> {
        self.answer.get()
    }

    /// Marks the answer as stale, as an event would.
    pub(crate) fn expire(self) {
        self.schedule.is_stale.try_set(true);
    }

    /// Fetches again at once, and shows the present answer meanwhile. A screen calls this when it
    /// has just changed the data.
    pub(crate) fn reload(self) {
        self.expire();
        self.schedule.is_busy.try_set(false);
    }

    /// Drops the present answer, and fetches again at once.
    pub(crate) fn retry(self) {
        self.answer.set(None);
        self.reload();
    }

    fn store(self, question: K, response: api::Result<T>) {
        if response.as_ref().is_err_and(api::Error::is_storage_unavailable) {
            self.schedule.staleness.handle_storage(false);
            // An outage leaves on the screen what was loaded before it.
            if matches!(&*self.answer.read_untracked(), Some((asked, Ok(_))) if *asked == question)
            {
                return;
            }
        }
        self.answer.set(Some((question, response)));
    }
}

impl Schedule {
    fn new(stale_on: &'static [EventType]) -> Self {
        let staleness: Staleness = expect_context();
        Self {
            staleness,
            is_stale: staleness.flag(stale_on),
            is_busy: RwSignal::new(false),
            newest_fetch: StoredValue::new(0),
            pause_ms: StoredValue::new(PAUSE_MS),
        }
    }

    /// Returns the number of a new fetch, if one is due.
    fn begin(self, is_new_question: bool) -> Option<u32> {
        let is_due = self.is_stale.get() && !self.is_busy.get();
        (is_due || is_new_question).then(|| {
            self.is_stale.set(false);
            self.is_busy.set(true);
            self.newest_fetch.update_value(|number| *number = number.wrapping_add(1));
            self.newest_fetch.get_value()
        })
    }

    fn is_newest(self, number: u32) -> bool {
        self.newest_fetch.try_get_value() == Some(number)
    }

    fn pause_after(self, number: u32) {
        let pause = TimeoutFuture::new(self.pause_ms.get_value());
        spawn_local(async move {
            pause.await;
            if self.is_newest(number) {
                self.is_busy.set(false);
            }
        });
    }

    fn poll(self) {
        StoredValue::new_local(Interval::new(POLL_MS, move || self.is_stale.set(true)));
    }
}

impl<K: Send + Sync, T> Clone for Remote<K, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: Send + Sync, T> Copy for Remote<K, T> {}
