//! The functional aliases that each desk holds (TS 24.379 9A.2.1.2). Its board keeps which it wants,
//! and only the network says which it has.

mod holders;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use mcptt::alias::{Claim, Holdings, Subject};
use shared::{AccountName, Act, AliasChange, Cause, CauseCode, MAX_ALIASES, McpttId};
use tokio::sync::{mpsc, oneshot, watch};

pub(crate) use self::holders::HoldersViewer;
use super::{desk_boards::DeskBoards, directory::Directory};
use crate::{
    access::policy::Actor,
    events::audit::Acts,
    network::{
        aliases::AliasSubscription,
        desks::{Desk, Desks},
        outbox,
    },
    util::{clock, sync::lock},
};

const RETRY: Duration = Duration::from_secs(30);

pub(crate) struct Aliases {
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) desk_boards: Arc<DeskBoards>,
    pub(crate) acts: Acts,
    /// The time that the network has for each answer.
    pub(crate) patience: Duration,
    pub(crate) handles: Mutex<HashMap<AccountName, Handle>>,
}

/// The way to one desk's [`Keeper`].
pub(crate) struct Handle {
    orders: mpsc::Sender<(AliasChange, oneshot::Sender<Result<(), Cause>>)>,
    held: watch::Receiver<Vec<McpttId>>,
}

/// The task that makes one desk's changes, one at a time, for as long as that desk's login lasts.
struct Keeper {
    aliases: Arc<Aliases>,
    desk: Arc<Desk>,
    /// A desk that has never wanted an alias asks the network nothing.
    subscription: Option<AliasSubscription>,
    held: watch::Sender<Vec<McpttId>>,
}

impl Aliases {
    pub(crate) async fn run(self: Arc<Self>) {
        let keep = |desk: Arc<Desk>| {
            let ((orders, received), (publisher, held)) =
                (mpsc::channel(8), watch::channel(Vec::new()));
            lock(&self.handles).insert(desk.account.clone(), Handle { orders, held });
            Keeper { aliases: self.clone(), desk, subscription: None, held: publisher }
                .run(received)
        };
        self.desks.run_for_each(keep).await;
    }

    /// Lists the aliases that the network has confirmed for a desk, the latest first.
    pub(crate) fn held_by(&self, desk: &AccountName) -> Vec<McpttId> {
        let handles = lock(&self.handles);
        let handle = handles.get(desk).filter(|it| !it.orders.is_closed());
        handle.map(|it| it.held.borrow().clone()).unwrap_or_default()
    }

    /// Takes an alias or gives it up, and records the attempt with its result.
    pub(crate) async fn change(&self, actor: &Actor, change: AliasChange) -> Result<(), Cause> {
        let desk = self.desks.require(&actor.desk.name)?;
        let alias = self.directory.named(&change.alias);
        let deed = match change {
            AliasChange { active: false, .. } => "give up",
            AliasChange { take_over: true, .. } => "take over",
            _ => "take",
        };
        let orders = lock(&self.handles).get(&desk.account).map(|it| it.orders.clone());
        let (report, result) = oneshot::channel();
        let result = async { orders?.send((change, report)).await.ok().and(result.await.ok()) };
        let gone = || Err(Cause::new(CauseCode::NoNetwork, "The desk left the network meanwhile."));
        let result = result.await.unwrap_or_else(gone);
        let outcome =
            result.as_ref().map_or_else(|cause| cause.message.as_str(), |()| "The network agreed.");
        let words = format!("Asked to {deed} the role {}. {outcome}", alias.label());
        self.acts.record(actor.names(), Act::Alias, vec![alias], words);
        result
    }
}

impl Keeper {
    async fn run(
        mut self,
        mut orders: mpsc::Receiver<(AliasChange, oneshot::Sender<Result<(), Cause>>)>,
    ) {
        let mut restore_at = (!self.wanted().is_empty()).then(std::time::Instant::now);
        loop {
            let news = async { self.subscription.as_mut()?.readings.changed().await.ok() };
            tokio::select! {
                biased;
                () = clock::sleep_until(restore_at) => {
                    let claimed = self.claim(self.wanted(), false).await;
                    restore_at = claimed.is_err().then(|| std::time::Instant::now() + RETRY);
                }
                Some((change, report)) = orders.recv() => {
                    let result = self.change(change).await;
                    self.follow_network(restore_at.is_none());
                    drop(report.send(result));
                }
                Some(()) = news => {}
            }
            self.follow_network(restore_at.is_none());
        }
    }

