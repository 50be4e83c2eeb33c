//! The task that joins one [`Engine`] to its sockets, the clock and its handles.

use std::{net::SocketAddr, time::Instant};

use tokio::sync::{broadcast, watch};

use super::{Packet, Tap, sockets::Sockets};
use crate::{CallType, Channel, Engine, FloorState, Frame, Reception, Terms, Transmit};

pub(super) struct Driver {
    pub(super) engine: Engine,
    // Dropped before the senders below, so the ports are free by the time that those close.
    pub(super) sockets: Sockets,
    pub(super) applied: Controls,
    pub(super) controls: watch::Receiver<Controls>,
    pub(super) speech: broadcast::Receiver<Speech>,
    pub(super) heard: broadcast::Sender<Frame>,
    pub(super) floor: watch::Sender<FloorState>,
    pub(super) reception: watch::Sender<Reception>,
    pub(super) tap: Option<Tap>,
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
pub(super) struct Speech {
    /// The press of the key that it was spoken in. It never leaves in another.
    pub(super) press: u64,
    pub(super) sound: Frame,
}

/// Holds 32 frames of the highest mode, the most that we read from one packet.
const MAX_DATAGRAM: usize = 2048;

impl Driver {
    pub(super) async fn run(mut self) {
        loop {
            self.flush().await;
            let (mut speech, mut readable) = (None, None);
            tokio::select! {
                changed = self.controls.changed() => if changed.is_err() { break },
                spoken = self.speech.recv() => speech = spoken.ok(),
                _ = self.sockets.get(Channel::Floor).readable() => readable = Some(Channel::Floor),
                _ = self.sockets.get(Channel::Rtp).readable() => readable = Some(Channel::Rtp),
                _ = self.sockets.get(Channel::Rtcp).readable() => readable = Some(Channel::Rtcp),
                () = tokio::time::sleep_until(self.engine.poll_timeout().into()) => {}
            }
            // Whatever woke us, the key and the peer's address are brought up to date first.
            self.apply_controls();
            if let Some(channel) = readable {
                self.receive(channel);
            }
            if let Some(speech) = speech {
                self.speak(&speech).await;
            }
            self.engine.handle_timeout(Instant::now());
            // Waiting to read spends none of tokio's budget, so a flood would hold the thread.
            tokio::task::consume_budget().await;
        }
        self.engine.handle_key(Instant::now(), false);
        self.flush().await;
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

    fn receive(&mut self, channel: Channel) {
        let mut buffer = [0; MAX_DATAGRAM];
        if let Ok((length, from)) = self.sockets.get(channel).try_recv_from(&mut buffer) {
            self.show(channel, false, from, &buffer[..length]);
            self.engine.handle_datagram(Instant::now(), channel, from, &buffer[..length]);
        }
    }

    async fn speak(&mut self, speech: &Speech) {
        // A revoke that has already arrived counts before this frame does.
        self.receive(Channel::Floor);
        if self.is_held(speech.press)
            && let Some(transmit) = self.engine.handle_speech(Instant::now(), &speech.sound)
            // Encoding takes long enough for the key to go up meanwhile.
            && self.is_held(speech.press)
        {
            self.send(transmit).await;
        }
    }

    fn is_held(&self, press: u64) -> bool {
        let has_handles = self.controls.has_changed().is_ok();
        let controls = self.controls.borrow();
        has_handles && controls.key_down && controls.presses == press
    }

    async fn flush(&mut self) {
        publish(&self.floor, self.engine.floor_state());
        publish(&self.reception, self.engine.reception());
        while let Some(transmit) = self.engine.poll_transmit() {
            self.send(transmit).await;
        }
        self.engine.set_listening(self.heard.receiver_count() > 0);
        while let Some(frame) = self.engine.poll_frame(Instant::now()) {
            // This fails only if the last listener has just left.
            let _ = self.heard.send(frame);
        }
    }

    async fn send(&self, Transmit { channel, to, datagram }: Transmit) {
        match self.sockets.get(channel).send_to(&datagram, to).await {
            Ok(_) => self.show(channel, true, to, &datagram),
            Err(error) => tracing::debug!(?channel, %to, %error, "a media packet was not sent"),
        }
    }

    fn show(&self, channel: Channel, is_sent: bool, remote: SocketAddr, bytes: &[u8]) {
        if let Some(Tap(observe)) = &self.tap
            && let Ok(local) = self.sockets.get(channel).local_addr()
        {
            observe(Packet { channel, is_sent, local, remote, bytes });
        }
    }
}

fn publish<T: PartialEq>(watched: &watch::Sender<T>, value: T) {
    if *watched.borrow() != value {
        watched.send_replace(value);
    }
}
