//! Making and changing accounts, the same from the API and from the command line.

mod import;
mod wording;

use std::mem;

use serde::{Deserialize, Serialize};
use shared::{
    AccountChange, AccountName, AccountUpdate, Agency, ClientId, EventType, InvalidField,
    NewAccount, Right, Rights, Role, Secret, Timestamp,
};

pub(crate) use self::import::ImportError;
use self::wording::{describe_change, describe_new, describe_rights};
use crate::{
    access::{
        auth::{credential::Presented, password},
        policy,
        vault::Vault,
    },
    store::{self, LoggedEvent, NewEvent, Store, StoredAccount, Transaction},
};

const MAX_NAME_LENGTH: usize = 100;
const MAX_DESKS: usize = 1000;
pub(crate) const MAX_SECRET_BYTES: usize = 16 * 1024;

/// An editor of accounts, which makes its changes on someone's behalf.
pub(crate) struct Accounts<'a> {
    pub(crate) store: &'a Store,
    pub(crate) vault: &'a Vault,
    /// The account that makes the changes, or `None` for the command line. One of an agency manages only
    /// that agency's accounts.
    pub(crate) by: Option<&'a StoredAccount>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("there is already an account named {0}")]
    Exists(AccountName),
    #[error("there is no account named {0}")]
    NotFound(AccountName),
    #[error("the account {0} is the last admin: make another one first")]
    LastAdmin(AccountName),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Internal(#[from] anyhow::Error),
}

/// The data of an `account.updated` that is for the desk, and of no interest to people.
#[derive(Serialize, Deserialize)]
struct RoutineUpdate {
    #[serde(flatten)]
    update: AccountUpdate,
    routine: bool,
}

