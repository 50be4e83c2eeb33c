//! The media of one call: it passes the floor holder's voice to the desks, and speaks for the radios.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::{Duration, Instant},
};

use super::{
    Datagram, FRAME_SAMPLES, FRAME_TIME, Link,
    codec::Frame,
    floor::{Claim, Floor},
    floor_packet::{Denial, Indications, Notice, Plea},
    rtp::Header,
    voice,
};
use crate::{CallSettings, CallType, ServerHabit, ServerHabits, sip::Identity};

/// T1 of TS 24.380.
const END_OF_MEDIA: Duration = Duration::from_secs(4);
/// Without floor control, a pause this long ends a talk burst.
const END_OF_UNCONTROLLED_MEDIA: Duration = Duration::from_millis(500);
/// From a radio's grant to its first frame.
const BREATH: Duration = Duration::from_millis(200);
/// From the end of a desk's talk burst to a radio's request to play it back.
const PAUSE_BEFORE_PLAYBACK: Duration = Duration::from_millis(400);
/// Ten seconds.
const MAX_PLAYBACK_FRAMES: usize = 500;

pub(crate) struct Bridge {
    pub(crate) call_type: CallType,
    /// The only one who may talk, if the call is a broadcast or ambient listening.
    pub(crate) broadcaster: Option<Identity>,
    /// The functional alias that each user presents as a talker.
    pub(crate) aliases: BTreeMap<Identity, Identity>,
    radios: BTreeSet<Identity>,
    desks: BTreeMap<Identity, Link>,
    floor: Floor,
    settings: CallSettings,
    habits: ServerHabits,
    /// What radios are yet to say, at most one speech of each. Only the first asks for the floor.
    speeches: VecDeque<Speech>,
    on_air: Option<OnAir>,
    /// The radio that spoke last is the one that plays back.
    last_speaker: Option<Identity>,
    /// The desk that is talking, and what it has said.
    recording: Option<(Identity, Vec<Frame>)>,
    playback: Option<(Instant, Vec<Frame>)>,
    /// The header of the radios' next packet, but for the time that has passed since `began`.
    header: Header,
    began: Instant,
    notices_sent: u16,
    outbox: VecDeque<Outgoing>,
}

/// A packet for a desk, with what its protection depends on.
pub(crate) struct Outgoing {
    pub(crate) desk: Identity,
    /// Whose voice the packet carries. Floor control has no talker.
    pub(crate) talker: Option<Identity>,
    pub(crate) datagram: Datagram,
}

/// What became of a desk's RTP packet.
pub(crate) enum Reception {
    Speech { frames: Vec<Frame>, begins_burst: bool },
    WithoutFloor,
}

struct Speech {
    radio: Identity,
    frames: Vec<Frame>,
    /// How many frames it lasts. Where it has fewer, they are repeated.
    length: usize,
}

struct OnAir {
    speech: Speech,
    /// What a second radio says at the same time.
    overlap: Vec<Frame>,
    sent: usize,
    next_due: Instant,
}

impl Bridge {
    pub(crate) fn new(
        now: Instant,
        settings: CallSettings,
        habits: ServerHabits,
        source: u32,
    ) -> Self {
        // RFC 3550 5.1: the sequence number and the timestamp start anywhere.
        let (sequence, timestamp) = (source as u16, source.swap_bytes());
        Self {
            call_type: CallType::Normal,
            broadcaster: None,
            aliases: BTreeMap::new(),
            radios: BTreeSet::new(),
            desks: BTreeMap::new(),
            floor: Floor::new(now),
            settings,
            habits,
            speeches: VecDeque::new(),
            on_air: None,
            last_speaker: None,
            recording: None,
            playback: None,
            header: Header { marker: false, payload_type: 0, sequence, timestamp, source },
            began: now,
            notices_sent: 0,
            outbox: VecDeque::new(),
        }
    }

    pub(crate) fn radios(&self) -> &BTreeSet<Identity> {
        &self.radios
    }

    pub(crate) fn desks(&self) -> impl Iterator<Item = &Identity> {
        self.desks.keys()
    }

