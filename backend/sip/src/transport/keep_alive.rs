//! Finds out that the proxy has gone silent.
//!
//! A quiet proxy is probed: on a connection with CRLF (RFC 5626 4.4.1) if it answers that, and
//! otherwise with OPTIONS, to which any response will do. A proxy that has closed a connection in
//! place of answering CRLF is sent no more of it.
//!
//! Silence counts against a proxy only once it has answered a probe, and one that was slow to
//! answer is given longer. Silence is counted in beats of [`Timers::keep_alive`](crate::Timers),
//! so that a stall of ours costs it only one.

use std::time::Duration;

use sipx_sip::{Header, HeaderName};
use tokio::time::{Instant, sleep, timeout};

use super::Flow;
use super::path::Path;
use crate::message::Series;
use crate::proxy::Protocol;
use crate::{Method, Request};

const FEWEST_BEATS_TO_ANSWER: u32 = 3;
const MOST_BEATS_TO_ANSWER: u32 = 20;
const DATAGRAMS_PER_BEAT: u32 = 3;

/// How a probe is retransmitted over UDP.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    /// Ever more slowly, as any request is: the proxy may ignore probes.
    Polite,
    /// Steadily, so that lost datagrams do not pass for a lost proxy.
    Insistent,
}

/// Probes until the flow ends, and ends it if the proxy stops answering. Returns the cause.
/// `delay` is how long the proxy took to answer a probe, if it has.
pub(super) async fn watch(flow: &Flow, delay: Option<Duration>) -> String {
    let watching = async {
        let delay = match delay {
            Some(delay) => delay,
            None => await_answer(flow, Pace::Polite).await,
        };
        await_silence(flow, delay).await;
        flow.end_in_silence();
    };
    tokio::select! {
        biased;
        _ = flow.ending.ended() => {}
        () = watching => {}
    }
    flow.ending.ended().await
}

/// Probes until one is answered, and returns how long that one took.
pub(super) async fn await_answer(flow: &Flow, pace: Pace) -> Duration {
    loop {
        let start = Instant::now();
        if probe(flow, pace).await {
            return start.elapsed();
        }
        sleep(flow.switchboard.timers.keep_alive).await;
    }
}

async fn await_silence(flow: &Flow, mut delay: Duration) {
    let beat = flow.switchboard.timers.keep_alive;
    let is_prompt = |delay| delay < beat / DATAGRAMS_PER_BEAT;
    let mut has_lapsed = false;
    loop {
        // A long delay is measured again at once: it may have been an accident.
        while delay < beat && !has_lapsed && is_heard_within(flow, 1).await {}
        let beats = (2.0 * delay.div_duration_f32(beat)).ceil() as u32 + 1;
        let beats = beats.clamp(FEWEST_BEATS_TO_ANSWER, MOST_BEATS_TO_ANSWER);
        let (start, was_prompt) = (Instant::now(), is_prompt(delay));
        delay = tokio::select! {
            biased;
            delay = await_answer(flow, Pace::Insistent) => delay,
            is_heard = is_heard_within(flow, beats) => match is_heard {
                true => delay.max(start.elapsed().saturating_sub(beat)),
                false => return,
            },
        };
        // A proxy that was away is prompt again at once. One that is busy stays slow.
        if has_lapsed && is_prompt(delay) && flow.protocol() == Protocol::Udp {
            flow.switchboard.short_silences.send_replace(());
        }
        has_lapsed = was_prompt && !is_prompt(delay);
    }
}

/// Returns at the end of the first beat in which anything comes.
async fn is_heard_within(flow: &Flow, beats: u32) -> bool {
    let heard = flow.path.activity().count();
    for _ in 0..beats {
        sleep(flow.switchboard.timers.keep_alive).await;
        if heard != flow.path.activity().count() {
            return true;
        }
    }
    false
}

/// Whether it was answered.
async fn probe(flow: &Flow, pace: Pace) -> bool {
    match &flow.path {
        Path::Datagram(..) => options(flow, pace).await,
        Path::Stream(connection) if connection.answers_pings() => connection.ping().await,
        Path::Stream(_) if flow.is_averse_to_pings() => options(flow, pace).await,
        Path::Stream(connection) => tokio::select! {
            biased;
            Ok(true) = timeout(flow.switchboard.timers.keep_alive, connection.ping()) => true,
            is_answered = options(flow, pace) => is_answered,
        },
    }
}

async fn options(flow: &Flow, pace: Pace) -> bool {
    let mut timers = flow.switchboard.timers.of_transactions();
    if let Pace::Insistent = pace {
        timers.t1 = flow.switchboard.timers.keep_alive / DATAGRAMS_PER_BEAT;
        timers.t2 = timers.t1;
    }
    match options_request(flow) {
        Some(request) => flow.transact_at_once(request, timers, None).await.is_ok(),
        None => false,
    }
}

fn options_request(flow: &Flow) -> Option<sipx_sip::Request> {
    // SIPp fails a run on a request that its scenario does not expect, but skips one whose
    // Call-ID has nothing after three slashes. To any other peer they are ordinary characters.
    let series = Series::new(&format!("sip:keep-alive@{}", flow.local)).with_call_id_suffix("///");
    let mut request = Request::new(Method::Options, &format!("sip:{}", flow.hop.address))
        .to_wire(&series, Vec::new())
        .ok()?;
    // RFC 3261 11, 16.3: with no hops left, the proxy itself answers.
    request.headers.remove_all(&HeaderName::MaxForwards);
    request.headers.push_front(Header::build(HeaderName::MaxForwards, "0").ok()?);
    Some(request)
}
