//! A console's talk key, which may be down for several calls at once.
//!
//! Each call has a [`Leg`]. A leg keeps what is said until its floor is granted, and then sends it
//! at the pace of speech, so that the first word is not lost while a call is set up.

use std::{collections::VecDeque, f32::consts::TAU, future, sync::Arc, time::Duration};

use media::{FRAME_SAMPLES, FRAME_TIME, FloorState, Frame, Speech};
use shared::{
    CallId, McpttId,
    voice::{AttentionTone, MAX_CALLS, Press, QUIET, SAMPLE_RATE},
};
use tokio::time::{Instant, sleep_until};

use super::line::State;

/// A leg keeps three seconds of speech.
const MOST_KEPT_FRAMES: usize = 150;
/// While speech is waiting, a pause is cut to this many frames, so that the delay shrinks.
const LONGEST_KEPT_PAUSE: usize = 5;
/// After a stall, at most this much sound is sent at once, which a listener's jitter buffer can take.
const MOST_CATCHING_UP: Duration = Duration::from_millis(60);
const TONE_AMPLITUDE: f32 = 12_000.0;

#[derive(Default)]
pub(super) struct TalkKey {
    legs: Vec<Leg>,
    /// When the next waiting frames are to leave.
    due: Option<Instant>,
}

/// A frame from the microphone.
#[derive(Clone)]
pub(crate) struct Spoken {
    pub(crate) speech: Speech,
    pub(crate) is_quiet: bool,
}

#[derive(Clone, PartialEq)]
enum Target {
    Group(McpttId),
    Call(CallId),
}

struct Leg {
    target: Target,
    /// The call, from when it is active. A leg never goes on to another.
    call: Option<Keyed>,
    /// This is `false` once the key is up, while the last words leave.
    is_held: bool,
    is_override: bool,
    keeps_speech: bool,
    tone: VecDeque<Spoken>,
    speech: VecDeque<Spoken>,
}

/// A call whose key is down for exactly as long as this exists.
struct Keyed(CallId, media::Session);

impl TalkKey {
    pub(super) fn press(&mut self, press: Press, line: &State) {
        self.release();
        let groups = press.groups.into_iter().map(Target::Group);
        for target in groups.chain(press.calls.into_iter().map(Target::Call)).take(MAX_CALLS) {
            let tone = press.tone.map(frames_of).unwrap_or_default();
            match self.legs.iter_mut().find(|leg| leg.target == target) {
                // The last press is still being heard there, and this one goes on from it.
                Some(leg) => (leg.is_held, leg.tone) = (true, tone),
                None => {
                    self.legs.push(Leg { is_override: press.is_override, tone, ..Leg::new(target) })
                }
            }
        }
        self.follow(line);
    }

    /// Presses the key for one call, and keeps nothing. Repeating that changes nothing.
    pub(super) fn press_plainly(&mut self, call: CallId, line: &State) {
        let target = Target::Call(call);
        if !matches!(&self.legs[..], [leg] if leg.target == target && !leg.keeps_speech) {
            self.legs.clear();
            self.legs.push(Leg { keeps_speech: false, ..Leg::new(target) });
            self.follow(line);
            self.legs.retain(|leg| leg.call.is_some());
        }
    }

    /// Lets the key go. A call that has the floor keeps it until its last word has left.
    pub(super) fn release(&mut self) {
        self.legs.iter_mut().for_each(|leg| leg.is_held = false);
        self.legs.retain(Leg::is_needed);
    }

    /// Takes the calls that have become active, and lets go of those that are over.
    pub(super) fn follow(&mut self, line: &State) {
        self.legs.retain(|leg| {
            leg.call.as_ref().is_none_or(|it| line.calls().any(|live| live.call.id == it.0))
        });
        let mut taken: Vec<_> =
            self.legs.iter().filter_map(|leg| Some(leg.call.as_ref()?.0)).collect();
        for leg in self.legs.iter_mut().filter(|leg| leg.call.is_none()) {
            let is_meant = |call: &shared::VoiceCall| match &leg.target {
                Target::Group(group) => call.is_on(group),
                Target::Call(id) => call.id == *id,
            };
            let mut calls =
                line.calls().filter(|live| is_meant(&live.call) && !taken.contains(&live.call.id));
            if let Some((id, media)) = calls.find_map(|live| {
                Some((live.call.id, live.media.clone().filter(|_| !live.call.listen)?))
            }) {
                if leg.is_override {
                    media.key_overriding()
                } else {
                    media.key(true)
                }
                leg.call = Some(Keyed(id, media));
                taken.push(id);
            }
        }
    }

