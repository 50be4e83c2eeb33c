//! Taking a dispatcher's request: the checks that come before the procedure (TS 24.379 10.1.5.2.1,
//! 11.1.7.2.1).

mod check;
mod commit;
mod engine;
pub(crate) mod idempotency;
mod transmission;

use std::{sync::Arc, time::Instant};

use mcptt::{ElementNames, affiliation::Goal, procedure::COMMIT_DEADLINE};
use shared::{
    Cause, CauseCode, Errand, InvalidField, InvalidPriority, Kind, Named, NetworkStatus,
    NewRequest, Order, Request, RequestId, State, Timestamp,
};

use self::transmission::{Check, Payload, Transmission};
pub(crate) use self::{
    engine::{Engine, Evidence},
    transmission::Placing,
};
use super::{
    affiliation::Affiliations,
    agencies::Agencies,
    aliases::Aliases,
    directory::{Directory, Index},
    signs_of_life::SignsOfLife,
};
use crate::{
    access::policy::{self, Actor},
    network::{desks::Desks, traces::Traces},
    store::{self, Store, StoredEntry},
    util::sync::Turns,
};

pub(crate) struct Requests {
    pub(crate) engine: Arc<Engine>,
    pub(crate) store: Store,
    pub(crate) desks: Arc<Desks>,
    pub(crate) traces: Traces,
    pub(crate) directory: Arc<Directory>,
    pub(crate) affiliations: Arc<Affiliations>,
    pub(crate) agencies: Arc<Agencies>,
    pub(crate) aliases: Arc<Aliases>,
    pub(crate) signs_of_life: Arc<SignsOfLife>,
    pub(crate) element_names: ElementNames,
    /// Postings with the same desk and `Idempotency-Key` take turns.
    pub(crate) idempotency: Turns,
}

/// A request as a dispatcher has posted it.
pub(crate) struct Posting {
    pub(crate) actor: Actor,
    pub(crate) new: NewRequest,
    /// The request is refused unless it is committed within [`COMMIT_DEADLINE`] of this time.
    pub(crate) posted_at: Instant,
}

/// Why a request was not taken. In every case nothing is sent.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    /// The request is in the history as `refused`.
    #[error("{}", .0.cause.as_ref().map_or("", |cause| &cause.message))]
    Refused(Box<Request>),
    /// This earlier request has no result yet, and a report could not be told from one for it.
    #[error("{} has yet to answer an earlier request of this kind{}. Wait for its result.", .0.remote_user_label(), about_target(.0))]
    InFlight(Box<Request>),
    #[error("Not sent: {}.", why_offline(.0))]
    NoNetwork(NetworkStatus),
    /// The alias does not stand for one user, or not for the one who was chosen.
    #[error("Not sent. {}", .0.message)]
    NoHolder(Cause),
    #[error("Not sent: the gateway is overloaded.")]
    Overloaded,
    #[error("Not sent: the request could not be recorded.")]
    NotRecorded,
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Requests {
    /// Returns once the request is committed. Its MESSAGE leaves after that.
    pub(crate) async fn submit(
        &self,
        posting: Posting,
        idempotency_key: Option<String>,
    ) -> Result<Request, Error> {
        if posting.new.kind == Kind::Listen {
            return Err(
                InvalidField::new("kind", "is only a record: to listen, post to /calls").into()
            );
        }
        self.take(posting, idempotency_key, None).await
    }

    /// Commits the record of a call, and only then has that call placed.
    pub(crate) async fn submit_call(
        &self,
        posting: Posting,
        placing: Placing,
    ) -> Result<Request, Error> {
        self.take(posting, None, Some(placing)).await
    }

    /// Puts a role's holder in its place, because a request takes no alias (TS 24.379 10.1.5.2.1), and gives the role.
    async fn resolve_alias(
        &self,
        actor: &Actor,
        new: &mut NewRequest,
    ) -> Result<Option<Named>, Error> {
        if new.target.as_ref().is_some_and(|target| self.directory.is_alias(target)) {
            return Err(InvalidField::new("target", "is a role: name its holder").into());
        }
        let listed = || self.directory.is_alias(&new.remote_user).then(|| new.remote_user.clone());
        let Some(alias) = new.alias.clone().or_else(listed) else { return Ok(None) };
        policy::reach(actor, &alias)
            .map_err(|_| InvalidField::new("alias", "belongs to another agency"))?;
        new.remote_user =
            self.aliases.holder(actor, &alias, &new.remote_user).await.map_err(Error::NoHolder)?;
        Ok(Some(self.directory.named(&alias)))
    }

    async fn take(
        &self,
        posting: Posting,
        idempotency_key: Option<String>,
        placing: Option<Placing>,
    ) -> Result<Request, Error> {
        let Posting { actor, mut new, posted_at } = posting;
        let alias = self.resolve_alias(&actor, &mut new).await?;
        let (incident, order) = (new.incident, new.validate()?);
        if let Some(id) = incident {
            let found = in_time(posted_at, self.store.incident(id)).await?;
            let found = found.filter(|incident| policy::sees_incident(&actor, incident));
            found.ok_or(InvalidField::new("incident", "is none that this desk shares"))?;
        }
        if !in_time(posted_at, self.store.admits(order.priority.as_ref())).await? {
            return Err(InvalidField::new("priority", InvalidPriority).into());
        }
        let parties = Vec::from_iter(order.errand.target().into_iter().chain([&order.remote_user]));
        let directory = in_time(posted_at, self.directory.excerpt(&parties)).await?;
        let request =
            Request { idempotency_key, incident, alias, ..draft(&actor, &order, &directory) };
        if let Some(cause) =
            policy::objection_to(&actor, &order).or(preconfigured(&order, &directory))
        {
            return Err(Error::Refused(Box::new(
                self.engine.refuse(posted_at, request, cause).await?,
            )));
        }

        let desk = self.desks.ready(&actor.desk.name);
        let desk = desk.ok_or_else(|| Error::NoNetwork(self.desks.status(&actor.desk)))?;
        let payload = match placing {
            Some(placing) => Payload::Call(placing),
            None if order.errand == Errand::Locate => {
                let whole = in_time(posted_at, self.directory.current_or_last()).await?;
                let users = whole.radios_of(&order.remote_user, &actor);
                let users = users.map_err(|reason| InvalidField::new("remote_user", reason))?;
                Payload::Message(
                    mcptt::location_request(&request.id.to_string(), &users, &desk.sender),
                    None,
                )
            }
            None => {
                // TS 24.379 10.1.5.2.1 addresses the function that serves the remote user, where we know it.
                let theirs = directory.get(&order.remote_user).and_then(StoredEntry::psi);
                let message = mcptt::remote_call_request(
                    &order,
                    &desk.sender,
                    self.element_names,
                    request.created_at,
                );
                Payload::Message(
                    message,
                    theirs.filter(|_| matches!(order.errand, Errand::Group { .. })),
                )
            }
        };
        let tap = self.traces.tap(&desk, request.id);
        let may_change = policy::change_affiliation(&actor, &order.remote_user).is_ok();
        let goal = if may_change { Goal::Affiliate } else { Goal::Verify };
        let check =
            order.errand.target().filter(|_| order.errand.verifies_affiliation()).map(|group| {
                let task = self.affiliations.task(
                    &desk,
                    goal,
                    &order.remote_user,
                    group,
                    Some(&directory),
                );
                let (operator, agencies) = (actor.name().clone(), self.agencies.clone());
                Check { task: task.tap(tap.clone()), operator, agencies }
            });
        if order.errand.kind().is_call() {
            self.signs_of_life.prompt(&order.remote_user);
        }
        self.engine
            .submit(posted_at, request, Transmission { desk, payload, tap, order, check })
            .await
    }
}

