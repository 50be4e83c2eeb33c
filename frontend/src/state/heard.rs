//! What this desk has heard and spoken, for as long as the gateway can replay it.

use leptos::prelude::*;
use shared::{AccountName, McpttId, REPLAY_MINUTES, Timestamp, Transmission, TransmissionId};

use super::session::Session;
use crate::browser::effect;

/// The transmissions, oldest first.
#[derive(Clone, Copy)]
pub(crate) struct Heard(pub(crate) RwSignal<Vec<Transmission>>);

impl Heard {
    pub(super) fn new(session: Session) -> Self {
        let all = RwSignal::new(Vec::new());
        effect(move || {
            let oldest = Timestamp(session.now.get().0 - i64::from(REPLAY_MINUTES) * 60_000);
            let is_past = |it: &Transmission| !it.live && end_of(it) < oldest;
            if all.read_untracked().first().is_some_and(is_past) {
                all.write().retain(|it| !is_past(it));
            }
        });
        Self(all)
    }

    pub(super) fn take(self, news: Transmission) {
        self.0.update(|all| match all.binary_search_by_key(&news.id, |it| it.id) {
            Ok(place) => all[place] = news,
            Err(place) => all.insert(place, news),
        });
    }

    pub(crate) fn last_on(self, targets: &[McpttId]) -> Option<Transmission> {
        self.0.read().iter().rfind(|it| is_on(it, targets)).cloned()
    }
}

fn is_on(transmission: &Transmission, targets: &[McpttId]) -> bool {
    transmission.target.as_ref().is_some_and(|target| targets.contains(target))
}

pub(crate) fn end_of(transmission: &Transmission) -> Timestamp {
    Timestamp(transmission.started_at.0 + i64::from(transmission.duration_ms))
}

/// Finds what a replay is to play: the last that somebody else said, to these targets or any, or else
/// the one before what it played last. At the oldest it stays there.
pub(super) fn to_replay<'a>(
    all: &'a [Transmission],
    desk: &AccountName,
    targets: Option<&[McpttId]>,
    last_played: Option<TransmissionId>,
) -> Option<&'a Transmission> {
    let is_meant = |it: &&Transmission| {
        it.spoken_by.as_ref() != Some(desk) && targets.is_none_or(|targets| is_on(it, targets))
    };
    let mut meant = all.iter().filter(is_meant);
    meant.clone().rfind(|it| last_played.is_none_or(|last| it.id < last)).or_else(|| meant.next())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::samples::{id, transmission};

    #[test]
    fn each_replay_goes_one_back_among_what_others_said_and_stops_at_the_oldest() {
        let desk: AccountName = "desk1".parse().unwrap();
        let own = Transmission { spoken_by: Some(desk.clone()), ..transmission(4, "ems") };
        let all = [transmission(1, "ems"), transmission(2, "fire"), transmission(3, "ems"), own];
        let presses = |group: Option<McpttId>| {
            let mut last = None;
            [(); 4].map(|()| {
                let played =
                    to_replay(&all, &desk, group.as_ref().map(std::slice::from_ref), last)?;
                last = Some(played.id);
                Some(played.started_at.0)
            })
        };
        assert_eq!(presses(None), [3, 2, 1, 1].map(Some));
        assert_eq!(presses(Some(id("ems"))), [3, 1, 1, 1].map(Some));
        assert_eq!(presses(Some(id("police"))), [None; 4]);
    }
}
