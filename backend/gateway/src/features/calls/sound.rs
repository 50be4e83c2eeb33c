//! The sound of the calls that a console hears, as the binary messages of [`shared::voice`].

use std::{
    future, mem,
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures_util::future::select_all;
use mcptt::{Coordinates, LocationReport};
use media::{Coded, Listener, Observer, Passage, Session, TalkerLocation};
use shared::{
    CallId, CallKind, McpttId, VoiceCall,
    voice::{Codec, MAX_CALLS},
};
use tokio::{
    sync::broadcast::{self, error::TryRecvError},
    time::{Instant, sleep_until},
};

use crate::features::{locations::Locations, transmissions::CallLog};

/// All calls play on one beat. Their frames are gathered for this long, and leave in one message.
const GATHERING: Duration = Duration::from_millis(1);
/// The frames that may wait for a console before the oldest is lost: 160 ms of every call.
const BACKLOG: usize = 8 * MAX_CALLS;

/// The encoded frames of all of a desk's calls, in one queue. It takes no memory until a console listens.
#[derive(Clone, Default)]
pub(super) struct DeskFrames(Arc<OnceLock<broadcast::Sender<Heard>>>);

#[derive(Clone)]
pub(super) struct Heard {
    call: CallId,
    burst: u32,
    frame: Coded,
}

/// Where one call's voice goes: to its desk, and to the talker log. Its talkers' positions go to the map.
pub(super) struct Outlet {
    /// The call as it began.
    pub(super) call: VoiceCall,
    pub(super) locations: Arc<Locations>,
    pub(super) desk: DeskFrames,
    pub(super) log: CallLog,
}

pub(super) enum Sound {
    /// Only these listeners make the gateway decode.
    Samples(Vec<(CallId, Listener)>),
    Coded(Gatherer),
}

pub(super) struct Gatherer {
    frames: broadcast::Receiver<Heard>,
    calls: Vec<CallId>,
    message: Vec<u8>,
    /// When the message leaves, once it has a frame.
    due: Instant,
}

impl Observer for Outlet {
    fn observe(&self, passage: Passage) {
        if let Some((desk, (burst, frame))) = self.desk.0.get().zip(passage.to_play()) {
            // Sending fails only while no console listens.
            let _ = desk.send(Heard { call: self.call.id, burst, frame });
        }
        self.log.take(passage);
    }

    fn locate(&self, TalkerLocation { user, latitude, longitude }: TalkerLocation) {
        let user = user.and_then(|user| McpttId::parse_lenient(&user).ok());
        let report = LocationReport {
            user,
            request: None,
            coordinates: Coordinates::decode(latitude, longitude),
        };
        let call = self.log.call();
        let peer = call.peer().filter(|_| call.kind == CallKind::Private);
        self.locations.report(&self.call.dispatcher, &report.sent_by(peer));
    }
}

impl Sound {
    pub(super) fn new(codec: Codec, desk: &DeskFrames) -> Self {
        if codec == Codec::Pcm {
            return Self::Samples(Vec::new());
        }
        let frames = desk.0.get_or_init(|| broadcast::Sender::new(BACKLOG)).subscribe();
        Self::Coded(Gatherer {
            frames,
            calls: Vec::new(),
            message: Vec::new(),
            due: Instant::now(),
        })
    }

    /// Hears these calls from now on, and loses no frame of those that it heard before.
    pub(super) fn hear(&mut self, heard: &[(CallId, &Session)]) {
        match self {
            Self::Samples(calls) => {
                calls.retain(|(call, _)| heard.iter().any(|(id, _)| id == call));
                for (id, session) in heard {
                    if calls.iter().all(|(call, _)| call != id) {
                        calls.push((*id, session.listen()));
                    }
                }
            }
            Self::Coded(gatherer) => gatherer.calls = heard.iter().map(|(call, _)| *call).collect(),
        }
    }

    /// Waits for the next message. Cancelling it loses nothing.
    pub(super) async fn next(&mut self) -> Vec<u8> {
        match self {
            Self::Samples(calls) if calls.is_empty() => future::pending().await,
            Self::Samples(calls) => {
                select_all(calls.iter_mut().map(|it| Box::pin(samples(it)))).await.0
            }
            Self::Coded(gatherer) => gatherer.next().await,
        }
    }
}

impl Gatherer {
    async fn next(&mut self) -> Vec<u8> {
        while self.message.is_empty() {
            // The line keeps the queue open, so an error says only that frames were lost.
            self.frames.recv().await.into_iter().for_each(|heard| self.add(heard));
            self.due = Instant::now() + GATHERING;
        }
        // A lone call has nobody to wait for.
        if self.calls.len() > 1 {
            sleep_until(self.due).await;
        }
        loop {
            match self.frames.try_recv() {
                Ok(heard) => self.add(heard),
                Err(TryRecvError::Lagged(_)) => {}
                Err(_) => return mem::take(&mut self.message),
            }
        }
    }

    fn add(&mut self, Heard { call, burst, frame }: Heard) {
        if self.calls.contains(&call) {
            self.message.extend_from_slice(&call.0.as_bytes()[12..]);
            self.message.push(burst as u8);
            self.message.extend_from_slice(frame.as_bytes());
        }
    }
}

async fn samples((call, listener): &mut (CallId, Listener)) -> Vec<u8> {
    match listener.next().await {
        Some(frame) => call
            .0
            .into_bytes()
            .into_iter()
            .chain(frame.into_iter().flat_map(i16::to_le_bytes))
            .collect(),
        // The call has ended, which the line is about to say.
        None => future::pending().await,
    }
}
