//! One call's voice and floor control, with no socket and no clock.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use crate::{
    CallType, Ending, FloorState, Frame, Passage, Protection, Settings, Speech, TalkerLocation,
    Terms,
    floor::{Incoming, Participant},
    protection::Contexts,
    voice::{self, Beat, Bursts, Mixer, Sender},
};

/// After any `handle_*`, drain `poll_transmit` and `poll_frame`, and wake at `poll_timeout`.
pub struct Engine {
    terms: Terms,
    floor: Participant,
    sender: Sender,
    mixer: Mixer,
    bursts: Bursts,
    /// They outlast every change of the terms, and so do their counters.
    contexts: Contexts,
    voice_heard: Option<Instant>,
    reception: Reception,
    started: (Instant, SystemTime),
    next_report: Instant,
    report: Option<Vec<u8>>,
}

/// A call's three sockets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Rtp,
    Rtcp,
    Floor,
}

/// A datagram to send.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Transmit {
    pub channel: Channel,
    pub to: SocketAddr,
    pub datagram: Vec<u8>,
}

/// Whether voice is coming in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reception {
    Quiet,
    Flowing,
    /// Someone has the floor, yet no voice has come for a second.
    Stalled,
}

/// Well above the 160 ms between the SID frames of a talker who pauses.
const VOICE_STOPPED: Duration = Duration::from_secs(1);
const REPORT_INTERVAL: Duration = Duration::from_secs(5);

impl Engine {
    /// `key_down` is the key's state as the call starts. `seed` picks the SSRC and the first
    /// sequence number and timestamp.
    pub fn new(
        now: Instant,
        wall_clock: SystemTime,
        terms: Terms,
        settings: Settings,
        key_down: bool,
        seed: u64,
    ) -> Self {
        let sender = Sender::new(now, settings.bitrate, &mut fastrand::Rng::with_seed(seed));
        let mut engine = Self {
            terms: terms.clone(),
            floor: Participant::new(sender.ssrc(), settings.talk_limit),
            sender,
            mixer: Mixer::default(),
            bursts: Bursts::default(),
            contexts: Contexts::default(),
            voice_heard: None,
            reception: Reception::Quiet,
            started: (now, wall_clock),
            next_report: now + REPORT_INTERVAL / 2,
            report: None,
        };
        engine.handle_terms(now, terms);
        engine.floor.start(now, key_down);
        engine
    }

    #[must_use]
    pub fn with_protection(self, protection: Protection) -> Self {
        Self { contexts: Contexts::new(protection), ..self }
    }

    /// Plays frames only at whole frame times from `moment`, which delays a burst by up to one frame.
    #[must_use]
    pub fn with_beat(mut self, moment: Instant) -> Self {
        self.mixer.beat = Some(Beat(moment));
        self
    }

    /// Keeps each [`Passage`] until [`poll_passage`](Self::poll_passage) takes it.
    #[must_use]
    pub fn with_passages(mut self) -> Self {
        self.bursts.keep_passages();
        self
    }

    pub fn floor_state(&self) -> FloorState {
        self.floor.state()
    }

    pub fn reception(&self) -> Reception {
        self.reception
    }

    /// While nobody listens nothing is decoded.
    pub fn set_listening(&mut self, listening: bool) {
        self.mixer.set_listening(listening);
    }

    /// Follows a later offer and answer.
    pub fn handle_terms(&mut self, now: Instant, terms: Terms) {
        let control = terms.floor.map(|floor| floor.parameters);
        self.floor.handle_terms(now, control, !terms.audio.direction.send);
        if terms.audio != self.terms.audio {
            self.sender.end_burst();
        }
        self.terms = terms;
        self.settle(now);
    }

    pub fn set_call_type(&mut self, call_type: CallType) {
        self.floor.call_type = call_type as u16;
    }

    /// Sets whether the floor is asked for at the highest priority that the call allows, which may
    /// take it from a talker. An ordinary request names no priority.
    pub fn set_overriding(&mut self, overrides: bool) {
        self.floor.overrides = overrides;
    }

    pub fn handle_key(&mut self, now: Instant, down: bool) {
        self.floor.handle_key(now, down);
        self.settle(now);
    }

    /// Takes samples, as [`handle_microphone`](Self::handle_microphone) does.
    pub fn handle_speech(&mut self, now: Instant, sound: &Frame) -> Option<Transmit> {
        self.handle_microphone(now, &Speech::Samples(Arc::new(*sound)))
    }

    /// The only source of voice packets. What it gives is to be sent at once.
    pub fn handle_microphone(&mut self, now: Instant, speech: &Speech) -> Option<Transmit> {
        if !self.floor.may_talk(now) {
            return None;
        }
        self.sender.set_ssrc(self.floor.voice_ssrc());
        let (datagram, frames) = self.sender.encode(now, &self.terms.audio, speech)?;
        self.transmit(Channel::Rtp, datagram).inspect(|_| self.bursts.speak(now, &frames))
    }

