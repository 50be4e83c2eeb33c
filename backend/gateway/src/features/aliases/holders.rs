//! Who holds an alias. The network is asked each time, because a role changes hands without notice.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use mcptt::alias::{self, Subject};
use shared::{Cause, CauseCode, Holders, MAX_ALIASES, McpttId};

use super::Aliases;
use crate::{
    access::policy::Actor,
    network::{
        aliases::{AliasSubscription, Reading},
        desks::Desk,
    },
};

/// A request has five seconds to be committed, and this is the part of them that the holders may take.
const PATIENCE: Duration = Duration::from_secs(3);

/// The aliases that one client follows, and what it has been sent of each.
#[derive(Default)]
pub(crate) struct HoldersViewer {
    desk: Weak<Desk>,
    subscriptions: HashMap<McpttId, AliasSubscription>,
    shown: HashMap<McpttId, Holders>,
}

impl Aliases {
    pub(crate) async fn holders(&self, actor: &Actor, alias: &McpttId) -> Holders {
        let reading = match self.desks.ready(&actor.desk.name) {
            Some(desk) => {
                AliasSubscription::start(desk, Subject::Alias(alias.clone()))
                    .await_reading(PATIENCE, |_| true)
                    .await
            }
            None => offline(),
        };
        self.describe(actor, alias, reading)
    }

    /// Gives the user whom an alias stands for. `chosen` must hold it, unless that is the alias itself.
    pub(crate) async fn holder(
        &self,
        actor: &Actor,
        alias: &McpttId,
        chosen: &McpttId,
    ) -> Result<McpttId, Cause> {
        let Holders { users, cause, .. } = self.holders(actor, alias).await;
        cause.map_or(Ok(()), Err)?;
        let users = Vec::from_iter(users.into_iter().map(|user| user.id));
        alias::choose_holder(
            self.directory.named(alias).label(),
            &users,
            Some(chosen).filter(|it| *it != alias),
        )
    }

    fn describe(&self, actor: &Actor, alias: &McpttId, reading: Reading) -> Holders {
        let users =
            reading.iter().flat_map(|it| it.held()).filter(|user| actor.scope.has_party(user));
        let users = users.map(|user| self.directory.named(&user)).collect();
        let unknown = |why| {
            let words = format!(
                "The network does not say who holds the role {}: {why}.",
                self.directory.named(alias).label()
            );
            Cause::new(CauseCode::HoldersNotKnown, words)
        };
        Holders { alias: alias.clone(), users, cause: reading.err().map(unknown) }
    }
}

impl HoldersViewer {
    /// Follows these aliases from now on, and lists what the client lacks of them.
    pub(crate) fn update(
        &mut self,
        aliases: &Aliases,
        actor: &Actor,
        wanted: &[McpttId],
    ) -> Vec<Holders> {
        let wanted =
            Vec::from_iter(wanted.iter().take(MAX_ALIASES).filter(|it| actor.scope.has_party(it)));
        let desk = aliases.desks.ready(&actor.desk.name);
        let now_at = desk.as_ref().map(Arc::downgrade).unwrap_or_default();
        let is_same_desk = std::mem::replace(&mut self.desk, now_at).ptr_eq(&self.desk);
        self.subscriptions.retain(|alias, _| is_same_desk && wanted.contains(&alias));
        self.shown.retain(|alias, _| wanted.contains(&alias));
        let news = |alias: &McpttId| {
            let reading = match desk.clone() {
                Some(desk) => {
                    let start = || AliasSubscription::start(desk, Subject::Alias(alias.clone()));
                    self.subscriptions
                        .entry(alias.clone())
                        .or_insert_with(start)
                        .readings
                        .borrow_and_update()
                        .clone()?
                }
                None => offline(),
            };
            let holders = aliases.describe(actor, alias, reading);
            (self.shown.insert(alias.clone(), holders.clone()).as_ref() != Some(&holders))
                .then_some(holders)
        };
        wanted.iter().copied().filter_map(news).collect()
    }

    /// Waits until the network says anything new. Cancelling it loses nothing.
    pub(crate) async fn changed(&self) {
        let readings = self.subscriptions.values().map(|it| it.readings.clone());
        let mut changes =
            FuturesUnordered::from_iter(readings.map(async |mut it| it.changed().await));
        if changes.next().await.is_none() {
            std::future::pending().await
        }
    }
}

fn offline() -> Reading {
    Err("this desk is not on the network".to_owned())
}
