//! What one caller is shown of the users and groups that they follow. It needs no database.

use std::{
    collections::BTreeMap,
    future,
    sync::{Arc, Weak},
    time::Duration,
};

use futures_util::future::select_all;
use mcptt::affiliation::{Device, Presence};
use shared::{
    Affiliated, Affiliation, AffiliationStatus, EntryKind, Interest, Knowledge, MAX_INTERESTS,
    McpttId,
};
use tokio::sync::watch;

use super::Affiliations;
use crate::{
    access::policy::{self, Actor, Scope},
    features::directory::Index,
    network::{
        desks::Desk,
        presence::{PresenceSubscription, Reading},
    },
};

const TOO_MANY: &str = "too many users and groups are being followed";
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Viewer {
    followed: Vec<Followed>,
    /// The index that the shown names came from.
    directory: Weak<Index>,
    /// The scope that what is shown was confined to.
    scope: Scope,
}

struct Followed {
    /// The subject's subscription, or why there is none.
    source: Result<Source, &'static str>,
    shown: Affiliation,
}

struct Source {
    subscription: Arc<PresenceSubscription>,
    readings: watch::Receiver<Option<Reading>>,
    /// The client ID, if the subject is the desk itself.
    own_device: Option<String>,
}

impl Affiliations {
    /// Lists who is affiliated to a group now, or says why that is not known.
    pub(crate) async fn members_now(
        &self,
        actor: &Actor,
        group: &McpttId,
    ) -> Result<Vec<McpttId>, String> {
        let (mut viewer, interest) =
            (Viewer::default(), Interest { users: Vec::new(), groups: vec![group.clone()] });
        let reading = async {
            loop {
                match viewer.update(self, actor, &interest).pop() {
                    Some(Affiliation { reason: Some(reason), .. }) => return Err(reason),
                    Some(Affiliation { knowledge: Knowledge::Known, items, .. }) => {
                        return Ok(items.into_iter().map(|it| it.id).collect());
                    }
                    _ => viewer.changed().await,
                }
            }
        };
        tokio::time::timeout(PATIENCE, reading)
            .await
            .unwrap_or_else(|_| Err("the network did not answer".to_owned()))
    }
}

impl Viewer {
    /// Follows these subjects and no others. Returns the views that differ from those last
    /// returned, under the account's rights and desk as they are now.
    pub(crate) fn update(
        &mut self,
        affiliations: &Affiliations,
        actor: &Actor,
        Interest { users, groups }: &Interest,
    ) -> Vec<Affiliation> {
        let (desk, directory) =
            (affiliations.desks.ready(&actor.desk.name), affiliations.directory.at_hand());
        let index = directory.as_ref().map(Arc::downgrade).unwrap_or_default();
        let has_same_names = std::mem::replace(&mut self.directory, index).ptr_eq(&self.directory)
            & (std::mem::replace(&mut self.scope, actor.scope.clone()) == self.scope);
        let users = users.iter().map(|user| (user, EntryKind::User));
        let subjects = users.chain(groups.iter().map(|group| (group, EntryKind::Group)));

        let (mut before, mut changed) = (std::mem::take(&mut self.followed), Vec::new());
        for (place, (subject, kind)) in subjects.enumerate() {
            let mut source = match &desk {
                _ if place >= MAX_INTERESTS => Err(TOO_MANY),
                Some(desk) => Source::open(affiliations, actor, desk, subject, kind),
                None => Err("this desk is not on the network"),
            };
            let earlier = before
                .extract_if(.., |it| it.shown.subject == *subject && it.shown.kind == kind)
                .next();
            self.followed.push(match earlier {
                // A large group takes long to list, so a view is made anew only if it may differ.
                Some(earlier) if has_same_names && earlier.is_current(&source) => earlier,
                earlier => {
                    let mut shown = view(subject, kind, &mut source, directory.as_deref());
                    shown.items.retain(|item| actor.scope.has_party(&item.id));
                    changed
                        .extend(earlier.is_none_or(|it| it.shown != shown).then(|| shown.clone()));
                    Followed { source, shown }
                }
            });
        }
        changed
    }

    /// Returns when the network has said something since the last update.
    pub(crate) async fn changed(&self) {
        let sources = self.followed.iter().filter_map(|it| it.source.as_ref().ok());
        // Clones of the receivers wait, so the next update still finds the readings unseen.
        let mut alive: Vec<_> =
            sources.map(|it| it.readings.clone()).filter(|it| it.has_changed().is_ok()).collect();
        if alive.is_empty() {
            future::pending().await
        }
        drop(select_all(alive.iter_mut().map(|readings| Box::pin(readings.changed()))).await);
    }
}

impl Source {
    fn open(
        affiliations: &Affiliations,
        actor: &Actor,
        desk: &Arc<Desk>,
        subject: &McpttId,
        kind: EntryKind,
    ) -> Result<Self, &'static str> {
        policy::view_affiliation(actor, subject)
            .or(Err("this account may not view affiliation"))?;
        let own_device = (*subject == desk.mcptt_id).then(|| desk.sender.client_id.clone());
        let subscription = affiliations.watches.lease(desk, subject, kind).ok_or(TOO_MANY)?;
        Ok(Self { readings: subscription.readings(), subscription, own_device })
    }
}

impl Followed {
    fn is_current(&self, source: &Result<Source, &str>) -> bool {
        matches!((&self.source, source), (Ok(ours), Ok(theirs))
            if Arc::ptr_eq(&ours.subscription, &theirs.subscription)
                && ours.readings.has_changed().is_ok_and(|has_changed| !has_changed))
    }
}

fn view(
    subject: &McpttId,
    kind: EntryKind,
    source: &mut Result<Source, &str>,
    directory: Option<&Index>,
) -> Affiliation {
    let pending = Affiliation {
        subject: subject.clone(),
        kind,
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
    let source = match source {
        Ok(source) => source,
        Err(reason) => return not_known(reason),
    };
    let presence = match source.readings.borrow_and_update().clone() {
        None => return pending,
        // A final reading was true when it came, but would go stale on a screen.
        Some(Reading { is_final: true, .. }) => {
            return not_known("the network does not keep this desk informed");
        }
        Some(Reading { presence: Err(obstacle), .. }) => return not_known(obstacle.reason()),
        Some(Reading { presence: Ok(presence), .. }) => presence,
    };
    let Presence { devices, condition, call_ongoing, .. } = &*presence;
    let counts =
        |it: &&Device| source.own_device.as_ref().is_none_or(|own| it.id.eq_ignore_ascii_case(own));
    let devices: Vec<_> = devices.iter().filter(counts).collect();
    Affiliation {
        knowledge: Knowledge::Known,
        items: items(kind, &devices, directory),
        devices: u32::try_from(devices.len()).ok().filter(|_| kind == EntryKind::User),
        condition: *condition,
        call_ongoing: *call_ongoing,
        ..pending
    }
}

fn items(kind: EntryKind, devices: &[&Device], directory: Option<&Index>) -> Vec<Affiliated> {
    let listed = devices.iter().flat_map(|device| match kind {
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
    let name = |id: &McpttId| Some(directory?.get(id)?.name().to_owned());
    strongest.into_iter().map(|(id, status)| Affiliated { name: name(&id), id, status }).collect()
}