    pub(crate) fn talker(&self) -> Option<&Identity> {
        self.floor.holder()
    }

    pub(crate) fn may_talk(&self, participant: &Identity) -> bool {
        self.broadcaster.as_ref().is_none_or(|broadcaster| broadcaster == participant)
    }

    /// When the call will have had no talker for its hang time.
    pub(crate) fn hang_time_ends(&self) -> Option<Instant> {
        self.floor.idle_since()?.checked_add(self.settings.hang_time)
    }

    pub(crate) fn add_radio(&mut self, now: Instant, radio: &Identity) {
        self.radios.insert(radio.clone());
        self.floor.restart_idle_time(now);
    }

    /// Adds a desk, or gives one that is in the call a new link.
    pub(crate) fn link(&mut self, now: Instant, desk: &Identity, mut link: Link) {
        link.voice_source = link.remote.voice_source(self.habits);
        match self.desks.get(desk) {
            Some(former) => {
                link.is_ready = former.is_ready;
                link.voice_source =
                    link.voice_source.and(former.voice_source).or(link.voice_source);
            }
            None => self.floor.restart_idle_time(now),
        }
        self.desks.insert(desk.clone(), link);
    }

    /// Starts sending to a desk, unless that has begun, and says whether it did.
    pub(crate) fn welcome(&mut self, now: Instant, desk: &Identity) -> bool {
        let Some(link) = self.desks.get_mut(desk).filter(|link| !link.is_ready) else {
            return false;
        };
        link.is_ready = true;
        self.floor.tell_state(desk);
        self.settle(now);
        true
    }

    pub(crate) fn remove(&mut self, now: Instant, participant: &Identity) {
        self.radios.remove(participant);
        self.desks.remove(participant);
        self.speeches.retain(|speech| speech.radio != *participant);
        self.floor.release(now, participant);
        self.settle(now);
    }

    /// Has a radio speak as soon as it gets the floor.
    pub(crate) fn say(&mut self, now: Instant, radio: &Identity, frames: Vec<Frame>) {
        if self.may_talk(radio) && self.speeches.iter().all(|speech| speech.radio != *radio) {
            self.speeches.push_back(Speech { radio: radio.clone(), length: frames.len(), frames });
            self.settle(now);
        }
    }

    /// Has a radio repeat these frames for the maximum talk time or for ever, in place of all else that it
    /// has to say. If it has the floor, it keeps it.
    pub(crate) fn repeat(
        &mut self,
        now: Instant,
        radio: &Identity,
        frames: Vec<Frame>,
        is_endless: bool,
    ) {
        let length = self.settings.max_talk_time.as_millis() / FRAME_TIME.as_millis();
        let length = usize::try_from(length).ok().filter(|_| !is_endless).unwrap_or(usize::MAX);
        let speech = Speech { radio: radio.clone(), frames, length };
        if let Some(on_air) = self.on_air.as_mut().filter(|on_air| on_air.speech.radio == *radio) {
            on_air.speech = speech;
            self.speeches.retain(|waiting| waiting.radio != *radio);
        } else if let Some(waiting) = self.speeches.iter_mut().find(|it| it.radio == *radio) {
            *waiting = speech;
        } else if self.may_talk(radio) {
            self.speeches.push_back(speech);
            self.settle(now);
        }
    }

    /// A priority above the one that the desk has negotiated counts as that one.
    pub(crate) fn request_floor(&mut self, now: Instant, desk: &Identity, priority: u8) {
        let Some(link) = self.desks.get(desk) else { return };
        let Some(terms) = link.remote.floor else { return };
        let priority = priority.min(link.floor_priority);
        let (talker, limit) = (desk.clone(), self.settings.max_talk_time);
        let claim =
            Claim { talker, priority, may_queue: terms.queueing, limit, patience: END_OF_MEDIA };
        self.floor.request(now, claim);
        self.settle(now);
    }

