//! Turns one call's talk bursts into transmissions. It runs on the media threads, and never waits.

use std::{
    sync::{Arc, Mutex},
    time::Instant,
};

use media::{Coded, Ending, FRAME_TIME, Gap, Passage, Talker};
use shared::{CallKind, McpttId, Timestamp, Transmission, VoiceCall};

use super::{
    Transmissions, id_for,
    recent::{Channel, Shared},
};
use crate::util::sync::lock;

pub(crate) struct CallLog {
    transmissions: Arc<Transmissions>,
    /// The call's latest revision. Its parties no longer change once it has voice.
    call: Mutex<Arc<VoiceCall>>,
    own_id: McpttId,
    bursts: Mutex<Vec<Burst>>,
}

struct Burst {
    number: u32,
    talker: Talker,
    /// The frames that wait until the talker is known.
    waiting: Vec<(Gap, Coded)>,
    entry: Option<Shared>,
}

impl CallLog {
    pub(crate) fn new(
        transmissions: Arc<Transmissions>,
        call: &VoiceCall,
        own_id: McpttId,
    ) -> Self {
        Self {
            transmissions,
            call: Mutex::new(Arc::new(call.clone())),
            own_id,
            bursts: Mutex::default(),
        }
    }

    pub(crate) fn call(&self) -> Arc<VoiceCall> {
        lock(&self.call).clone()
    }

    /// Takes a revision of the call, before its media does.
    pub(crate) fn follow(&self, call: &VoiceCall) {
        *lock(&self.call) = Arc::new(call.clone());
    }

    /// Takes the next step of one of the call's bursts.
    pub(crate) fn take(&self, passage: Passage) {
        let (now, mut bursts) = (Instant::now(), lock(&self.bursts));
        match passage {
            Passage::Voice { burst: number, talker, gap, frame, .. } => {
                let place = bursts.iter().position(|it| it.number == number).unwrap_or_else(|| {
                    bursts.push(Burst {
                        number,
                        talker: Talker::Awaited,
                        waiting: Vec::new(),
                        entry: None,
                    });
                    bursts.len() - 1
                });
                let burst = &mut bursts[place];
                burst.waiting.push((gap, frame));
                burst.talker = talker;
                if burst.talker != Talker::Awaited || self.call().kind == CallKind::Private {
                    self.pass_on(now, burst);
                }
            }
            Passage::Ended { burst: number, ending } => {
                for mut burst in bursts.extract_if(.., |it| it.number == number) {
                    if !burst.waiting.is_empty() {
                        self.pass_on(now, &mut burst);
                    }
                    // The end of a call lets go of the key, though the dispatcher has not.
                    let is_cut =
                        burst.talker == Talker::Ourselves && self.call().ended_at.is_some();
                    let ending = if is_cut { Ending::CutOff } else { ending };
                    burst.entry.inspect(|entry| self.leave(now, entry, ending));
                }
            }
            Passage::Concealed { .. } => {}
        }
    }

    /// Gives the waiting frames to the burst's transmission, which it finds or begins if need be.
    fn pass_on(&self, now: Instant, burst: &mut Burst) {
        let is_start = burst.entry.is_none();
        if let Some(full) = burst.entry.take_if(|entry| lock(entry).is_full(now)) {
            self.leave(now, &full, Ending::Finished);
        }
        let entry = burst
            .entry
            .get_or_insert_with(|| self.join(now, &burst.talker, burst.waiting.len(), is_start));
        let (call, mut entry) = (self.call(), lock(entry));
        entry.record.emergency |= entry.record.live && call.is_emergency();
        burst.waiting.drain(..).for_each(|(gap, frame)| entry.add(now, call.id, gap, frame));
    }

    /// Finds or begins a transmission. Unless it `is_start`, it continues one that grew too long.
    fn join(&self, now: Instant, talker: &Talker, frames_so_far: usize, is_start: bool) -> Shared {
        let (call, is_spoken) = (&*self.call(), *talker == Talker::Ourselves);
        let (own, peer) = (Some(self.own_id.clone()), call.peer().cloned());
        let (talker, target) = match (talker, call.kind) {
            (Talker::Ourselves, _) => (own, peer),
            (_, CallKind::Private) => (peer, own),
            (Talker::Named(id), _) => (McpttId::parse_lenient(id).ok(), peer),
            _ => (None, peer),
        };
        let begin = |Channel { talker, target }: &Channel| {
            let parts = &self.transmissions.parts;
            let name = |id: &Option<McpttId>| parts.directory.name_at_hand(id.as_ref()?);
            if let Some(talker) = talker.as_ref().filter(|_| is_start) {
                parts.signs_of_life.hear(parts.directory.named(talker), call);
            }
            let started_at = Timestamp::now().before(FRAME_TIME * frames_so_far as u32);
            Transmission {
                id: id_for(started_at),
                kind: call.kind,
                talker: talker.clone(),
                talker_name: name(talker),
                target: target.clone(),
                target_name: name(target)
                    .or_else(|| call.target_name.clone().filter(|_| call.kind == CallKind::Group)),
                spoken_by: is_spoken.then(|| call.dispatcher.clone()),
                started_at,
                duration_ms: 0,
                live: true,
                cut_off: false,
                emergency: call.is_emergency(),
                lost_ms: 0,
                recorded: parts.is_recording,
                unrecorded_ms: 0,
                calls: Vec::new(),
            }
        };
        lock(&self.transmissions.recent).join(
            now,
            Channel { talker, target },
            call,
            is_spoken,
            begin,
        )
    }

    fn leave(&self, now: Instant, entry: &Shared, ending: Ending) {
        lock(&self.transmissions.recent).leave(now, entry, &self.call(), ending);
    }
}