    /// Lets go of the floor and ends every talk burst, as the call ends.
    pub fn handle_end(&mut self, now: Instant) {
        self.bursts.close(now);
        self.handle_key(now, false);
    }

    /// Ignores whatever does not come from the negotiated address and port.
    pub fn handle_datagram(
        &mut self,
        now: Instant,
        channel: Channel,
        from: SocketAddr,
        datagram: &[u8],
    ) {
        // An IPv6 source also carries a scope and a flow label, which SDP cannot name.
        if self.peer(channel) != Some(SocketAddr::new(from.ip(), from.port())) {
            return;
        }
        let talker = self.floor.turn().and_then(|turn| turn.user.as_deref());
        let Some(datagram) = &self.contexts.open(channel, datagram, talker) else {
            return;
        };
        match channel {
            Channel::Rtp => self.handle_rtp(now, datagram),
            Channel::Rtcp => {}
            Channel::Floor => {
                for message in Incoming::read_all(datagram) {
                    self.floor.handle_message(now, message);
                }
            }
        }
        self.settle(now);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.floor.handle_timeout(now);
        if now >= self.next_report {
            self.next_report = now + REPORT_INTERVAL;
            self.report = self.sender.report(now, self.started.1 + (now - self.started.0));
        }
        self.settle(now);
    }

    /// Floor messages and RTCP reports.
    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        while let Some(datagram) = self.floor.poll_transmit() {
            if let Some(transmit) = self.transmit(Channel::Floor, datagram) {
                return Some(transmit);
            }
        }
        let report = self.report.take()?;
        self.transmit(Channel::Rtcp, report)
    }

    /// The next frame that is due to be heard.
    pub fn poll_frame(&mut self, now: Instant) -> Option<Frame> {
        self.mixer.poll_frame(now, &mut self.bursts)
    }

    /// The next step of a talk burst. [`poll_frame`](Self::poll_frame) makes those of heard voice.
    pub fn poll_passage(&mut self) -> Option<Passage> {
        self.bursts.poll_passage()
    }

    /// The location that came with a new talker's Floor Taken.
    pub fn poll_location(&mut self) -> Option<TalkerLocation> {
        self.floor.location.take()
    }

    pub fn poll_timeout(&self) -> Instant {
        let voice_expected = match self.reception {
            Reception::Flowing => self.voice_heard,
            Reception::Quiet => self.floor.talker_heard(),
            Reception::Stalled => None,
        };
        let voice_stopped = voice_expected.map(|heard| heard + VOICE_STOPPED);
        let timers = [
            self.floor.poll_timeout(),
            self.mixer.poll_timeout(),
            self.bursts.poll_timeout(),
            voice_stopped,
        ];
        timers.into_iter().flatten().fold(self.next_report, Instant::min)
    }

    fn handle_rtp(&mut self, now: Instant, datagram: &[u8]) {
        let Some((arrival, mode_request)) = voice::read_packet(&self.terms.audio, datagram) else {
            return;
        };
        self.sender.handle_mode_request(mode_request);
        if self.terms.audio.direction.receive {
            self.voice_heard = Some(now);
            self.floor.handle_voice(now);
            let burst = self.bursts.assign(now, &arrival, self.floor.turn());
            self.mixer.handle_arrival(now, arrival, burst, &mut self.bursts);
        }
    }

    /// Brings what follows from the floor and the time up to date.
    fn settle(&mut self, now: Instant) {
        if !self.floor.may_talk(now) {
            self.sender.end_burst();
            self.bursts.end_own(if self.floor.is_key_up() {
                Ending::Finished
            } else {
                Ending::CutOff
            });
        }
        self.bursts.settle(now, self.floor.turn().map(|turn| turn.number), self.floor.cut_turn);
        let is_recent = |heard: Instant| now < heard + VOICE_STOPPED;
        self.reception = match (self.voice_heard, self.floor.talker_heard()) {
            (Some(heard), _) if is_recent(heard) => Reception::Flowing,
            (_, Some(heard)) if !is_recent(heard) => Reception::Stalled,
            _ => Reception::Quiet,
        };
    }

    fn transmit(&mut self, channel: Channel, packet: Vec<u8>) -> Option<Transmit> {
        Some(Transmit {
            channel,
            to: self.peer(channel)?,
            datagram: self.contexts.seal(channel, packet)?,
        })
    }

    fn peer(&self, channel: Channel) -> Option<SocketAddr> {
        let peer = match channel {
            Channel::Rtp => self.terms.audio.peer,
            Channel::Rtcp => self.terms.audio.rtcp_peer,
            Channel::Floor => self.terms.floor?.peer,
        };
        (!peer.ip().is_unspecified() && peer.port() != 0).then_some(peer)
    }
}
