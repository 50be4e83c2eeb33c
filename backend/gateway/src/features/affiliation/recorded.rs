//! A change that a dispatcher asks for by itself, with no request behind it: on the record first.

use std::sync::Arc;

use mcptt::affiliation::Goal;
use shared::{
    AffiliationChange, AffiliationRecord, AffiliationResult, Cause, EventType, InvalidField, Right,
    Role,
};

use crate::{
    app::App,
    store::{self, NewEvent, StoredAccount},
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ChangeError {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("This account may not change affiliation (right: change-affiliation).")]
    NotAllowed,
    #[error("This desk is not on the network.")]
    NoNetwork,
    #[error("{}", .0.message)]
    Failed(Cause),
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Run it to its end, or the record lacks the result.
pub(crate) async fn change(
    app: Arc<App>,
    account: StoredAccount,
    AffiliationChange { user, group, affiliated }: AffiliationChange,
) -> Result<AffiliationRecord, ChangeError> {
    if user == group {
        return Err(InvalidField::new("group", "must differ from the user").into());
    }
    let is_own = account.mcptt_id.as_ref() == Some(&user);
    let has_right = is_own || account.rights.contains(&Right::ChangeAffiliation);
    if account.role != Role::Dispatcher || !has_right {
        return Err(ChangeError::NotAllowed);
    }
    let desk = app.desks.ready(&account.name);
    let desk = desk.ok_or(ChangeError::NoNetwork)?;
    let goal = if affiliated { Goal::Affiliate } else { Goal::Deaffiliate };
    let directory = app.directory.excerpt(&[&user, &group]).await?;
    let task = app.affiliations.task(&desk, goal, &user, &group, &directory);

    let message = format!("Asked to {}.", task.wish.deed());
    let (dispatcher, result) = (account.name, AffiliationResult::Asked);
    let mut record = AffiliationRecord { dispatcher, user, group, affiliated, result, message };
    // A desk stops rejoining a group as soon as it is told to, and starts only once it has joined.
    log(&app, &record, is_own && !affiliated).await?;

    let outcome = task.start().result().await;
    (record.result, record.message) = match outcome.clone() {
        Ok(met) if met.is_changed => (AffiliationResult::Changed, met.message),
        Ok(met) => (AffiliationResult::Unchanged, met.message),
        Err(cause) => (AffiliationResult::Failed, cause.message),
    };
    log(&app, &record, is_own && outcome.is_ok()).await?;
    outcome.map(|_| record).map_err(ChangeError::Failed)
}

async fn log(app: &App, record: &AffiliationRecord, is_standing: bool) -> Result<(), store::Error> {
    let account = &record.dispatcher;
    let mut transaction = app.store.begin().await?;
    if is_standing {
        transaction.set_desk_group(account, &record.group, record.affiliated).await?;
    }
    transaction.log(NewEvent::new(EventType::AffiliationChanged, Some(account), record)).await?;
    transaction.commit().await
}
