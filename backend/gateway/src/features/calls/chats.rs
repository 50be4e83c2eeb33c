//! Keeps each attended desk in the chat groups that it is affiliated to (TS 24.379 10.1.2).
//!
//! Nobody is invited to a chat group's call, so a desk that has not joined hears nothing of it.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use shared::{AccountName, CallKind, CauseCode, McpttId, NewCall, VoiceCall};

use super::{Calls, Origin};
use crate::{network::desks::Desks, util::sync::lock};

const REVIEW_INTERVAL: Duration = Duration::from_millis(250);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(120);
/// After a call that lasted this many milliseconds, the pauses start again from the first.
const SOUND_CALL_MS: i64 = 10_000;
/// No chat is joined while a desk has this many calls, so that there is always room for a mayday.
const MAX_CALLS: usize = 8;

#[derive(Default)]
pub(super) struct Chats {
    /// Whether each is a chat group, for the groups where the network has contradicted the directory.
    corrections: HashMap<McpttId, bool>,
    absences: HashMap<(AccountName, McpttId), Absence>,
}

/// Why a desk is not in a chat group's call.
enum Absence {
    /// The dispatcher has left the call. That holds until they join it again or close the console.
    Chosen,
    Pause {
        until: Instant,
        length: Duration,
    },
}

impl Calls {
    pub(crate) async fn keep_chats(self: &Arc<Self>, desks: &Desks) {
        let mut reviews = tokio::time::interval(REVIEW_INTERVAL);
        loop {
            reviews.tick().await;
            for (account, target) in self.chats_to_join() {
                let has_room = self.line(&account).calls(|_| true).len() < MAX_CALLS;
                let Some(desk) = desks.ready(&account).filter(|_| has_room) else { continue };
                let call = NewCall::to(CallKind::Group, target.clone());
                if let Err(error) = self.place(desk, call, Origin::ChatGroup).await {
                    tracing::warn!(%account, group = %target, %error, "cannot join a chat group");
                    lock(&self.chats).pause((account, target));
                }
            }
        }
    }

    /// Whether a group's calls are chats. Those of a patch are as its preconfigured group has them.
    pub(super) fn is_chat(&self, group: &McpttId) -> bool {
        let lender = self.parts.patches.of(group).and_then(|patch| patch.preconfigured_group);
        let group = lender.as_ref().unwrap_or(group);
        let correction = lock(&self.chats).corrections.get(group).copied();
        correction.unwrap_or_else(|| self.is_listed_as_chat(group))
    }

    /// Takes note of what the network has said about a group's type.
    pub(super) fn learn_type(&self, group: &McpttId, is_chat: bool) {
        let corrections = &mut lock(&self.chats).corrections;
        match is_chat == self.is_listed_as_chat(group) {
            true => corrections.remove(group),
            false => corrections.insert(group.clone(), is_chat),
        };
    }

    /// Decides when the desk next joins the group whose call has ended, if it is a chat group.
    pub(super) fn note_end_of_chat(&self, call: &VoiceCall) {
        call.groups()
            .filter(|it| self.is_chat(it))
            .for_each(|group| self.note_absence(call, group));
    }

    fn note_absence(&self, call: &VoiceCall, group: &McpttId) {
        let (mut chats, key) = (lock(&self.chats), (call.dispatcher.clone(), group.clone()));
        let times = call.answered_at.zip(call.ended_at);
        if times.is_some_and(|(start, end)| end.0 - start.0 >= SOUND_CALL_MS) {
            chats.absences.remove(&key);
        }
        if call
            .cause
            .as_ref()
            .is_some_and(|it| matches!(it.code, CauseCode::Left | CauseCode::Cancelled))
        {
            chats.absences.insert(key, Absence::Chosen);
        } else {
            chats.pause(key);
        }
    }

    fn is_listed_as_chat(&self, group: &McpttId) -> bool {
        self.parts.directory.at_hand().is_some_and(|directory| directory.is_chat(group))
    }

    fn chats_to_join(&self) -> Vec<(AccountName, McpttId)> {
        let lines: Vec<_> =
            lock(&self.lines).clone().into_iter().filter(|(_, it)| it.is_attended()).collect();
        let mut wanted = Vec::new();
        for (account, line) in &lines {
            let chats = self
                .parts
                .affiliations
                .groups_of(account)
                .into_iter()
                .filter(|it| self.is_chat(it));
            let is_in = |group: &McpttId| !line.calls(|call| call.is_on(group)).is_empty();
            wanted.extend(chats.map(|group| (is_in(&group), (account.clone(), group))));
        }
        let absences = &mut lock(&self.chats).absences;
        absences.retain(|key, _| wanted.iter().any(|(_, other)| other == key));
        let is_due = |key: &_| match absences.get(key) {
            Some(Absence::Chosen) => false,
            Some(Absence::Pause { until, .. }) => *until <= Instant::now(),
            None => true,
        };
        wanted
            .into_iter()
            .filter(|(is_in, key)| !is_in && is_due(key))
            .map(|(_, key)| key)
            .collect()
    }
}

impl Chats {
    fn pause(&mut self, key: (AccountName, McpttId)) {
        let length = match self.absences.get(&key) {
            Some(Absence::Pause { length, .. }) => LONGEST_PAUSE.min(*length * 2),
            _ => FIRST_PAUSE,
        };
        self.absences.insert(key, Absence::Pause { until: Instant::now() + length, length });
    }
}