    pub(crate) fn handle_floor_packet(&mut self, now: Instant, desk: &Identity, packet: &[u8]) {
        let Some(link) = self.desks.get_mut(desk) else { return };
        let Some(plea) = Plea::read(packet, link.floor_source) else { return };
        link.is_ready = true;
        let is_alone = self.radios.len() + self.desks.len() == 1 && self.talker().is_none();
        match plea {
            Plea::Request { .. } if !self.may_talk(desk) => {
                self.floor.tell(desk, Notice::Denied(Denial::ReceiveOnly))
            }
            Plea::Request { .. } if is_alone => {
                self.floor.tell(desk, Notice::Denied(Denial::Alone))
            }
            Plea::Request { priority } => self.request_floor(now, desk, priority),
            Plea::Release { wants_ack } => {
                if wants_ack {
                    self.floor.tell(desk, Notice::ReleaseAcknowledged);
                }
                self.floor.release(now, desk);
            }
            Plea::QueuePosition => self.floor.tell_state(desk),
            Plea::Ack => self.floor.confirm_grant(desk),
        }
        self.settle(now);
    }

    /// Nothing becomes of a packet that is not AMR-WB in the agreed format and with the granted SSRC.
    pub(crate) fn handle_audio(
        &mut self,
        now: Instant,
        desk: &Identity,
        packet: &[u8],
    ) -> Option<Reception> {
        let (header, frames) = self.desks.get(desk)?.read_audio(packet)?;
        let Some(has_floor) = self.admit_audio(now, desk) else {
            return Some(Reception::WithoutFloor);
        };
        let begins_burst = has_floor && self.recording.is_none();
        if has_floor {
            let (_, recorded) = self.recording.get_or_insert_with(|| (desk.clone(), Vec::new()));
            recorded.extend(frames.iter().take(MAX_PLAYBACK_FRAMES - recorded.len()).cloned());
        }
        self.send_audio(desk, header, &frames);
        Some(Reception::Speech { frames, begins_burst })
    }

    /// Passes on voice that only the desks can open. The floor still decides whether it may go.
    pub(crate) fn relay_audio(
        &mut self,
        now: Instant,
        desk: &Identity,
        packet: &[u8],
    ) -> Option<Reception> {
        self.desks.get(desk)?.read_header(packet)?;
        if self.admit_audio(now, desk).is_none() {
            return Some(Reception::WithoutFloor);
        }
        self.send_to_listeners(desk, |link| link.relay_audio(packet));
        None
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.play(now);
        self.floor.handle_timeout(now);
        let playback = self.playback.take_if(|(due, _)| *due <= now);
        let last_speaker = self.last_speaker.as_ref().filter(|radio| self.radios.contains(radio));
        if let (Some((_, frames)), Some(radio), None) =
            (playback, last_speaker.or(self.radios.first()).cloned(), self.talker())
        {
            self.say(now, &radio, frames);
        }
        self.settle(now);
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let frame = self.on_air.as_ref().map(|on_air| on_air.next_due);
        let playback = self.playback.as_ref().map(|(due, _)| *due);
        [self.floor.poll_timeout(), frame, playback].into_iter().flatten().min()
    }

    pub(crate) fn poll_outgoing(&mut self) -> Option<Outgoing> {
        self.outbox.pop_front()
    }

    /// Tells whether a desk that may be heard has the floor. Without floor control it need not.
    fn admit_audio(&mut self, now: Instant, desk: &Identity) -> Option<bool> {
        let is_uncontrolled = self.desks.get(desk)?.remote.floor.is_none();
        if is_uncontrolled && self.talker().is_none() {
            let (limit, patience) = (Duration::MAX, END_OF_UNCONTROLLED_MEDIA);
            let claim =
                Claim { talker: desk.clone(), priority: 0, may_queue: false, limit, patience };
            self.floor.request(now, claim);
            self.settle(now);
        }
        let has_floor = self.floor.admit_media(now, desk);
        (has_floor || is_uncontrolled).then_some(has_floor)
    }

