//! Tells the transmissions that a user has chosen to make from those that their radio was made to.
//! An open microphone beside an unconscious responder must never pass for an answer.

use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use shared::{CallKind, McpttId, Named, VoiceCall};
use tokio::sync::broadcast;

use crate::util::sync::lock;

/// A radio's first transmission within this time of a request for a call is the request's doing.
const PROMPT_LASTS: Duration = Duration::from_secs(120);

pub(crate) struct SignsOfLife {
    prompted: Mutex<Prompts>,
    signs: broadcast::Sender<Named>,
}

#[derive(Default)]
struct Prompts {
    by_user: HashMap<McpttId, Instant>,
    /// The number of prompts at which the expired ones are next removed.
    sweep_at: usize,
}

impl SignsOfLife {
    pub(crate) fn new() -> Self {
        Self { prompted: Mutex::default(), signs: broadcast::Sender::new(1024) }
    }

    /// Gives each user who presses their own talk key from now on.
    pub(crate) fn subscribe(&self) -> broadcast::Receiver<Named> {
        self.signs.subscribe()
    }

    /// Takes note that a radio is being asked to place a call.
    pub(crate) fn prompt(&self, user: &McpttId) {
        let mut prompts = lock(&self.prompted);
        if prompts.by_user.len() >= prompts.sweep_at {
            prompts.by_user.retain(|_, at| at.elapsed() < PROMPT_LASTS);
            prompts.sweep_at = 2 * prompts.by_user.len();
        }
        prompts.by_user.insert(user.clone(), Instant::now());
    }

    /// Takes the start of a transmission in a call.
    pub(crate) fn hear(&self, talker: Named, call: &VoiceCall) {
        let prompt = lock(&self.prompted).by_user.remove(&talker.id);
        let is_requested =
            call.remotely_initiated || call.kind == CallKind::Private && call.request.is_some();
        let is_forced = call.listen
            || is_requested && call.caller.as_ref() == Some(&talker.id)
            || prompt.is_some_and(|at| at.elapsed() < PROMPT_LASTS);
        if !is_forced {
            // Sending fails only while the gateway starts or stops.
            drop(self.signs.send(talker));
        }
    }
}