    /// Takes a frame from the microphone.
    pub(super) fn speak(&mut self, frame: &Spoken) {
        self.legs.iter_mut().filter(|leg| leg.is_held).for_each(|leg| leg.speak(frame));
    }

    /// Sends the waiting frames, each when it is due. It never returns, and cancelling it loses nothing.
    pub(super) async fn pace<T>(&mut self) -> T {
        while self.legs.iter().any(|leg| leg.has_waiting() || !leg.is_held) {
            let due = *self.due.get_or_insert_with(Instant::now);
            sleep_until(due).await;
            self.due = Some((due + FRAME_TIME).max(Instant::now() - MOST_CATCHING_UP));
            self.legs.retain(Leg::is_needed);
            self.legs.iter_mut().for_each(Leg::send_next);
        }
        self.due = None;
        future::pending().await
    }
}

impl Leg {
    fn new(target: Target) -> Self {
        let (call, is_override, tone, speech) = Default::default();
        Self { target, call, is_held: true, is_override, keeps_speech: true, tone, speech }
    }

    fn floor(&self) -> Option<FloorState> {
        self.call.as_ref().map(|call| call.1.floor().borrow().clone())
    }

    /// Gives the call's media while voice may leave on it.
    fn open_media(&self) -> Option<&media::Session> {
        let is_open =
            matches!(self.floor(), Some(FloorState::Granted | FloorState::NoFloorControl));
        self.call.as_ref().filter(|_| is_open).map(|call| &call.1)
    }

    fn has_waiting(&self) -> bool {
        !self.tone.is_empty() || !self.speech.is_empty()
    }

    fn is_needed(&self) -> bool {
        let has_more = |media: &media::Session| {
            self.has_waiting() || self.keeps_speech && media.has_unsent_speech()
        };
        self.is_held || self.open_media().is_some_and(has_more)
    }

    fn speak(&mut self, frame: &Spoken) {
        match (self.open_media(), self.floor()) {
            (Some(media), _) if !self.has_waiting() => media.send(frame.speech.clone()),
            // The dispatcher has been told to wait or refused, or a private call is still ringing.
            (
                _,
                Some(FloorState::Queued { .. } | FloorState::Denied(_) | FloorState::Revoked(_)),
            ) => self.speech.clear(),
            (_, None) if matches!(self.target, Target::Call(_)) => {}
            _ if self.keeps_speech => self.keep(frame),
            _ => {}
        }
    }

    fn keep(&mut self, frame: &Spoken) {
        if frame.is_quiet && self.speech.iter().rev().take(LONGEST_KEPT_PAUSE).all(|it| it.is_quiet)
        {
            return;
        }
        if self.speech.len() == MOST_KEPT_FRAMES {
            self.speech.pop_front();
        }
        self.speech.push_back(frame.clone());
    }

    fn send_next(&mut self) {
        if let Some(media) = self.open_media().cloned()
            && let Some(frame) = self.tone.pop_front().or_else(|| self.speech.pop_front())
        {
            media.send(frame.speech);
        }
    }
}

impl From<Frame> for Spoken {
    fn from(sound: Frame) -> Self {
        let is_quiet = sound.iter().all(|sample| sample.unsigned_abs() <= QUIET);
        Self { speech: Speech::Samples(Arc::new(sound)), is_quiet }
    }
}

impl Drop for Keyed {
    fn drop(&mut self) {
        self.1.key(false);
    }
}

fn frames_of(tone: AttentionTone) -> VecDeque<Spoken> {
    let frames_per_note = (AttentionTone::NOTE_SECONDS / FRAME_TIME.as_secs_f32()).round() as usize;
    let frame = |hertz: f32, number: usize| -> Frame {
        let time = |sample| (number * FRAME_SAMPLES + sample) as f32 / SAMPLE_RATE as f32;
        std::array::from_fn(|sample| (TONE_AMPLITUDE * (TAU * hertz * time(sample)).sin()) as i16)
    };
    tone.notes()
        .iter()
        .flat_map(|hertz| (0..frames_per_note).map(move |number| frame(*hertz, number).into()))
        .collect()
}