    /// Sends every frame that is due, and releases the floor when the last has had its time.
    fn play(&mut self, now: Instant) {
        while let Some(mut on_air) = self.on_air.take_if(|on_air| on_air.next_due <= now) {
            // Opening a call's key may have held us up. A listener skips speech that comes in a rush.
            if on_air.sent == 0 {
                on_air.next_due = now;
            }
            let Speech { radio, frames, length } = &on_air.speech;
            let place = on_air.sent.checked_rem(frames.len()).filter(|_| on_air.sent < *length);
            let Some(frame) = place.and_then(|place| frames.get(place..=place)) else {
                return self.floor.release(now, radio);
            };
            let frames_passed = (on_air.next_due - self.began).as_millis() / FRAME_TIME.as_millis();
            let samples_passed = (frames_passed * FRAME_SAMPLES as u128) as u32;
            let timestamp = self.header.timestamp.wrapping_add(samples_passed);
            self.floor.admit_media(now, radio);
            let header = Header { marker: on_air.sent == 0, timestamp, ..self.header };
            self.send_audio(radio, header, frame);
            if let Some(frame) = on_air.overlap.get(on_air.sent..=on_air.sent) {
                self.send_audio(radio, Header { source: !header.source, ..header }, frame);
            }
            self.header.sequence = self.header.sequence.wrapping_add(1);
            on_air.sent += 1;
            on_air.next_due += FRAME_TIME;
            self.on_air = Some(on_air);
        }
    }

    /// Follows every change of the floor.
    fn settle(&mut self, now: Instant) {
        self.on_air.take_if(|on_air| self.floor.holder() != Some(&on_air.speech.radio));
        if let (None, Some(next)) = (&self.on_air, self.speeches.front()) {
            let (talker, limit) = (next.radio.clone(), Duration::MAX);
            let claim =
                Claim { talker, priority: 0, may_queue: true, limit, patience: END_OF_MEDIA };
            self.floor.request(now, claim);
            if let Some(speech) =
                self.speeches.pop_front_if(|it| self.floor.holder() == Some(&it.radio))
            {
                self.last_speaker = Some(speech.radio.clone());
                let mut others = self.radios.iter().filter(|radio| **radio != speech.radio);
                let other = others.next().filter(|_| self.habits.has(ServerHabit::TwoTalkers));
                let overlap =
                    other.map(|it| voice::greeting(it, self.call_type)).unwrap_or_default();
                self.on_air = Some(OnAir { speech, overlap, sent: 0, next_due: now + BREATH });
            }
        }
        let finished = self.recording.take_if(|(desk, _)| self.floor.holder() != Some(desk));
        if let Some((_, frames)) = finished.filter(|_| self.settings.plays_back) {
            self.playback = Some((now + PAUSE_BEFORE_PLAYBACK, frames));
        }
        while let Some((audience, notice)) = self.floor.poll_notice() {
            self.notices_sent = self.notices_sent.wrapping_add(1);
            let is_dual = self.on_air.as_ref().is_some_and(|on_air| !on_air.overlap.is_empty());
            let is_broadcast = self.broadcaster.is_some();
            let alias = match &notice {
                Notice::Taken { by } => self.aliases.get(by),
                _ => None,
            };
            let call = Indications { call_type: self.call_type, is_broadcast, is_dual, alias };
            let links = self.desks.iter().filter(|(desk, _)| audience.includes(desk));
            self.outbox.extend(links.filter_map(|(desk, link)| {
                let datagram =
                    link.write_notice(&notice, self.header.source, self.notices_sent, call)?;
                Some(Outgoing { desk: desk.clone(), talker: None, datagram })
            }));
        }
    }

    fn send_audio(&mut self, talker: &Identity, header: Header, frames: &[Frame]) {
        self.send_to_listeners(talker, |link| link.write_audio(header, frames));
    }

    fn send_to_listeners(
        &mut self,
        talker: &Identity,
        write: impl Fn(&mut Link) -> Option<Datagram>,
    ) {
        let listeners = self.desks.iter_mut().filter(|(desk, _)| *desk != talker);
        self.outbox.extend(listeners.filter_map(|(desk, link)| {
            let datagram = write(link)?;
            Some(Outgoing { desk: desk.clone(), talker: Some(talker.clone()), datagram })
        }));
    }
}