impl Accounts<'_> {
    pub(crate) async fn create(&self, mut new: NewAccount) -> Result<StoredAccount, Error> {
        let password = Some(mem::take(&mut new.password)).filter(|it| !it.expose().is_empty());
        // Hashing is slow on purpose, so it is done before the write lock is taken.
        let password_hash = hash_password("password", password).await?;
        let mut transaction = self.store.begin().await?;
        let account = self.create_within(&mut transaction, new, password_hash).await?;
        transaction.commit().await?;
        Ok(account)
    }

    pub(crate) async fn change(
        &self,
        name: &AccountName,
        mut change: AccountChange,
    ) -> Result<StoredAccount, Error> {
        if change.remove_password && change.password.is_some() {
            return Err(InvalidField::new("remove_password", "cannot go with a password").into());
        }
        let password_hash = hash_password("password", change.password.take()).await?;
        let mut transaction = self.store.begin().await?;
        let before = transaction.account(name).await?.ok_or(Error::NotFound(name.clone()))?;
        let account = self.change_within(&mut transaction, &before, change, password_hash).await?;
        transaction.commit().await?;
        Ok(account)
    }

    pub(super) async fn create_within(
        &self,
        transaction: &mut Transaction,
        new: NewAccount,
        password_hash: Option<String>,
    ) -> Result<StoredAccount, Error> {
        let others = || Right::ALL.iter().copied().filter(|_| !new.rights.is_empty()).collect();
        let withheld = &new.withheld.unwrap_or_else(others) - &new.rights;
        let mut account = StoredAccount {
            display_name: new.name.to_string(),
            name: new.name,
            role: new.role,
            rights: new.rights,
            withheld,
            desks: Vec::new(),
            agency: new.agency.or(self.agency().cloned()),
            disabled: false,
            auto_answer: true,
            password_hash,
            client_id: new.client_id.unwrap_or_else(|| ClientId(uuid::Uuid::new_v4())),
            mcptt_id: new.mcptt_id,
            sip_uri: new.sip_uri,
            sip_user: new.sip_user,
            sip_password: None,
            access_token: None,
            grant: None,
            created_at: Timestamp::now(),
        };
        let rest = AccountChange {
            display_name: new.display_name,
            desks: Some(new.desks),
            sip_password: Some(new.sip_password),
            access_token: Some(new.access_token),
            ..AccountChange::default()
        };
        self.apply(&mut account, rest)?;
        if transaction.account(&account.name).await?.is_some() {
            return Err(Error::Exists(account.name));
        }
        check_desks(transaction, &account, &[]).await?;
        self.save(transaction, &account, describe_new(&account)).await?;
        Ok(adopt_profile(transaction, account).await?)
    }

    pub(super) async fn change_within(
        &self,
        transaction: &mut Transaction,
        before: &StoredAccount,
        change: AccountChange,
        password_hash: Option<String>,
    ) -> Result<StoredAccount, Error> {
        if !self.manages(before) {
            return Err(Error::NotFound(before.name.clone()));
        }
        let mut account = before.clone();
        if password_hash.is_some() || change.remove_password {
            account.password_hash = password_hash;
        }
        self.apply(&mut account, change)?;
        if account == *before {
            return Ok(account);
        }

        if account.disabled || account.password_hash != before.password_hash {
            transaction.end_sessions(&account.name, None).await?;
        }
        let is_admin =
            |it: &StoredAccount| it.role == Role::Admin && !it.disabled && it.agency.is_none();
        if is_admin(before) && !is_admin(&account) && transaction.count_active_admins().await? == 1
        {
            return Err(Error::LastAdmin(account.name));
        }
        check_desks(transaction, &account, &before.desks).await?;
        self.save(transaction, &account, describe_change(before, &account)).await?;
        if account.mcptt_id != before.mcptt_id {
            account = adopt_profile(transaction, account).await?;
        }
        Ok(account)
    }

    /// Sets a new password once the old one has been checked, and ends every session but `spared`.
    pub(crate) async fn change_own_password(
        &self,
        checked: &StoredAccount,
        password: Secret,
        spared: &Presented,
    ) -> Result<(), Error> {
        let password_hash = hash_password("new_password", Some(password)).await?;
        let mut transaction = self.store.begin().await?;
        // An admin's reset in the meantime must not be undone by whoever it was meant to shut out.
        let account = transaction.account(&checked.name).await?;
        let account = account.filter(|account| account.password_hash == checked.password_hash);
        let account = account.ok_or(InvalidField::new("current_password", "has just changed"))?;
        transaction.end_sessions(&account.name, Some(&spared.digest)).await?;
        let account = StoredAccount { password_hash, ..account };
        self.save(&mut transaction, &account, "password changed".into()).await?;
        Ok(transaction.commit().await?)
    }

    /// Logs an event of the account, at which a desk that has given up starts anew.
    pub(crate) async fn reconnect(&self, name: &AccountName) -> Result<(), Error> {
        let mut transaction = self.store.begin().await?;
        log_change(&mut transaction, name, self.author(), "asked to reconnect".into()).await?;
        Ok(transaction.commit().await?)
    }

    fn apply(&self, account: &mut StoredAccount, change: AccountChange) -> Result<(), Error> {
        fn set<T>(field: &mut T, value: Option<T>) {
            if let Some(value) = value {
                *field = value;
            }
        }
        // A sign-on's tokens are dropped when the MCPTT ID changes or a token is entered by hand.
        let is_other_user = change.mcptt_id.as_ref().is_some_and(|id| *id != account.mcptt_id);
        if (is_other_user || change.access_token.is_some()) && account.grant.take().is_some() {
            account.access_token = None;
        }
        set(&mut account.display_name, change.display_name.map(|name| name.trim().to_owned()));
        set(&mut account.role, change.role);
        let wanted = &change.rights.unwrap_or(account.rights.clone()) | &change.grant;
        let wanted = &wanted - &change.withhold;
        account.withheld = &(&(&account.withheld | &account.rights) | &change.withhold) - &wanted;
        account.rights = wanted;
        set(&mut account.desks, change.desks);
        account.desks.sort();
        account.desks.dedup();
        set(&mut account.agency, change.agency);
        if !self.manages(account) {
            return Err(InvalidField::new("agency", "must be the admin's own").into());
        }
        set(&mut account.disabled, change.disabled);
        set(&mut account.mcptt_id, change.mcptt_id);
        set(&mut account.sip_uri, change.sip_uri);
        set(&mut account.sip_user, change.sip_user);
        set(&mut account.client_id, change.client_id);
        for (field, stored, secret) in [
            ("sip_password", &mut account.sip_password, change.sip_password),
            ("access_token", &mut account.access_token, change.access_token),
        ] {
            let seal = |secret: Secret| -> Result<_, Error> {
                check_text(field, secret.expose(), MAX_SECRET_BYTES)?;
                Ok(self.vault.seal(&account.name, &secret)?)
            };
            set(stored, secret.map(|secret| secret.map(seal).transpose()).transpose()?);
        }
        Ok(validate(account)?)
    }

    async fn save(
        &self,
        transaction: &mut Transaction,
        account: &StoredAccount,
        change: String,
    ) -> Result<(), Error> {
        if let Some(other) = transaction.account_sharing_identity(account).await? {
            let field = match &other {
                other if other.client_id == account.client_id => "client_id",
                other if other.mcptt_id == account.mcptt_id => "mcptt_id",
                _ => "sip_uri",
            };
            let owner = if self.manages(&other) { other.name.as_str() } else { "another agency" };
            return Err(InvalidField::new(field, format!("belongs to {owner}")).into());
        }
        transaction.save_account(account).await?;
        Ok(log_change(transaction, &account.name, self.author(), change).await?)
    }

    fn author(&self) -> Option<&AccountName> {
        self.by.map(|by| &by.name)
    }

    fn agency(&self) -> Option<&Agency> {
        self.by?.agency.as_ref()
    }

    fn manages(&self, account: &StoredAccount) -> bool {
        self.agency().is_none_or(|own| Some(own) == account.agency.as_ref())
    }
}

