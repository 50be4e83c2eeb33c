//! What one caller is shown of the users and groups that they follow.

use std::{collections::BTreeMap, future, sync::Arc};

use futures_util::future::select_all;
use mcptt::affiliation::Presence;
use shared::{
    Affiliated, Affiliation, AffiliationStatus, EntryKind, Interest, Knowledge, MAX_INTERESTS,
    McpttId, Right,
};
use sip::{Subscribed, Subscription};
use tokio::sync::watch;

use super::reading;
use crate::{
    app::App,
    features::directory::Index,
    network::desks::Desk,
    store::{self, StoredAccount},
};

#[derive(Default)]
pub(crate) struct Viewer {
    followed: Vec<Followed>,
}

struct Followed {
    subject: McpttId,
    kind: EntryKind,
    /// Or why there is none.
    source: Result<Source, &'static str>,
    shown: Option<Affiliation>,
}

struct Source {
    state: watch::Receiver<Subscribed>,
    /// The client ID, if the subject is the desk itself.
    own_device: Option<String>,
    _lease: Arc<Subscription>,
}

impl Viewer {
    /// Follows these subjects and no others. Returns the views that differ from those last
    /// returned, under the account's rights and desk as they are now.
    pub(crate) async fn update(
        &mut self,
        app: &App,
        account: &StoredAccount,
        Interest { users, groups }: &Interest,
    ) -> Result<Vec<Affiliation>, store::Error> {
        let directory = app.directory.current().await?;
        let desk = app.desks.ready(&account.name);
        let users = users.iter().map(|user| (user, EntryKind::User));
        let subjects = users.chain(groups.iter().map(|group| (group, EntryKind::Group)));

        let mut before = std::mem::take(&mut self.followed);
        let mut changed = Vec::new();
        for (place, (subject, kind)) in subjects.enumerate() {
            let earlier = before.iter_mut().find(|it| it.subject == *subject && it.kind == kind);
            let mut followed = Followed {
                source: match &desk {
                    _ if place >= MAX_INTERESTS => Err(TOO_MANY),
                    Some(desk) => Source::open(app, account, desk, subject),
                    None => Err("this desk is not on the network"),
                },
                shown: earlier.and_then(|earlier| earlier.shown.take()),
                subject: subject.clone(),
                kind,
            };
            let view = followed.view(&directory);
            if followed.shown.replace(view.clone()).as_ref() != Some(&view) {
                changed.push(view);
            }
            self.followed.push(followed);
        }
        Ok(changed)
    }

    /// Returns when the network has said something since the last update.
    pub(crate) async fn changed(&mut self) {
        let sources = self.followed.iter_mut().filter_map(|it| it.source.as_mut().ok());
        let alive = sources.filter(|source| source.state.has_changed().is_ok());
        let changes: Vec<_> = alive.map(|source| Box::pin(source.state.changed())).collect();
        if changes.is_empty() {
            future::pending().await
        }
        drop(select_all(changes).await);
    }
}

const TOO_MANY: &str = "too many users and groups are being followed";

impl Source {
    fn open(
        app: &App,
        account: &StoredAccount,
        desk: &Arc<Desk>,
        subject: &McpttId,
    ) -> Result<Self, &'static str> {
        let own_device = (*subject == desk.mcptt_id).then(|| desk.sender.client_id.clone());
        if own_device.is_none() && !account.rights.contains(&Right::ViewAffiliation) {
            return Err("this account may not view affiliation");
        }
        let lease = app.affiliations.watches.lease(desk, subject).ok_or(TOO_MANY)?;
        Ok(Self { state: lease.state(), own_device, _lease: lease })
    }
}

impl Followed {
    fn view(&mut self, directory: &Index) -> Affiliation {
        let pending = Affiliation {
            subject: self.subject.clone(),
            kind: self.kind,
            knowledge: Knowledge::Pending,
            reason: None,
            items: Vec::new(),
            devices: None,
            condition: None,
            call_ongoing: false,
        };
        let not_known = |reason: &str| Affiliation {
            knowledge: Knowledge::NotKnown,
            reason: Some(reason.to_owned()),
            ..pending.clone()
        };
        let source = match &mut self.source {
            Ok(source) => source,
            Err(reason) => return not_known(reason),
        };
        let state = source.state.borrow_and_update().clone();
        // It was true when it was said, but a screen would go on showing it.
        if let Subscribed::Ended { .. } = state {
            return not_known("the network does not keep this desk informed");
        }
        let mut presence = match reading::interpret(&self.subject, &state) {
            None => return pending,
            Some(Err(obstacle)) => return not_known(obstacle.reason()),
            Some(Ok(presence)) => presence,
        };
        if let Some(own) = &source.own_device {
            presence.devices.retain(|device| device.id.eq_ignore_ascii_case(own));
        }
        Affiliation {
            knowledge: Knowledge::Known,
            items: items(self.kind, &presence, directory),
            devices: u32::try_from(presence.devices.len())
                .ok()
                .filter(|_| self.kind == EntryKind::User),
            condition: presence.condition,
            call_ongoing: presence.call_ongoing,
            ..pending
        }
    }
}

fn items(kind: EntryKind, presence: &Presence, directory: &Index) -> Vec<Affiliated> {
    let listed = presence.devices.iter().flat_map(|device| match kind {
        EntryKind::User => device.groups.clone(),
        EntryKind::Group => vec![(device.id.clone(), AffiliationStatus::Affiliated)],
    });
    let mut strongest = BTreeMap::new();
    for (id, status) in listed {
        if let Ok(id) = McpttId::parse_lenient(&id) {
            let known = strongest.entry(id).or_insert(status);
            *known = status.min(*known);
        }
    }
    let item = |(id, status)| Affiliated {
        name: directory.get(&id).map(|entry| entry.name.clone()),
        id,
        status,
    };
    strongest.into_iter().map(item).collect()
}
