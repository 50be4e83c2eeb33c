//! Asks for a position again and again, since SIP has no subscription to one.
//!
//! A follow is kept on its desk's board, and so outlasts a restart. Its start and its early end are
//! audited, and its single requests are not.

use std::{collections::HashMap, sync::Arc, time::Duration};

use shared::{AccountName, Act, Follow, FollowId, InvalidField, NewFollow, Timestamp};
use tokio::time::MissedTickBehavior;
use tokio_util::task::AbortOnDropHandle;

use super::{agencies::Agencies, desk_boards::DeskBoards, directory::Directory};
use crate::{
    access::policy::{self, Actor},
    events::audit::Acts,
    network::desks::Desks,
    store::Store,
};

const MAX_PER_DESK: usize = 20;

pub(crate) struct Follows {
    pub(crate) store: Store,
    pub(crate) acts: Acts,
    pub(crate) agencies: Arc<Agencies>,
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) desk_boards: Arc<DeskBoards>,
}

impl Follows {
    /// Starts a follow, in place of any that the desk has of the same subject.
    pub(crate) fn start(&self, actor: &Actor, new: NewFollow) -> Result<Follow, InvalidField> {
        new.validate()?;
        let NewFollow { subject, interval_s, duration_s } = new;
        let radios = self.directory.at_hand().map(|index| index.radios_of(&subject, actor));
        radios.transpose().map_err(|reason| InvalidField::new("subject", reason))?;
        let follow = Follow {
            id: FollowId(uuid::Uuid::now_v7()),
            dispatcher: actor.desk.name.clone(),
            operator: actor.name().clone(),
            subject: self.directory.named(&subject),
            interval_s,
            until: Timestamp(Timestamp::now().0 + i64::from(duration_s) * 1000),
            trouble: None,
        };
        self.desk_boards.change(&actor.desk.name, |board| {
            board.follows.retain(|it| it.subject.id != subject);
            let has_room = board.follows.len() < MAX_PER_DESK;
            let refusal = || {
                InvalidField::new(
                    "subject",
                    format!("is one too many: a desk follows {MAX_PER_DESK}"),
                )
            };
            has_room.then(|| board.follows.push(follow.clone())).ok_or_else(refusal)
        })?;
        let words = format!(
            "Began to locate {} every {interval_s} s, for {duration_s} s.",
            follow.subject.label()
        );
        self.acts.record(actor.names(), Act::Follow, vec![follow.subject.clone()], words);
        Ok(follow)
    }

    /// Ends a follow early, and tells whether the desk had it.
    pub(crate) fn stop(&self, actor: &Actor, id: FollowId) -> bool {
        let Some(Follow { subject, .. }) = self.remove(&actor.desk.name, id) else { return false };
        let words = format!("Stopped following {}.", subject.label());
        self.acts.record(actor.names(), Act::StopFollowing, vec![subject], words);
        true
    }

    /// Keeps a task for each follow on any board.
    pub(crate) async fn run(self: Arc<Self>) {
        let (mut boards, mut tasks) = (self.desk_boards.changes(), HashMap::new());
        boards.mark_changed();
        while boards.changed().await.is_ok() {
            let task_of = |follow: &Follow| {
                let start = || {
                    AbortOnDropHandle::new(tokio::spawn(self.clone().keep_asking(follow.clone())))
                };
                (follow.id, tasks.remove(&follow.id).unwrap_or_else(start))
            };
            tasks =
                boards.borrow().values().flat_map(|board| &board.follows).map(task_of).collect();
        }
    }

    async fn keep_asking(self: Arc<Self>, follow: Follow) {
        let left =
            u64::try_from(follow.until.0 - Timestamp::now().0).ok().map(Duration::from_millis);
        let mut rounds = tokio::time::interval(Duration::from_secs(follow.interval_s.into()));
        rounds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let asking = async {
            let mut actor = None;
            loop {
                rounds.tick().await;
                // A right that is withdrawn ends the follow. Without the database, it holds.
                let now = self.agencies.actor_now(&follow.operator, &follow.dispatcher);
                match self.store.promptly(now).await {
                    Some(Some(now)) if policy::locate(&now, &follow.subject.id).is_ok() => {
                        actor = Some(now)
                    }
                    Some(_) => return,
                    None => {}
                }
                let trouble = self.ask(actor.as_ref(), &follow).await.err();
                self.desk_boards.change(&follow.dispatcher, |board| {
                    board
                        .follows
                        .iter_mut()
                        .find(|it| it.id == follow.id)
                        .map(|it| it.trouble = trouble)
                });
            }
        };
        if let Some(left) = left {
            let _ = tokio::time::timeout(left, asking).await;
        }
        self.remove(&follow.dispatcher, follow.id);
    }

    async fn ask(
        &self,
        actor: Option<&Actor>,
        Follow { id, dispatcher, subject, .. }: &Follow,
    ) -> Result<(), String> {
        let actor = actor.ok_or("The database is not available.")?;
        let desk = self.desks.ready(dispatcher).ok_or("This desk is not on the network.")?;
        let directory =
            self.directory.current_or_last().await.or(Err("The directory cannot be read."))?;
        let users = directory.radios_of(&subject.id, actor);
        let users = users.map_err(|reason| format!("{} {reason}.", subject.label()))?;
        let request = mcptt::location_request(&id.to_string(), &users, &desk.sender);
        match desk.send_message(None, request, None).await {
            Ok(status) if status.code < 300 => Ok(()),
            Ok(status) => {
                Err(mcptt::locating_rejected(subject.label(), status.code, status.warning).message)
            }
            Err(error) => Err(format!("The network could not be asked: {error}.")),
        }
    }

    fn remove(&self, desk: &AccountName, id: FollowId) -> Option<Follow> {
        self.desk_boards.change(desk, |board| board.follows.extract_if(.., |it| it.id == id).next())
    }
}
