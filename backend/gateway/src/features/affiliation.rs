//! Affiliation on the real network (TS 24.379 9.2.1).
//!
//! Screens follow users and groups through shared subscriptions ([`watches`]). A check or a change
//! never trusts those: it subscribes for itself, so its reading is fresh ([`changer`]).

mod changer;
mod own_groups;
mod reading;
mod recorded;
mod view;
mod watches;

use std::{sync::Arc, time::Duration};

use mcptt::affiliation::{Goal, Wish};
use shared::{McpttId, SipUri};

use self::{changer::Orders, watches::Watches};
pub(crate) use self::{
    changer::{Changer, Task},
    recorded::{ChangeError, change},
    view::Viewer,
};
use crate::{app::App, features::directory::Index, network::desks::Desk};

pub(crate) struct Affiliations {
    orders: Orders,
    watches: Watches,
}

impl Affiliations {
    pub(crate) fn new(psi: &SipUri, timeout: Duration) -> (Self, Changer) {
        let (changer, orders) = Changer::new(psi.clone(), timeout);
        (Self { orders, watches: Watches::new(psi.clone()) }, changer)
    }

    /// Nothing happens until it is started.
    pub(crate) fn task(
        &self,
        desk: &Arc<Desk>,
        goal: Goal,
        user: &McpttId,
        group: &McpttId,
        directory: &Index,
    ) -> Task {
        let label = |id| directory.get(id).map_or(McpttId::short(id), |it| &it.name).to_owned();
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
}

pub(crate) async fn run(app: Arc<App>, changer: Changer) {
    tokio::join!(changer.run(), app.affiliations.watches.end_unused(), own_groups::keep(&app));
}