    async fn change(
        &mut self,
        AliasChange { alias, active, take_over }: AliasChange,
    ) -> Result<(), Cause> {
        let others = self.wanted().into_iter().filter(|other| *other != alias);
        let wanted = Vec::from_iter(active.then(|| alias.clone()).into_iter().chain(others));
        if wanted.len() > MAX_ALIASES {
            return Err(Cause::new(
                CauseCode::AliasRefused,
                format!("A desk holds at most {MAX_ALIASES} roles."),
            ));
        }
        let mut holdings = self.claim(wanted.clone(), false).await?;
        if take_over && holdings.offers_take_over(&alias) {
            holdings = self.claim(wanted.clone(), true).await?;
        }
        if holdings.held().contains(&alias) == active {
            self.aliases.desk_boards.change(&self.desk.account, |board| board.aliases = wanted);
            return Ok(());
        }
        let named = self.aliases.directory.named(&alias);
        Err(match holdings.offers_take_over(&alias) {
            true => Cause::new(
                CauseCode::AliasTaken,
                format!("Somebody else holds the role {}. It can be taken over.", named.label()),
            ),
            false => Cause::new(
                CauseCode::AliasRefused,
                format!("The network did not agree about the role {}.", named.label()),
            ),
        })
    }

    /// Publishes a list, and waits for the network's verdict on it.
    async fn claim(&mut self, aliases: Vec<McpttId>, takes_over: bool) -> Result<Holdings, Cause> {
        let (desk, patience) = (&self.desk, self.aliases.patience);
        let start = || AliasSubscription::start(desk.clone(), Subject::User(desk.mcptt_id.clone()));
        let subscription = self.subscription.get_or_insert_with(start);
        let silent = |why| {
            Cause::new(
                CauseCode::NoOutcome,
                format!("The network does not say which roles this desk holds: {why}."),
            )
        };
        subscription.await_reading(patience, |_| true).await.map_err(silent)?;

        let publication_id = uuid::Uuid::new_v4().to_string();
        let claim = Claim { user: desk.mcptt_id.clone(), aliases, takes_over, publication_id };
        let refused = |status, warning| {
            let words =
                format!("The network does not let this desk hold that role (SIP {status}).");
            Cause {
                sip_status: Some(status),
                warning,
                ..Cause::new(CauseCode::AliasRefused, words)
            }
        };
        outbox::verdict(desk.publish(claim.publication(&desk.sender), None).await, refused)?;
        // A later NOTIFY may hide the one that echoes the ID, so the wanted list itself counts too.
        let is_granted = |it: &Holdings| {
            it.held().len() == claim.aliases.len()
                && it.held().iter().all(|it| claim.aliases.contains(it))
        };
        subscription
            .await_reading(patience, |it| it.is_settled() && (it.answers(&claim) || is_granted(it)))
            .await
            .map_err(silent)
    }

    /// Shows what the network has last said. An alias that it has taken away is no longer wanted,
    /// unless the desk has yet to ask for its aliases after a new login.
    fn follow_network(&self, has_asked: bool) {
        let reading = self.subscription.as_ref().and_then(|it| it.readings.borrow().clone()?.ok());
        let confirmed = reading.as_ref().map(Holdings::held).unwrap_or_default();
        let (held, lost): (Vec<_>, Vec<_>) =
            self.wanted().into_iter().partition(|it| confirmed.contains(it));
        self.held.send_replace(held.clone());
        if !has_asked || !reading.is_some_and(|it| it.is_settled()) {
            return;
        }
        let (Aliases { desk_boards, directory, acts, .. }, desk) =
            (&*self.aliases, &self.desk.account);
        desk_boards.change(desk, |board| board.aliases = held);
        for alias in lost.iter().map(|id| directory.named(id)) {
            let words = format!("The network has taken the role {} from this desk.", alias.label());
            acts.record_for_network(desk, Act::Alias, vec![alias], words);
        }
    }

    fn wanted(&self) -> Vec<McpttId> {
        self.aliases.desk_boards.of(&self.desk.account).aliases.clone()
    }
}
