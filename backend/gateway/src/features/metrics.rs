//! Prometheus metrics, and the log's line for each request's result.
//!
//! Counters follow the event log, and gauges are read when a scraper asks, so a request pays for
//! neither. No label holds an ID.

mod gauges;
mod transitions;

use prometheus::{
    HistogramOpts, HistogramVec, IntCounterVec, Opts, Registry, TextEncoder, core::Collector,
};
use shared::{
    CallKind, CallState, Direction, EventType, Kind, Request, State, Timestamp, VoiceCall,
};

pub(crate) use self::gauges::Sources;
use self::transitions::Transitions;
use crate::{events::feed::Follower, store::Store};

const OUTCOME_SECONDS: &[f64] = &[0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 600.0];

pub(crate) struct Metrics {
    counters: Registry,
    requests: IntCounterVec,
    time_to_outcome: HistogramVec,
    calls: IntCounterVec,
    started_at: Timestamp,
    /// The requests that the last run left open.
    inherited: Vec<Request>,
}

impl Metrics {
    pub(crate) async fn start(store: &Store) -> anyhow::Result<Self> {
        let (counters, started_at) = (Registry::new(), Timestamp::now());
        let counter = |name, help, labels| IntCounterVec::new(Opts::new(name, help), labels);
        let requests = counter(
            "mcptt_requests_total",
            "Requests that reached a state other than in flight.",
            &["kind", "state"],
        )?;
        let calls = counter(
            "mcptt_calls_total",
            "Calls at the desks that are over.",
            &["direction", "kind", "state"],
        )?;
        let time_to_outcome = HistogramOpts::new(
            "mcptt_request_outcome_seconds",
            "From taking a request to the radio's outcome.",
        );
        let time_to_outcome =
            HistogramVec::new(time_to_outcome.buckets(OUTCOME_SECONDS.into()), &["kind"])?;
        let unknown_since = started_at.before(mcptt::procedure::LATE_OUTCOME_WINDOW);
        let metrics = Self {
            requests: registered(&counters, requests)?,
            time_to_outcome: registered(&counters, time_to_outcome)?,
            calls: registered(&counters, calls)?,
            counters,
            started_at,
            inherited: store.open_requests(unknown_since).await?,
        };
        metrics.start_at_zero();
        Ok(metrics)
    }

    /// Creates each series at 0, because Prometheus sees no increase in one whose first value is 1.
    fn start_at_zero(&self) {
        for kind in Kind::ALL {
            self.time_to_outcome.with_label_values(&[kind.as_str()]);
            for state in State::ALL.iter().filter(|state| !state.is_in_flight()) {
                self.requests.with_label_values(&[kind.as_str(), state.as_str()]);
            }
        }
        for direction in Direction::ALL {
            for kind in CallKind::ALL {
                for state in [CallState::Ended, CallState::Missed] {
                    self.calls.with_label_values(&[
                        direction.as_str(),
                        kind.as_str(),
                        state.as_str(),
                    ]);
                }
            }
        }
    }

    fn note_result(&self, request: &Request) {
        let Request { id, dispatcher, kind, remote_user, state, .. } = request;
        let elapsed_ms = (request.updated_at.0 - request.created_at.0).max(0);
        let cause = request.cause.as_ref().map(|cause| cause.code.as_str());
        let target = request.target.as_ref().map(tracing::field::display);
        tracing::info!(
            request = %id, %state, cause, %dispatcher, %kind, %remote_user, target, elapsed_ms,
            "request ended"
        );
        if matches!(state, State::Succeeded | State::Failed) {
            let seconds = elapsed_ms as f64 / 1000.0;
            self.time_to_outcome.with_label_values(&[kind.as_str()]).observe(seconds);
        }
        self.requests.with_label_values(&[kind.as_str(), state.as_str()]).inc();
    }

    fn note_call(&self, VoiceCall { direction, kind, state, .. }: VoiceCall) {
        if matches!(state, CallState::Ended | CallState::Missed) {
            self.calls
                .with_label_values(&[direction.as_str(), kind.as_str(), state.as_str()])
                .inc();
        }
    }

    /// Follows the event log, and counts the results of requests and calls.
    pub(crate) async fn run(&self, mut log: Follower) {
        let mut transitions = Transitions::new(self.inherited.iter().map(|it| (it.id, it.state)));
        loop {
            let logged = log.next().await;
            let data = logged.event.data.get();
            if let (Some(id), Some(step)) = (logged.request, &logged.event.step)
                && step.state.is_in_flight()
            {
                transitions.note(id, step.state);
            } else if logged.is(EventType::RequestUpdated)
                && let Ok(request) = serde_json::from_str::<Request>(data)
                && transitions.is_result(request.id, request.revision, request.state)
            {
                self.note_result(&request);
            } else if logged.is(EventType::CallUpdated)
                && let Ok(call) = serde_json::from_str(data)
            {
                self.note_call(call);
            }
        }
    }

    /// Writes every metric in Prometheus's text format.
    pub(crate) async fn render(&self, sources: Sources<'_>) -> anyhow::Result<String> {
        let mut families = self.counters.gather();
        families.extend(gauges::read(sources, self.started_at).await?.gather());
        Ok(TextEncoder::new().encode_to_string(&families)?)
    }
}

pub(crate) fn render_standby() -> anyhow::Result<String> {
    Ok(TextEncoder::new().encode_to_string(&gauges::of_node(false)?.0.gather())?)
}

fn registered<C: Collector + Clone + 'static>(with: &Registry, metric: C) -> prometheus::Result<C> {
    with.register(Box::new(metric.clone())).map(|()| metric)
}
