//! Runs [`mcptt::patches`] on real time. As with alerts, memory is the truth and the database follows.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{
    patches,
    regroup::{self, Notice},
};
use shared::{
    Cause, CauseCode, EntryKind, EventType, GroupCondition, InvalidField, MAX_PATCHED_GROUPS,
    McpttId, NewPatch, Patch, PatchId, PatchState, Timestamp,
};
use tokio::sync::watch;

use super::{alerts::Alerts, directory::Directory};
use crate::{
    access::policy::{self, Actor, Denied, Scope},
    events::{feed::Follower, writer::Writer},
    network::{
        desks::{Desk, Desks},
        outbox,
    },
    store::{self, LiveRecord, Store},
    util::sync,
};

const REVIEW_INTERVAL: Duration = Duration::from_millis(500);

pub(crate) struct Patches {
    parts: Parts,
    machine: watch::Sender<patches::Patches>,
}

/// What patches are built from.
pub(crate) struct Parts {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) alerts: Arc<Alerts>,
    /// The preconfigured group that the settings name.
    pub(crate) preconfigured_group: Option<McpttId>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("There is no such patch.")]
    NotFound,
    #[error("{}", .0.message)]
    Failed(Cause),
}

impl Patches {
    pub(crate) async fn recover(parts: Parts) -> Result<Self, store::Error> {
        let patches = Self { parts, machine: watch::Sender::default() };
        patches.restore(patches.parts.store.standing_patches().await?);
        Ok(patches)
    }

    /// Reminds each desk of its patches that have been idle for `limit`. `is_in_use` says which have a call.
    pub(crate) async fn run(&self, limit: Duration, is_in_use: impl Fn(&McpttId) -> bool) {
        loop {
            tokio::time::sleep(REVIEW_INTERVAL).await;
            let used = Vec::from_iter(self.standing().into_iter().filter(|it| is_in_use(&it.uri)));
            self.change(|machine| {
                used.iter().for_each(|patch| machine.handle_use(Instant::now(), patch.id, None));
                machine.handle_idleness(Instant::now(), limit);
            });
        }
    }

    /// Takes up the patches that a former leader stores late.
    pub(crate) async fn follow(&self, mut log: Follower) {
        let Parts { store, writer, .. } = &self.parts;
        let patches = log.subscribe(|logged| logged.is(EventType::PatchUpdated));
        loop {
            let (_, logged) = log.next_for(&patches).await;
            if let Some(patch) = logged.data::<Patch>().filter(Patch::stands)
                && self.machine.borrow().get(patch.id).is_none()
                // If the patch was ours and we have removed it, the database says so after this.
                && writer.stored().await
                && let Ok(stored) = store.standing_patches().await
            {
                self.restore(stored.into_iter().filter(|it| it.id == patch.id));
            }
        }
    }

    pub(crate) fn watch(&self) -> watch::Receiver<patches::Patches> {
        self.machine.subscribe()
    }

    /// Finds the patch that has this URI, or that this group is in.
    pub(crate) fn of(&self, group: &McpttId) -> Option<Patch> {
        self.machine.borrow().of(group).cloned()
    }

    pub(crate) fn seen_by(&self, actor: &Actor) -> Vec<Patch> {
        self.standing().into_iter().filter(|patch| policy::sees_patch(actor, patch)).collect()
    }

    /// Chooses the group that lends a patch or an ad hoc group its settings and keys: if it can, one that no patch has.
    pub(crate) fn lender(&self, scope: &Scope) -> Result<McpttId, Cause> {
        let of_directory = || {
            let (directory, standing) = (self.parts.directory.at_hand()?, self.standing());
            let is_lent = |group: &&McpttId| {
                standing.iter().any(|it| it.preconfigured_group.as_ref() == Some(*group))
            };
            directory
                .preconfigured_groups()
                .into_iter()
                .filter(|it| scope.has_party(it))
                .min_by_key(is_lent)
                .cloned()
        };
        let words = "No preconfigured group is known to lend its settings and keys. An admin can name one in mcptt.preconfigured_group.";
        self.parts
            .preconfigured_group
            .clone()
            .or_else(of_directory)
            .ok_or_else(|| Cause::new(CauseCode::PreconfiguredGroup, words))
    }

