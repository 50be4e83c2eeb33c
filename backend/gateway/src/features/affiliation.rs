//! Affiliation on the real network (TS 24.379 9.2.1).
//!
//! Screens follow users and groups through shared subscriptions ([`watches`]). A check or a change
//! never trusts those: it subscribes for itself, so its reading is fresh ([`changer`]).

mod changer;
mod own_groups;
mod recorded;
mod view;
mod watches;

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use mcptt::affiliation::{Goal, Wish};
use shared::{AccountName, McpttId};
use tokio::sync::watch;

use self::{changer::Orders, watches::Watches};
pub(crate) use self::{
    changer::{Changer, Job, Task},
    recorded::ChangeError,
    view::Viewer,
};
use super::directory::{Directory, Index};
use crate::{
    network::desks::{Desk, Desks},
    store::{self, Store},
};

/// Each desk with each of the groups that it stays on.
pub(crate) type OwnGroups = BTreeSet<(AccountName, McpttId)>;

pub(crate) struct Affiliations {
    orders: Orders,
    watches: Watches,
    /// The groups that each desk stays on. They are kept here so that it can rejoin without the database.
    own_groups: watch::Sender<OwnGroups>,
    store: Store,
    pub(super) desks: Arc<Desks>,
    directory: Arc<Directory>,
}

impl Affiliations {
    /// Makes the feature, and the [`Changer`] to pass to [`Self::run`].
    pub(crate) async fn recover(
        store: Store,
        desks: Arc<Desks>,
        directory: Arc<Directory>,
        timeout: Duration,
    ) -> Result<(Self, Changer), store::Error> {
        let own_groups = watch::Sender::new(store.desk_groups().await?.into_iter().collect());
        let (changer, orders) = Changer::new(timeout);
        Ok((
            Self { orders, watches: Watches::default(), own_groups, store, desks, directory },
            changer,
        ))
    }

    pub(crate) async fn run(self: Arc<Self>, changer: Changer) {
        tokio::join!(changer.run(&self.watches), self.watches.end_unused(), self.keep_own_groups());
    }

    /// Prepares a check or a change, with its names from `directory`. Nothing happens until it is started.
    pub(crate) fn task(
        &self,
        desk: &Arc<Desk>,
        goal: Goal,
        user: &McpttId,
        group: &McpttId,
        directory: Option<&Index>,
    ) -> Task {
        let label = |id| {
            directory
                .and_then(|it| it.get(id))
                .map_or(McpttId::short(id), |it| it.name())
                .to_owned()
        };
        let wish = Wish {
            goal,
            user_label: label(user),
            group_label: label(group),
            own_device: (*user == desk.mcptt_id).then(|| desk.sender.client_id.clone()),
            user: user.clone(),
            group: group.clone(),
        };
        Task { orders: self.orders.clone(), desk: desk.clone(), wish: Box::new(wish), tap: None }
    }

    /// Lists the groups that a desk stays on.
    pub(crate) fn groups_of(&self, account: &AccountName) -> Vec<McpttId> {
        let own_groups = self.own_groups.borrow();
        own_groups.iter().filter(|(it, _)| it == account).map(|(_, group)| group.clone()).collect()
    }

    pub(crate) fn own_groups(&self) -> watch::Receiver<OwnGroups> {
        self.own_groups.subscribe()
    }

    /// Starts affiliating the desk itself to a group. This needs no database.
    pub(crate) fn join(&self, desk: &Arc<Desk>, group: &McpttId) -> Job {
        let directory = self.directory.at_hand();
        self.task(desk, Goal::Affiliate, &desk.mcptt_id, group, directory.as_deref()).start()
    }
}
