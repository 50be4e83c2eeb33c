//! The task that joins one [`Engine`] to its sockets, the clock and its handles.

use std::{
    net::SocketAddr,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::Instant,
};

use tokio::sync::{broadcast, watch};

use super::{Observer, Packet, Tap, sockets::Sockets};
use crate::{
    CallType, Channel, Engine, FRAME_TIME, FloorState, Frame, Reception, Speech, Terms, Transmit,
    voice::Beat,
};

pub(super) struct Driver {
    pub(super) engine: Engine,
    // Dropped before the senders below, so the ports are free by the time that those close.
    pub(super) sockets: Sockets,
    pub(super) applied: Controls,
    pub(super) controls: watch::Receiver<Controls>,
    pub(super) speech: broadcast::Receiver<Spoken>,
    /// The number of the last spoken frame that has left or been dropped.
    pub(super) dealt_with: Arc<AtomicU64>,
    pub(super) heard: broadcast::Sender<Frame>,
    pub(super) floor: watch::Sender<FloorState>,
    pub(super) reception: watch::Sender<Reception>,
    pub(super) tap: Option<Tap>,
    pub(super) observer: Option<Arc<dyn Observer>>,
    pub(super) beat: Beat,
}

/// What the handles want. It is a state and not a queue, so a key-up can neither wait nor be lost.
#[derive(Clone)]
pub(super) struct Controls {
    pub(super) terms: Terms,
    pub(super) call_type: CallType,
    pub(super) key_down: bool,
    /// Whether the present press is to take the floor from a talker.
    pub(super) overrides: bool,
    /// Reveals a key that went up and down again between two looks.
    pub(super) presses: u64,
}

#[derive(Clone)]
pub(super) struct Spoken {
    pub(super) number: u64,
    /// The press of the key that it was spoken in. It never leaves in another.
    pub(super) press: u64,
    pub(super) speech: Speech,
}

/// Holds 32 frames of the highest mode, the most that we read from one packet.
const MAX_DATAGRAM: usize = 2048;
/// The most voice packets that are read at one wake, so that a flood holds up no other call.
const MOST_AT_ONCE: usize = 64;

impl Driver {
    pub(super) async fn run(mut self) {
        let mut timer = pin!(tokio::time::sleep_until(Instant::now().into()));
        loop {
            self.flush();
            timer.as_mut().reset(self.next_wake().into());
            let mut speech = None;
            tokio::select! {
                biased;
                changed = self.controls.changed() => if changed.is_err() { break },
                () = &mut timer => {}
                spoken = self.speech.recv() => speech = spoken.ok(),
                () = self.sockets.get(Channel::Floor).readable() => {}
                () = self.sockets.get(Channel::Rtp).readable() => {}
                () = self.sockets.get(Channel::Rtcp).readable() => {}
            }
            // Whatever woke us, the key and the peer's address are brought up to date first, and a
            // revoke that has already arrived counts before a frame of ours does.
            self.apply_controls();
            self.receive_all();
            if let Some(spoken) = speech {
                self.speak(&spoken);
                self.dealt_with.fetch_max(spoken.number, SeqCst);
            }
            self.engine.handle_timeout(Instant::now());
            // Waiting to read spends none of tokio's budget, so a flood would hold the thread.
            tokio::task::consume_budget().await;
        }
        self.engine.handle_end(Instant::now());
        self.flush();
    }

    /// Gives when to wake at the latest. While voice flows that is each beat, and no packet wakes us.
    fn next_wake(&mut self) -> Instant {
        if let Err(error) =
            self.sockets.rtp.set_watched(self.engine.reception() != Reception::Flowing)
        {
            tracing::error!(%error, "a call has lost its voice socket");
        }
        match self.sockets.rtp.is_watched() {
            true => self.engine.poll_timeout(),
            false => self.engine.poll_timeout().min(self.beat.next(Instant::now())),
        }
    }

    fn apply_controls(&mut self) {
        let (now, wanted) = (Instant::now(), self.controls.borrow_and_update().clone());
        if !wanted.key_down || wanted.presses != self.applied.presses {
            self.engine.handle_key(now, false);
        }
        if wanted.terms != self.applied.terms {
            self.engine.handle_terms(now, wanted.terms.clone());
        }
        if wanted.call_type != self.applied.call_type {
            self.engine.set_call_type(wanted.call_type);
        }
        self.engine.set_overriding(wanted.overrides);
        self.engine.handle_key(now, wanted.key_down);
        self.applied = wanted;
    }

    /// Reads what is waiting. A talker's packets come after the Floor Taken that begins the turn, and
    /// before whatever ends it, since they may open only under that talker's key.
    fn receive_all(&mut self) {
        let (now, mut buffer) = (Instant::now(), [0; MAX_DATAGRAM]);
        // On average, a packet has waited half a frame for the beat.
        let arrived = if self.sockets.rtp.is_watched() { now } else { now - FRAME_TIME / 2 };
        let mut reads = [
            (Channel::Rtp, MOST_AT_ONCE, arrived),
            (Channel::Floor, 1, now),
            (Channel::Rtcp, 1, now),
        ];
        if !matches!(*self.floor.borrow(), FloorState::Taken { .. }) {
            reads.swap(0, 1);
        }
        for (channel, most, at) in reads {
            for _ in 0..most {
                let Some((length, from)) = self.sockets.get(channel).receive(&mut buffer) else {
                    break;
                };
                self.show(channel, false, from, &buffer[..length]);
                self.engine.handle_datagram(at, channel, from, &buffer[..length]);
            }
        }
    }

    fn speak(&mut self, Spoken { press, speech, .. }: &Spoken) {
        if self.is_held(*press)
            && let Some(transmit) = self.engine.handle_microphone(Instant::now(), speech)
            // Encoding takes long enough for the key to go up meanwhile.
            && self.is_held(*press)
        {
            self.send(transmit);
        }
    }

    fn is_held(&self, press: u64) -> bool {
        let has_handles = self.controls.has_changed().is_ok();
        let controls = self.controls.borrow();
        has_handles && controls.key_down && controls.presses == press
    }

    fn flush(&mut self) {
        publish(&self.floor, self.engine.floor_state());
        publish(&self.reception, self.engine.reception());
        while let Some(transmit) = self.engine.poll_transmit() {
            self.send(transmit);
        }
        self.engine.set_listening(self.heard.receiver_count() > 0);
        while let Some(frame) = self.engine.poll_frame(Instant::now()) {
            // This fails only if the last listener has just left.
            let _ = self.heard.send(frame);
        }
        while let Some(passage) = self.engine.poll_passage() {
            if let Some(observer) = &self.observer {
                observer.observe(passage);
            }
        }
        if let Some((location, observer)) = self.engine.poll_location().zip(self.observer.as_ref())
        {
            observer.locate(location);
        }
    }

    fn send(&self, Transmit { channel, to, datagram }: Transmit) {
        match self.sockets.get(channel).send_to(&datagram, to) {
            Ok(_) => self.show(channel, true, to, &datagram),
            Err(error) => tracing::debug!(?channel, %to, %error, "a media packet was not sent"),
        }
    }

    fn show(&self, channel: Channel, is_sent: bool, remote: SocketAddr, bytes: &[u8]) {
        if let Some(Tap(observe)) = &self.tap {
            let local = self.sockets.get(channel).address;
            observe(Packet { channel, is_sent, local, remote, bytes });
        }
    }
}

fn publish<T: PartialEq>(watched: &watch::Sender<T>, value: T) {
    if *watched.borrow() != value {
        watched.send_replace(value);
    }
}
