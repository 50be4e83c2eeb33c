//! Keeps each request's SIP messages as they were on the wire, less credentials and tokens.
//! An encrypted body is also kept as it reads when opened, because its key will not be.
//!
//! They gather in memory and are stored a few times a second, so nothing waits for them. A crash
//! or an overload costs some of a trace, and never a request.

pub(crate) mod ladder;
pub(crate) mod pcap;

use std::{
    mem,
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Result;
use shared::RequestId;
use sip::{Incoming, Packet, Tap};
use tokio_util::sync::CancellationToken;

use super::{desks::Desk, keys::Keyring};
use crate::{
    store::{
        Store,
        trace_chunk::{Chunk, OPENED},
    },
    util::sync::lock,
};

const STORING_INTERVAL: Duration = Duration::from_millis(200);
const MAX_WAITING_CHUNKS: usize = 128;
/// The limit on one trace. A request has a trace for its own exchanges, another for its outcome,
/// and one for each of its calls.
const MAX_BYTES_PER_TRACE: usize = 128 * 1024;
/// The end of the name of the element that holds an access token, in MCPTT and in MCData.
const TOKEN_ELEMENT: &str = "-access-token";

#[derive(Clone, Default)]
pub(crate) struct Traces {
    waiting: Arc<Mutex<Waiting>>,
    /// The keys of the desk whose messages are traced.
    keys: Option<Arc<Keyring>>,
}

#[derive(Default)]
struct Waiting {
    chunks: Vec<Chunk>,
    dropped: u64,
}

/// Messages that belong together. They are kept once it is known which request they belong to.
#[derive(Clone)]
pub(crate) struct Trace(Arc<Mutex<Gathering>>);

struct Gathering {
    traces: Traces,
    request: Option<RequestId>,
    held: Vec<Packet>,
    room: usize,
}

impl Traces {
    pub(crate) fn tap(&self, desk: &Desk, request: RequestId) -> Tap {
        self.at(Some(desk)).trace(Some(request)).tap()
    }

    /// Gives the same traces, for the messages of one desk.
    pub(super) fn at(&self, desk: Option<&Desk>) -> Self {
        Self { waiting: self.waiting.clone(), keys: desk.and_then(Desk::keys).cloned() }
    }

    /// Starts a trace of a SIP request from the network, and of all that follows from it.
    pub(super) fn follow(&self, incoming: &mut Incoming) -> Trace {
        let trace = self.trace(None);
        trace.add(incoming.packet());
        incoming.tap(trace.clone().tap());
        trace
    }

    /// Stores the messages at intervals until `stop`. Later ones need a last [`Self::store`].
    pub(crate) async fn run(&self, store: &Store, stop: &CancellationToken) {
        while stop.run_until_cancelled(tokio::time::sleep(STORING_INTERVAL)).await.is_some() {
            self.store(store).await;
        }
    }

    pub(crate) async fn store(&self, store: &Store) {
        let Waiting { chunks, dropped } = mem::take(&mut *lock(&self.waiting));
        if dropped > 0 {
            tracing::warn!(dropped, "SIP messages came too fast to be traced");
        }
        if !chunks.is_empty()
            && let Err(error) = write(store, chunks).await
        {
            tracing::error!(%error, "cannot store SIP messages");
        }
    }

    fn trace(&self, request: Option<RequestId>) -> Trace {
        let (traces, held, room) = (self.clone(), Vec::new(), MAX_BYTES_PER_TRACE);
        Trace(Arc::new(Mutex::new(Gathering { traces, request, held, room })))
    }

    fn keep(&self, request: RequestId, packet: &Packet) {
        let opened = self.keys.as_ref().and_then(|keys| opened(packet, keys));
        let packets = [Some(packet), opened.as_ref()].map(|packet| packet.map(without_secrets));
        let Waiting { chunks, dropped } = &mut *lock(&self.waiting);
        if chunks.last().is_none_or(Chunk::is_full) && chunks.len() < MAX_WAITING_CHUNKS {
            chunks.push(Chunk::with_room());
        }
        match chunks.last_mut().filter(|chunk| !chunk.is_full()) {
            Some(chunk) => packets.iter().flatten().for_each(|packet| chunk.push(request, packet)),
            None => *dropped += 1,
        }
    }
}

impl Trace {
    pub(crate) fn belongs_to(self, request: Option<RequestId>) {
        let mut gathering = lock(&self.0);
        let held = mem::take(&mut gathering.held);
        gathering.request = request;
        match request {
            Some(request) => held.iter().for_each(|it| gathering.traces.keep(request, it)),
            None => gathering.room = 0,
        }
    }

    fn tap(self) -> Tap {
        Tap::new(move |packet| self.add(packet))
    }

    fn add(&self, packet: Packet) {
        let mut gathering = lock(&self.0);
        let Some(room) = gathering.room.checked_sub(packet.bytes.len()) else { return };
        gathering.room = room;
        match gathering.request {
            Some(request) => gathering.traces.keep(request, &packet),
            None => gathering.held.push(packet),
        }
    }
}

async fn write(store: &Store, chunks: Vec<Chunk>) -> Result<()> {
    let pack = || chunks.into_iter().map(Chunk::pack).collect::<Result<Vec<_>, _>>();
    let packed = tokio::task::spawn_blocking(pack).await??;
    let mut transaction = store.begin().await?;
    for chunk in packed {
        transaction.add_traces(chunk).await?;
    }
    Ok(transaction.commit().await?)
}

/// Gives the entry with a message's opened body, if it has one that is encrypted.
fn opened(packet: &Packet, keys: &Keyring) -> Option<Packet> {
    let (content_type, body) = packet.body()?;
    let keys = keys.xml_keys();
    let text = mcptt::Envelope::open(&content_type, body)
        .opened_text(&Vec::from_iter(keys.iter().map(Arc::as_ref)))?;
    Some(Packet { transport: OPENED, bytes: text.into(), ..packet.clone() })
}

/// Removes credentials and tokens from a packet. An access token is overwritten in place, so that
/// `Content-Length` still holds.
pub(crate) fn without_secrets(packet: &Packet) -> Packet {
    let packet = packet.redacted();
    if str::from_utf8(&packet.bytes).is_ok_and(|text| !text.contains(TOKEN_ELEMENT)) {
        return packet;
    }
    let mut bytes = packet.bytes.to_vec();
    let mut is_secret = false;
    for piece in bytes.split_mut(|byte| *byte == b'<') {
        let is_tag = !piece.starts_with(b"!");
        let text_starts = piece.iter().position(|byte| *byte == b'>').filter(|_| is_tag);
        let (tag, text) = piece.split_at_mut(text_starts.map_or(0, |end| end + 1));
        if tag.windows(TOKEN_ELEMENT.len()).any(|name| name == TOKEN_ELEMENT.as_bytes()) {
            is_secret = !tag.starts_with(b"/") && !tag.ends_with(b"/>");
        }
        if is_secret {
            text.fill(b'*');
        }
    }
    Packet { bytes: bytes.into(), ..packet }
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;

    #[test]
    fn a_peer_that_never_stops_fills_only_its_share() {
        let (traces, end) = (Traces::default(), "[::1]:5060".parse().unwrap());
        let request = RequestId(uuid::Uuid::now_v7());
        let packet = Packet {
            at: UNIX_EPOCH,
            direction: sip::Direction::Received,
            local: end,
            remote: end,
            transport: "tls",
            bytes: vec![0xff; MAX_BYTES_PER_TRACE / 4].into(),
        };
        let trace = traces.trace(Some(request));
        (0..10).for_each(|_| trace.add(packet.clone()));
        let packed = lock(&traces.waiting).chunks.remove(0).pack().unwrap();
        assert_eq!(Chunk::unpack(&packed.data).unwrap(), vec![(request, packet); 4]);
    }
}
