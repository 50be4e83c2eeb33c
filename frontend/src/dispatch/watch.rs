//! Follows the affiliation of whoever is on the screen, over `/affiliations/live`.

use leptos::prelude::*;
use shared::{Affiliation, EntryKind, Interest, MAX_INTERESTS, McpttId, Right};

use super::{
    Desk,
    kinds::denial,
    sight::{Sight, Standing},
};
use crate::{api, browser::socket::Socket, session::Link};

#[derive(Clone, Copy)]
pub(super) struct Watch {
    desk: Desk,
    interest: Memo<Interest>,
    /// Only what the present socket has said, of subjects that are still followed.
    heard: RwSignal<Vec<Affiliation>>,
    line: RwSignal<Line>,
    socket: StoredValue<Option<Socket>, LocalStorage>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Opening,
    Open,
    Lost,
}

impl Watch {
    /// Runs for as long as the calling component is shown.
    pub(super) fn start(desk: Desk) -> Self {
        let watch = Self {
            desk,
            interest: Memo::new(move |_| interest(desk)),
            heard: RwSignal::default(),
            line: RwSignal::new(Line::Opening),
            socket: StoredValue::new_local(None),
        };
        // This socket has no heartbeat, so it is trusted only while the one for events has its own.
        Effect::new(move || {
            desk.session.now.track();
            match desk.session.link.get() {
                Link::Open if watch.socket.read_value().is_none() => watch.connect(),
                Link::Lost { .. } => watch.lose(),
                Link::Open | Link::Opening => {}
            }
        });
        Effect::new(move || {
            let interest = watch.interest.read();
            watch.heard.write().retain(|it| follows(&interest, it.kind, &it.subject));
            if watch.line.get() == Line::Open
                && let Some(socket) = &*watch.socket.read_value()
            {
                socket.send(&serde_json::to_string(&*interest).unwrap_or_default());
            }
        });
        watch
    }

    pub(super) fn sight(self, kind: EntryKind, id: &McpttId) -> Sight {
        if !follows(&self.interest.read(), kind, id) {
            let may_view = self.desk.may(Right::ViewAffiliation);
            let too_many = || "There are too many favourites to follow.".into();
            return Sight::NotKnown(if may_view {
                too_many()
            } else {
                denial(Right::ViewAffiliation)
            });
        }
        if self.line.get() == Line::Lost {
            return Sight::NotKnown("The connection to the gateway is lost.".into());
        }
        let heard = self.heard.read();
        let latest = heard.iter().find(|it| (it.kind, &it.subject) == (kind, id));
        latest.cloned().map_or(Sight::Pending, Sight::from)
    }

    /// Of the draft's radio to its group, once it has both.
    pub(super) fn standing(self) -> Option<Standing> {
        let draft = self.desk.draft.read();
        Some(self.sight(EntryKind::User, &draft.radio.as_ref()?.id).standing(&draft.group()?.id))
    }

    fn connect(self) {
        let socket = Socket::open(
            &format!("{}/affiliations/live", api::ROOT),
            move |text| self.hear(&text),
            move |_| self.lose(),
        );
        self.socket
            .set_value(socket.map(|socket| socket.on_open(move || self.line.set(Line::Open))));
    }

    fn lose(self) {
        self.socket.set_value(None);
        if self.line.get_untracked() != Line::Lost {
            self.line.set(Line::Lost);
            self.heard.set(Vec::new());
        }
    }

    fn hear(self, text: &str) {
        // What was not understood may have replaced something that is shown.
        let Ok(news) = serde_json::from_str::<Affiliation>(text) else { return self.lose() };
        if follows(&self.interest.read_untracked(), news.kind, &news.subject) {
            let mut heard = self.heard.write();
            heard.retain(|it| (it.kind, &it.subject) != (news.kind, &news.subject));
            heard.push(news);
        }
    }
}

fn interest(desk: Desk) -> Interest {
    let mut interest = Interest::default();
    interest.users.extend(desk.session.me.read().mcptt_id.clone());
    if desk.may(Right::ViewAffiliation) {
        let (draft, favourites) = (desk.draft.read(), desk.favourites.read());
        interest.groups.extend(draft.group().map(|group| group.id.clone()));
        for user in draft.radio.iter().chain(&*favourites).filter(|it| it.kind == EntryKind::User) {
            if !interest.users.contains(&user.id) {
                interest.users.push(user.id.clone());
            }
        }
        interest.users.truncate(MAX_INTERESTS - interest.groups.len());
    }
    interest
}

fn follows(interest: &Interest, kind: EntryKind, id: &McpttId) -> bool {
    match kind {
        EntryKind::User => interest.users.contains(id),
        EntryKind::Group => interest.groups.contains(id),
    }
}
