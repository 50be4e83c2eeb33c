//! The handles by which the gateway talks and listens in one call.

use std::{
    fmt,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::{Instant, SystemTime},
};

use tokio::sync::{
    broadcast::{self, error::RecvError},
    watch,
};

use super::{
    Ports,
    driver::{Controls, Driver, Spoken},
    sockets::Sockets,
};
use crate::{CallType, Engine, FloorState, Frame, Negotiator, Reception, SdpError, Speech, Terms};

/// A call's media. Cheap to clone. Dropping the last clone releases the floor and frees the ports.
#[derive(Clone)]
pub struct Session(Arc<Shared>);

/// The decoded voice of a call. It does not keep the session alive.
#[derive(Debug)]
pub struct Listener(broadcast::Receiver<Frame>);

struct Shared {
    negotiator: Mutex<Negotiator>,
    controls: watch::Sender<Controls>,
    speech: broadcast::Sender<Spoken>,
    /// The numbers of the last frame that was given to the driver, and of the last that it has dealt with.
    spoken: AtomicU64,
    dealt_with: Arc<AtomicU64>,
    heard: broadcast::Sender<Frame>,
    floor: watch::Receiver<FloorState>,
    reception: watch::Receiver<Reception>,
}

/// The heard frames that may wait before the oldest is lost: 160 ms.
const BACKLOG: usize = 8;
/// The same for spoken ones, which come in a rush after a stall on their way here: 1.3 s.
const SPEECH_BACKLOG: usize = 64;

impl Session {
    /// Presses or lets go of the talk key. Repeating its state does nothing.
    pub fn key(&self, down: bool) {
        self.set_key(down, false);
    }

    /// Presses the talk key so as to take the floor from whoever has it, if the server agrees.
    pub fn key_overriding(&self) {
        self.set_key(true, true);
    }

    pub fn set_call_type(&self, call_type: CallType) {
        self.0
            .controls
            .send_if_modified(|it| std::mem::replace(&mut it.call_type, call_type) != call_type);
    }

    fn set_key(&self, down: bool, overrides: bool) {
        self.0.controls.send_if_modified(|controls| {
            let changed = controls.key_down != down;
            controls.presses += u64::from(changed && down);
            (controls.key_down, controls.overrides) = (down, overrides);
            changed
        });
    }

    /// Sends samples, as [`send`](Self::send) does.
    pub fn speak(&self, sound: &Frame) {
        self.send(Speech::Samples(Arc::new(*sound)));
    }

    /// Sends a frame of the microphone if the key is held and the floor allows, or else drops it.
    pub fn send(&self, speech: Speech) {
        let Controls { key_down, presses, .. } = *self.0.controls.borrow();
        let open =
            matches!(*self.0.floor.borrow(), FloorState::Granted | FloorState::NoFloorControl);
        if key_down && open {
            let number = self.0.spoken.fetch_add(1, SeqCst) + 1;
            // This fails only once the driver has gone, and the call with it.
            let _ = self.0.speech.send(Spoken { number, press: presses, speech });
        }
    }

    /// Whether any speech is still waiting to leave, which letting go of the key would drop.
    pub fn has_unsent_speech(&self) -> bool {
        self.0.dealt_with.load(SeqCst) < self.0.spoken.load(SeqCst)
    }

    /// The voice from now on. Nothing is decoded while a session has no listener.
    pub fn listen(&self) -> Listener {
        Listener(self.0.heard.subscribe())
    }

    pub fn floor(&self) -> watch::Receiver<FloorState> {
        self.0.floor.clone()
    }

    pub fn reception(&self) -> watch::Receiver<Reception> {
        self.0.reception.clone()
    }

    /// Answers a new offer. After an error the call goes on as it was.
    pub fn reoffer(&self, offer: &str) -> Result<String, SdpError> {
        let mut negotiator = self.negotiator();
        let (terms, answer) = negotiator.answer(offer)?;
        self.0.controls.send_modify(|controls| controls.terms = terms);
        Ok(answer)
    }

    /// Our offer for a session refresh, or for a re-INVITE that came without one.
    pub fn current_sdp(&self) -> String {
        self.negotiator().offer_again()
    }

    /// Takes the answer to [`current_sdp`](Self::current_sdp).
    pub fn reanswer(&self, answer: &str) -> Result<(), SdpError> {
        let mut negotiator = self.negotiator();
        let terms = negotiator.accept(answer)?;
        self.0.controls.send_modify(|controls| controls.terms = terms);
        Ok(())
    }

    pub(super) fn start(
        ports: &Ports,
        sockets: Sockets,
        negotiator: Negotiator,
        terms: Terms,
        key_down: bool,
    ) -> Self {
        let (now, wall_clock, seed) = (Instant::now(), SystemTime::now(), fastrand::u64(..));
        let engine = Engine::new(now, wall_clock, terms.clone(), ports.settings, key_down, seed)
            .with_protection(ports.protection.clone())
            .with_beat(ports.threads.beat.0)
            .with_passages();
        let (floor, floor_receiver) = watch::channel(engine.floor_state());
        let (reception, reception_receiver) = watch::channel(engine.reception());
        let applied =
            Controls { terms, call_type: CallType::Normal, key_down, overrides: false, presses: 0 };
        let shared = Shared {
            negotiator: Mutex::new(negotiator),
            controls: watch::Sender::new(applied.clone()),
            speech: broadcast::Sender::new(SPEECH_BACKLOG),
            spoken: AtomicU64::default(),
            dealt_with: Arc::default(),
            heard: broadcast::Sender::new(BACKLOG),
            floor: floor_receiver,
            reception: reception_receiver,
        };
        let driver = Driver {
            engine,
            sockets,
            applied,
            controls: shared.controls.subscribe(),
            speech: shared.speech.subscribe(),
            dealt_with: shared.dealt_with.clone(),
            heard: shared.heard.clone(),
            observer: ports.observer.clone(),
            beat: ports.threads.beat,
            floor,
            reception,
            tap: ports.tap.clone(),
        };
        let threads = Arc::clone(&ports.threads);
        ports.threads.handle.spawn(async move {
            driver.run().await;
            // The threads outlive `Ports` for as long as a call needs them.
            drop(threads);
        });
        Self(Arc::new(shared))
    }

    fn negotiator(&self) -> MutexGuard<'_, Negotiator> {
        self.0.negotiator.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener {
    /// The next frame, or `None` once the session has ended and its ports are free.
    ///
    /// Nothing comes during silence, and a slow reader loses the oldest frames. Cancel safe.
    pub async fn next(&mut self) -> Option<Frame> {
        loop {
            match self.0.recv().await {
                Ok(frame) => return Some(frame),
                Err(RecvError::Lagged(_)) => {}
                Err(RecvError::Closed) => return None,
            }
        }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Session").field("floor", &*self.0.floor.borrow()).finish_non_exhaustive()
    }
}
