//! Follows `/live`. A screen says which topics it wants, and reads here what has come of them.

use leptos::prelude::*;
use shared::{
    Affiliation, EntryKind, Holders, McpttId, Position, RecordingState, Role, Sighting,
    live::{ALIVE, Heartbeat, LiveMessage, Topics},
    training::TrainingRadio,
};

use super::{
    board::LiveBoard,
    heard::Heard,
    session::{Notice, Session},
    set_if_changed,
    whereabouts::Whereabouts,
};
use crate::{
    browser::effect,
    client::{
        live,
        socket::{Protocol, ReconnectingSocket},
        staleness::Staleness,
    },
};

#[derive(Clone, Copy)]
pub(crate) struct Live {
    /// Whether the socket has been lost, and has brought nothing since.
    pub(crate) is_lost: RwSignal<bool>,
    pub(crate) recording: RwSignal<RecordingState>,
    /// The simulated radios. The list is empty without a socket.
    pub(crate) radios: RwSignal<Vec<TrainingRadio>>,
    /// What the present socket has said of the subjects that are still followed.
    affiliations: RwSignal<Vec<Affiliation>>,
    /// What the present socket has said of the functional aliases that are still followed.
    holders: RwSignal<Vec<Holders>>,
    /// The last position of each followed user. It outlasts the socket, since it shows its age.
    positions: RwSignal<Vec<Sighting>>,
    /// The topics that the screens want.
    wanted: RwSignal<Topics>,
    /// The topics that the gateway has been told of. They follow `wanted` once it has settled.
    topics: StoredValue<Topics>,
    session: Session,
    board: LiveBoard,
    heard: Heard,
    whereabouts: Whereabouts,
    /// How many maps are shown. One may open before the last has closed.
    maps: RwSignal<u32>,
    staleness: Staleness,
}

impl Live {
    pub(super) fn start(
        session: Session,
        board: LiveBoard,
        heard: Heard,
        staleness: Staleness,
    ) -> Self {
        let topics = Topics {
            board: session.role() != Role::Admin,
            transmissions: session.role() == Role::Dispatcher,
            ..Topics::default()
        };
        let live = Self {
            is_lost: RwSignal::new(false),
            recording: RwSignal::default(),
            radios: RwSignal::default(),
            affiliations: RwSignal::default(),
            holders: RwSignal::default(),
            positions: RwSignal::default(),
            wanted: RwSignal::new(topics.clone()),
            topics: StoredValue::new(topics),
            session,
            board,
            heard,
            whereabouts: expect_context(),
            maps: RwSignal::new(0),
            staleness,
        };
        let socket = ReconnectingSocket::open(Box::new(live));
        effect(move || {
            let wanted = Topics { map: live.maps.get() > 0, ..live.wanted.get() };
            if wanted != *live.topics.read_value() {
                live.topics.set_value(wanted);
                live.drop_unfollowed();
                socket.send(&live.topics_as_json());
            }
        });
        live
    }

    /// Follows topics for as long as the calling component is shown. `choose` sets them, and runs
    /// again when what it reads changes. `clear` takes them back.
    pub(crate) fn follow(self, choose: Box<dyn Fn(&mut Topics)>, clear: fn(&mut Topics)) {
        effect(move || self.wanted.update(|topics| choose(topics)));
        on_cleanup(move || _ = self.wanted.try_update(clear));
    }

    /// Follows every radio's position, for as long as the calling component is shown.
    pub(crate) fn follow_map(self) {
        *self.maps.write() += 1;
        on_cleanup(move || _ = self.maps.try_update(|maps| *maps -= 1));
    }

    pub(crate) fn affiliation(self, kind: EntryKind, id: &McpttId) -> Option<Affiliation> {
        self.affiliations.read().iter().find(|it| (it.kind, &it.subject) == (kind, id)).cloned()
    }

    pub(crate) fn holders(self, alias: &McpttId) -> Option<Holders> {
        self.holders.read().iter().find(|it| it.alias == *alias).cloned()
    }

    pub(crate) fn position(self, user: &McpttId) -> Option<Position> {
        self.positions.read().iter().find(|it| it.user == *user).map(|it| it.position)
    }

    fn topics_as_json(self) -> String {
        serde_json::to_string(&*self.topics.read_value()).unwrap_or_default()
    }

    /// Drops what the gateway no longer keeps current.
    fn drop_unfollowed(self) {
        let topics = self.topics.read_value();
        self.holders.write().retain(|it| topics.holders.contains(&it.alias));
        self.positions.write().retain(|it| topics.positions.contains(&it.user));
        self.affiliations.write().retain(|it| match it.kind {
            EntryKind::User => topics.affiliations.users.contains(&it.subject),
            EntryKind::Group => topics.affiliations.groups.contains(&it.subject),
        });
        if !topics.training {
            self.radios.set(Vec::new());
        }
    }
}

impl Protocol for Live {
    fn path(&self) -> String {
        "/live".into()
    }

    fn greeting(&self) -> Option<String> {
        Some(self.topics_as_json())
    }

    fn handle_text(&self, text: &str, socket: ReconnectingSocket) -> serde_json::Result<()> {
        let Some(message) = live::read(text)? else { return Ok(()) };
        set_if_changed(self.is_lost, false);
        match message {
            LiveMessage::Heartbeat(Heartbeat { has_storage, recording }) => {
                socket.send(ALIVE);
                set_if_changed(self.recording, recording);
                set_if_changed(self.session.has_storage, has_storage);
                self.staleness.handle_storage(has_storage);
            }
            LiveMessage::Board(snapshot) => self.board.replace(snapshot),
            LiveMessage::BoardChange(change) => {
                // Without the database, no event tells of a withdrawal.
                let ended =
                    change.ended.iter().filter(|_| !self.session.has_storage.get_untracked());
                let notices = ended.filter_map(|id| {
                    Notice::of_withdrawal(&self.board.alert(*id)?.read_untracked())
                });
                notices.for_each(|notice| self.session.notify(notice));
                self.board.apply(change);
            }
            LiveMessage::Affiliation(news) => {
                self.affiliations.update(|known| {
                    known.retain(|it| (it.kind, &it.subject) != (news.kind, &news.subject));
                    known.push(news);
                });
                // A message can still be on its way when its subject is given up.
                self.drop_unfollowed();
            }
            LiveMessage::Holders(news) => {
                self.holders.update(|known| {
                    known.retain(|it| it.alias != news.alias);
                    known.push(news);
                });
                self.drop_unfollowed();
            }
            LiveMessage::Position(news)
                if self.topics.read_value().positions.contains(&news.user) =>
            {
                self.positions.update(|known| {
                    known.retain(|it| it.user != news.user);
                    known.push(news);
                });
            }
            LiveMessage::Training(radios) if self.topics.read_value().training => {
                self.radios.set(radios)
            }
            LiveMessage::Map(all) => self.whereabouts.radios.write().replace(all),
            LiveMessage::MapChange(news) => self.whereabouts.radios.write().update(news),
            LiveMessage::Transmissions(all) => self.heard.0.set(all),
            LiveMessage::Transmission(news) => self.heard.take(news),
            LiveMessage::Position(_) | LiveMessage::Training(_) => {}
        }
        Ok(())
    }

    /// The board stays as it is: an emergency must not vanish with the socket.
    fn handle_loss(&self, _: Option<u16>) {
        set_if_changed(self.is_lost, true);
        self.affiliations.set(Vec::new());
        self.holders.set(Vec::new());
        self.radios.set(Vec::new());
    }
}