    /// Has the network make a patch. It is durable before it is asked for, so that it can always be removed.
    pub(crate) async fn create(&self, actor: &Actor, new: NewPatch) -> Result<Patch, Error> {
        policy::make_patch(actor, &new.groups)?;
        let groups = self.validate(new)?;
        let desk = self.parts.desks.require(&actor.desk.name).map_err(Error::Failed)?;
        let lender = self.lender(&actor.scope).map_err(Error::Failed)?;
        let notice = Notice {
            uri: new_uri(&lender)?,
            is_removal: false,
            groups,
            preconfigured_group: Some(lender),
            made_by: Some(desk.mcptt_id.clone()),
        };
        let patch = Patch {
            dispatcher: Some(desk.account.clone()),
            operator: Some(actor.name().clone()),
            ..self.draft(notice, "Asked for.")
        };
        self.change(|machine| machine.propose(Instant::now(), patch.clone())).map_err(|group| {
            let words = format!(
                "{} is in another patch. Remove that first.",
                self.parts.directory.named(&group).label()
            );
            Error::Failed(Cause::new(CauseCode::Patched, words))
        })?;
        self.parts.writer.durable().await;

        let answer = self.ask(&desk, &patch, regroup::creation(&patch, &desk.sender)).await;
        if !answer.as_ref().is_err_and(|cause| cause.code == CauseCode::NoResponse) {
            self.change(|machine| machine.handle_answer(patch.id, answer.as_ref().copied()));
        }
        self.parts.writer.durable().await;
        answer.map_err(Error::Failed)?;
        self.machine.borrow().get(patch.id).cloned().ok_or(Error::NotFound)
    }

    /// Has the network remove a patch. With `force`, the patch leaves the boards whatever that says.
    pub(crate) async fn remove(
        &self,
        actor: &Actor,
        id: PatchId,
        force: bool,
    ) -> Result<(), Error> {
        let patch = self.managed_by(actor, id)?;
        let answer = async {
            let desk = self.parts.desks.require(&actor.desk.name)?;
            self.ask(&desk, &patch, regroup::removal(&patch, &desk.sender)).await
        };
        let words = match answer.await {
            Ok(()) => "Removed.".to_owned(),
            Err(cause) if cause.warning == Some(regroup::UNKNOWN_GROUP) => {
                "Removed. The network did not have it.".to_owned()
            }
            Err(cause) if force => format!(
                "Taken off the boards, though the network may still have it. {}",
                cause.message
            ),
            Err(cause) => return Err(Error::Failed(cause)),
        };
        self.change(|machine| machine.handle_removal(id, Some(actor.name()), &words));
        self.parts.writer.durable().await;
        Ok(())
    }

    pub(crate) fn keep(&self, actor: &Actor, id: PatchId) -> Result<(), Error> {
        self.managed_by(actor, id).map(|_| {
            self.change(|machine| machine.handle_use(Instant::now(), id, Some(actor.name())))
        })
    }

    pub(crate) fn take_notice(&self, notice: Notice) {
        if notice.is_removal {
            return self.forget(&notice.uri, "The network has removed it.");
        }
        let patch = Patch {
            state: PatchState::Active,
            ..self.draft(notice, "The network has told of it.")
        };
        self.change(|machine| machine.handle_news(Instant::now(), patch));
    }

    /// Drops the patch that has this URI, which the network no longer has.
    pub(crate) fn forget(&self, uri: &McpttId, words: &str) {
        if let Some(patch) = self.of(uri).filter(|patch| patch.uri == *uri) {
            self.change(|machine| machine.handle_removal(patch.id, None, words));
        }
    }