/// Checks that an account may staff each of its desks that it did not have before.
async fn check_desks(
    transaction: &mut Transaction,
    account: &StoredAccount,
    before: &[AccountName],
) -> Result<(), Error> {
    for name in account.desks.iter().filter(|name| !before.contains(name)) {
        if !transaction.account(name).await?.is_some_and(|desk| policy::may_staff(account, &desk)) {
            let reason = match account.role {
                Role::Admin => "are for dispatchers and supervisors".to_owned(),
                _ => format!(
                    "has {name}, which is no enabled dispatcher of this agency with a SIP identity"
                ),
            };
            return Err(InvalidField::new("desks", reason).into());
        }
    }
    Ok(())
}

/// Gives the rights that an account has under its user profile.
pub(crate) fn rights_by_profile(account: &StoredAccount, of_profile: &Rights) -> Rights {
    &mcptt::documents::mirror_rights(&account.rights, of_profile) - &account.withheld
}

/// Records who changed what, which also tells a running gateway.
pub(crate) async fn log_change(
    transaction: &mut Transaction,
    account: &AccountName,
    by: Option<&AccountName>,
    change: String,
) -> Result<(), store::Error> {
    let update = AccountUpdate { account: account.clone(), by: by.cloned(), change };
    transaction.log(NewEvent::new(EventType::AccountUpdated, Some(account), &update)).await
}

/// Gives a saved account the rights of the stored user profile that has its MCPTT ID, if any.
async fn adopt_profile(
    transaction: &mut Transaction,
    mut account: StoredAccount,
) -> Result<StoredAccount, store::Error> {
    let Some(id) = &account.mcptt_id else { return Ok(account) };
    let of_profile = transaction.rights_of_profile(id).await?;
    let rights = of_profile.map(|it| rights_by_profile(&account, &it));
    if let Some(rights) = rights.filter(|rights| *rights != account.rights) {
        account.rights = rights;
        save_rights_of_profile(transaction, &account, None).await?;
    }
    Ok(account)
}

/// Saves an account that has just been given the rights of its user profile.
pub(crate) async fn save_rights_of_profile(
    transaction: &mut Transaction,
    account: &StoredAccount,
    by: Option<&AccountName>,
) -> Result<(), store::Error> {
    transaction.save_account(account).await?;
    let change = format!("now {}, by its user profile", describe_rights(account));
    log_change(transaction, &account.name, by, change).await
}

/// Tells the account's desk of a change that the gateway makes by itself, again and again.
pub(crate) async fn log_routine_change(
    transaction: &mut Transaction,
    account: &AccountName,
    change: &str,
) -> Result<(), store::Error> {
    let update = AccountUpdate { account: account.clone(), by: None, change: change.to_owned() };
    let update = RoutineUpdate { update, routine: true };
    transaction.log(NewEvent::new(EventType::AccountUpdated, Some(account), &update)).await
}

/// Whether an event is a routine update, which every view of the log for people leaves out.
pub(crate) fn is_routine(logged: &LoggedEvent) -> bool {
    logged.is(EventType::AccountUpdated)
        && serde_json::from_str(logged.event.data.get()).is_ok_and(|it: RoutineUpdate| it.routine)
}

async fn hash_password(field: &str, password: Option<Secret>) -> Result<Option<String>, Error> {
    let Some(password) = password else { return Ok(None) };
    password::check_strength(&password).map_err(|reason| InvalidField::new(field, reason))?;
    Ok(Some(password::hash(password).await?))
}

fn validate(account: &StoredAccount) -> Result<(), InvalidField> {
    check_text("display_name", &account.display_name, MAX_NAME_LENGTH)?;
    if let Some(user) = &account.sip_user {
        check_text("sip_user", user, shared::MAX_URI_LENGTH)?;
    }
    if account.desks.len() > MAX_DESKS {
        return Err(InvalidField::new("desks", format!("must be at most {MAX_DESKS}")));
    }
    // Anybody else's MCPTT ID is only what they sign on with.
    let needs_own_desk = account.role == Role::Dispatcher && account.desks.is_empty();
    match (&account.mcptt_id, &account.sip_uri) {
        (Some(_), None) if needs_own_desk => Err(InvalidField::new(
            "sip_uri",
            "is needed with an MCPTT ID, unless it staffs other desks",
        )),
        (None, Some(_)) => Err(InvalidField::new("mcptt_id", "is needed with a SIP URI")),
        (None, None) if account.password_hash.is_none() && account.desks.is_empty() => {
            Err(InvalidField::new("password", "is needed without an MCPTT ID to sign on with"))
        }
        (_, Some(uri)) if uri.user().is_none() => {
            Err(InvalidField::new("sip_uri", "must have a name before the @"))
        }
        _ => Ok(()),
    }
}

pub(crate) fn check_text(field: &str, text: &str, longest: usize) -> Result<(), InvalidField> {
    if !(1..=longest).contains(&text.chars().count()) {
        return Err(InvalidField::new(field, format!("must be 1 to {longest} characters long")));
    }
    if text.contains(char::is_control) {
        return Err(InvalidField::new(field, "must not contain control characters"));
    }
    Ok(())
}
