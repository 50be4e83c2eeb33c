//! Tells the desks in a group's call who else is in it (TS 24.379 10.1.3).

use std::{collections::BTreeSet, time::Instant};

use super::{Refusal, Server};
use crate::{affiliation::Package, body::conference, call::Call, sip::Identity};

impl Server {
    /// Follows every change to a group's call. A subscription ends with the call, or when its
    /// desk leaves.
    pub(crate) fn note_participants(&mut self, now: Instant, call: &Call, goes_on: bool) {
        let group = &call.setup.target;
        if goes_on && self.participants.get(group).is_some_and(|it| call.participants().eq(it)) {
            return;
        }
        let tags = self.watchers.tags(|watch| watch.is_to(Package::Participants, group));
        let former = self.participants.remove(group).unwrap_or_default();
        if !goes_on {
            return tags.iter().for_each(|tag| self.watchers.end(now, tag, "noresource", None));
        }
        self.participants.insert(group.clone(), call.participants().cloned().collect());
        let (before, after) =
            (BTreeSet::from_iter(&former), BTreeSet::from_iter(call.participants()));
        let joined: Vec<_> = after.difference(&before).copied().collect();
        let left: Vec<_> = before.difference(&after).copied().collect();
        for tag in tags {
            self.tell_change(now, &tag, &joined, &left);
        }
    }

    /// Writes the next document of a subscription, with every participant.
    pub(super) fn participants_for(&mut self, tag: &str) -> Option<String> {
        let watch = self.watchers.watch(tag)?;
        watch.version = watch.version.saturating_add(1);
        Some(conference::full(
            &watch.subject,
            watch.version,
            self.participants.get(&watch.subject)?,
        ))
    }

    fn tell_change(&mut self, now: Instant, tag: &str, joined: &[&Identity], left: &[&Identity]) {
        let is_behind = self.watchers.is_behind(tag);
        let Some(watch) = self.watchers.watch(tag) else { return };
        let desk = self.desks.by_sip_uri(&watch.watcher).ok();
        if desk.is_none_or(|desk| left.contains(&&desk.mcptt_id)) {
            return self.watchers.end(now, tag, "rejected", None);
        }
        let state = if is_behind {
            self.participants_for(tag)
        } else {
            watch.version = watch.version.saturating_add(1);
            Some(conference::partial(&watch.subject, watch.version, joined, left))
        };
        self.watchers.tell(now, tag, state);
    }
}

/// Checks that a desk may ask who is in a call. One that is invited may, because its SUBSCRIBE can
/// overtake its 200.
pub(super) fn check_participant(
    desk: &Identity,
    group: &Identity,
    call: &Call,
) -> Result<(), Refusal> {
    if call.setup.target != *group {
        return Err(Refusal::Malformed("mcptt-request-uri is not the group of that call"));
    }
    if call.setup.is_broadcast {
        return Err(Refusal::CallIsBroadcast);
    }
    call.legs.contains_key(desk).then_some(()).ok_or(Refusal::NotAParticipant)
}