/// Runs a read that a request needs, until the time for committing that request is over.
async fn in_time<T>(
    posted_at: Instant,
    read: impl Future<Output = Result<T, store::Error>>,
) -> Result<T, store::Error> {
    let read = tokio::time::timeout_at((posted_at + COMMIT_DEADLINE).into(), read);
    read.await.unwrap_or(Err(store::Error::Silent))
}

fn draft(actor: &Actor, order: &Order, directory: &Index) -> Request {
    let now = Timestamp::now();
    let name_of = |id| directory.seen_by(actor).get(id).map(|entry| entry.name().to_owned());
    Request {
        id: RequestId(uuid::Uuid::now_v7()),
        dispatcher: actor.desk.name.clone(),
        operator: Some(actor.name().clone()),
        incident: None,
        created_at: now,
        updated_at: now,
        revision: 0,
        kind: order.errand.kind(),
        remote_user: order.remote_user.clone(),
        remote_user_name: name_of(&order.remote_user),
        alias: None,
        target: order.errand.target().cloned(),
        target_name: order.errand.target().and_then(name_of),
        notify: order.notify,
        priority: order.priority.clone(),
        commencement: order.errand.commencement(),
        urgency: order.errand.urgency(),
        verify_affiliation: order.errand.verifies_affiliation(),
        note: order.note.clone(),
        state: State::Sending,
        cause: None,
        call: None,
        idempotency_key: None,
    }
}

fn preconfigured(order: &Order, directory: &Index) -> Option<Cause> {
    let group = directory
        .get(order.errand.target()?)
        .filter(|_| matches!(order.errand.kind(), Kind::Group | Kind::SelectedGroup))?;
    directory.is_preconfigured_only(&group.id).then(|| {
        let message = format!("Not sent: {} is for preconfigured use only.", group.name());
        Cause::new(CauseCode::PreconfiguredGroup, message)
    })
}

fn about_target(request: &Request) -> String {
    request.target.as_ref().map(|_| format!(" for {}", request.target_label())).unwrap_or_default()
}

fn why_offline(status: &NetworkStatus) -> String {
    match (&status.registration_error, status.registration) {
        (Some(error), _) => format!("this desk is off the network: {error}"),
        (None, shared::Registration::None) => "this account has no SIP identity".to_owned(),
        (None, _) => "this desk is still joining the network".to_owned(),
    }
}