    fn validate(&self, NewPatch { groups: asked }: NewPatch) -> Result<Vec<McpttId>, InvalidField> {
        let (directory, mut groups) = (&self.parts.directory, Vec::new());
        for group in asked.into_iter().take(MAX_PATCHED_GROUPS + 1) {
            if directory.kind_at_hand(&group) == Some(EntryKind::User) {
                return Err(InvalidField::new(
                    "groups",
                    format!("has {}, which is no group", directory.named(&group).label()),
                ));
            } else if !groups.contains(&group) {
                groups.push(group);
            }
        }
        let is_sound = (2..=MAX_PATCHED_GROUPS).contains(&groups.len());
        is_sound.then_some(groups).ok_or_else(|| {
            InvalidField::new("groups", format!("must name 2 to {MAX_PATCHED_GROUPS} groups"))
        })
    }

    async fn ask(&self, desk: &Desk, patch: &Patch, message: mcptt::Outgoing) -> Result<(), Cause> {
        outbox::verdict(desk.send_message(None, message, None).await, |status, warning| {
            let alerts = self.parts.alerts.watch();
            let is_urgent = |group: &&McpttId| {
                alerts.borrow().conditions().any(|it| it == (*group, GroupCondition::Emergency))
            };
            let urgent = Vec::from_iter(
                patch.groups.iter().filter(is_urgent).map(|it| self.parts.directory.named(it)),
            );
            regroup::refusal_cause(
                patch,
                &Vec::from_iter(urgent.iter().map(|it| it.label())),
                status,
                warning,
            )
        })
    }

    fn draft(
        &self,
        Notice { uri, groups, preconfigured_group, made_by, .. }: Notice,
        words: &str,
    ) -> Patch {
        let directory = &self.parts.directory;
        let names =
            Vec::from_iter(groups.iter().map(|group| directory.named(group).label().to_owned()));
        Patch {
            id: PatchId(uuid::Uuid::now_v7()),
            revision: 1,
            state: PatchState::Unconfirmed,
            uri,
            name: if names.is_empty() { "Regrouped users".to_owned() } else { names.join(" + ") },
            groups,
            preconfigured_group,
            dispatcher: None,
            made_by: made_by.map(|user| directory.named(&user)),
            created_at: Timestamp::now(),
            idle: false,
            operator: None,
            message: words.to_owned(),
        }
    }

    fn managed_by(&self, actor: &Actor, id: PatchId) -> Result<Patch, Error> {
        let patch =
            self.seen_by(actor).into_iter().find(|it| it.id == id).ok_or(Error::NotFound)?;
        Ok(policy::manage_patch(actor, &patch).map(|()| patch)?)
    }

    fn standing(&self) -> Vec<Patch> {
        self.machine.borrow().standing().cloned().collect()
    }

    fn restore(&self, patches: impl IntoIterator<Item = Patch>) {
        self.machine.send_modify(|machine| {
            patches.into_iter().for_each(|it| machine.restore(Instant::now(), it))
        });
    }

    fn change<T>(&self, change: impl FnOnce(&mut patches::Patches) -> T) -> T {
        let record =
            |patch: Patch| self.parts.writer.record(LiveRecord::Patch(patch.into()), |_| ());
        sync::drive(&self.machine, change, patches::Patches::poll_record, record)
    }
}

/// Invents the URI of a regroup, in the domain of the group that lends it its settings.
fn new_uri(lender: &McpttId) -> Result<McpttId, InvalidField> {
    let domain = lender.identity().rsplit('@').next().unwrap_or_default();
    let uri = format!("sip:patch-{}@{domain}", uuid::Uuid::new_v4().simple()).parse();
    uri.map_err(|_| {
        InvalidField::new("groups", format!("cannot be patched by {lender}, which has no domain"))
    })
}
