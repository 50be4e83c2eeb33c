//! Taking a dispatcher's request: the checks that come before the procedure (TS 24.379 10.1.5.2.1,
//! 11.1.7.2.1).

mod batch;
mod check;
mod engine;
pub(crate) mod idempotency;
mod transmission;

use mcptt::affiliation::Goal;
use shared::{
    Cause, CauseCode, Errand, InvalidField, InvalidPriority, Kind, NetworkStatus, NewRequest,
    Order, Request, RequestId, Right, Role, State, Timestamp,
};

pub(crate) use self::engine::{Engine, EngineHandle};
use self::transmission::Transmission;
use crate::{
    app::App,
    features::directory::Index,
    network::wire,
    store::{self, StoredAccount},
};

/// Why a request was not taken. In every case nothing is sent.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    /// It is in the history as `refused`.
    #[error("{}", .0.cause.as_ref().map_or("", |cause| &cause.message))]
    Refused(Box<Request>),
    /// The one in flight.
    #[error("The same request is already in flight. Wait for its result.")]
    InFlight(Box<Request>),
    #[error("Not sent: {}.", why_offline(.0))]
    NoNetwork(NetworkStatus),
    #[error("Not sent: the gateway is overloaded.")]
    Overloaded,
    #[error("Not sent: the request could not be recorded.")]
    NotRecorded,
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Returns once the request is committed. Its MESSAGE leaves after that.
pub(crate) async fn submit(
    app: &App,
    account: &StoredAccount,
    new: NewRequest,
    idempotency_key: Option<String>,
) -> Result<Request, Error> {
    let order = new.validate()?;
    if !app.store.admits(order.priority.as_ref()).await? {
        return Err(InvalidField::new("priority", InvalidPriority).into());
    }
    let directory = app
        .directory
        .excerpt(&Vec::from_iter(order.errand.target().into_iter().chain([&order.remote_user])))
        .await?;
    let request = Request { idempotency_key, ..draft(account, &order, &directory) };
    if let Some(cause) = objection(account, &order, &directory) {
        return Err(Error::Refused(Box::new(app.engine.refuse(request, cause).await?)));
    }

    let desk = app.desks.ready(&account.name);
    let desk = desk.ok_or_else(|| Error::NoNetwork(app.desks.status(account)))?;
    // TS 24.379 10.1.5.2.1 addresses the function that serves the remote user, where we know it.
    let theirs = directory.get(&order.remote_user).and_then(|entry| entry.psi.as_ref());
    let psi = theirs.filter(|_| matches!(order.errand, Errand::Group { .. })).unwrap_or(&app.psi);
    let outgoing = mcptt::remote_call_request(
        &order,
        &desk.sender,
        app.config.mcptt.element_names,
        request.created_at,
    );
    let tap = app.traces.tap(request.id);
    let message = wire::request(sip::Method::Message, psi, outgoing).tap(tap.clone());
    let may_change = account.rights.contains(&Right::ChangeAffiliation);
    let goal = if may_change { Goal::Affiliate } else { Goal::Verify };
    let check = order.errand.target().filter(|_| order.errand.verifies_affiliation());
    let check = check.map(|group| {
        app.affiliations.task(&desk, goal, &order.remote_user, group, &directory).tap(tap)
    });
    let rights = needed_rights(&order).map(|(right, _)| right).collect();
    app.engine.submit(request, Transmission { desk, message, rights, check }).await
}

fn draft(account: &StoredAccount, order: &Order, directory: &Index) -> Request {
    let now = Timestamp::now();
    let name_of = |id| directory.get(id).map(|entry| entry.name.clone());
    Request {
        id: RequestId(uuid::Uuid::now_v7()),
        dispatcher: account.name.clone(),
        created_at: now,
        updated_at: now,
        revision: 0,
        kind: order.errand.kind(),
        remote_user: order.remote_user.clone(),
        remote_user_name: name_of(&order.remote_user),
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

fn objection(account: &StoredAccount, order: &Order, directory: &Index) -> Option<Cause> {
    if account.role != Role::Dispatcher {
        return Some(Cause::new(
            CauseCode::NotADispatcher,
            "Not sent: only dispatchers send requests.",
        ));
    }
    let lacking = needed_rights(order).find(|(right, _)| !account.rights.contains(right));
    if let Some((right, deed)) = lacking {
        let message =
            format!("Not sent: {} may not {deed} (right: {right}).", account.display_name);
        return Some(Cause::new(CauseCode::NotAllowed, message));
    }
    let group = directory
        .get(order.errand.target()?)
        .filter(|_| matches!(order.errand.kind(), Kind::Group | Kind::SelectedGroup))?;
    directory.is_preconfigured_only(&group.id).then(|| {
        let message = format!("Not sent: {} is for preconfigured use only.", group.name);
        Cause::new(CauseCode::PreconfiguredGroup, message)
    })
}

/// Each with what it allows.
fn needed_rights(order: &Order) -> impl Iterator<Item = (Right, &'static str)> {
    let (right, deed) = match order.errand.kind() {
        Kind::Group => (Right::RemoteGroupCall, "request group calls"),
        Kind::Private => (Right::RemotePrivateCall, "request private calls"),
        Kind::SelectedGroup => (Right::ChangeSelectedGroup, "change a user's selected group"),
        Kind::CallBack => (Right::CallBack, "ask for call-backs"),
        Kind::CallBackCancel => (Right::CancelCallBack, "cancel call-backs"),
        Kind::AlertCancel => (Right::CancelAlert, "cancel emergency alerts"),
    };
    let needs = [
        (true, right, deed),
        (order.errand.verifies_affiliation(), Right::ViewAffiliation, "check affiliation"),
        (!order.notify, Right::Silent, "send silent requests"),
    ];
    needs.into_iter().filter_map(|(is_needed, right, deed)| is_needed.then_some((right, deed)))
}

fn why_offline(status: &NetworkStatus) -> String {
    match (&status.registration_error, status.registration) {
        (Some(error), _) => format!("this desk is off the network: {error}"),
        (None, shared::Registration::None) => "this account has no SIP identity".to_owned(),
        (None, _) => "this desk is still joining the network".to_owned(),
    }
}
