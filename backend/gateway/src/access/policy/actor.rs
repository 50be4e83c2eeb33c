//! Who acts: a person or a program, at a desk.

use std::sync::Arc;

use shared::{AccountName, Rights, Role};

use super::Scope;
use crate::store::StoredAccount;

#[derive(Clone)]
pub(crate) struct Actor {
    /// The person or the program.
    pub(crate) account: Arc<StoredAccount>,
    /// The account of the desk that it has taken, or else its own.
    pub(crate) desk: Arc<StoredAccount>,
    /// At a desk that they have taken, a supervisor is a dispatcher too.
    pub(crate) role: Role,
    /// The rights that both the account and the desk have.
    pub(crate) rights: Rights,
    pub(crate) scope: Scope,
}

impl Actor {
    /// Puts an account at a desk, if it may still staff that. The scope is yet to be confined.
    pub(crate) fn new(account: Arc<StoredAccount>, desk: Option<Arc<StoredAccount>>) -> Self {
        let taken = desk.filter(|desk| may_staff(&account, desk));
        let role = if taken.is_some() { Role::Dispatcher } else { account.role };
        let desk = taken.unwrap_or_else(|| account.clone());
        let rights = &account.rights & &desk.rights;
        Self { account, desk, role, rights, scope: Scope::default() }
    }

    pub(crate) fn name(&self) -> &AccountName {
        &self.account.name
    }

    /// Gives the names of its desk and of itself, as the record has them.
    pub(crate) fn names(&self) -> (&AccountName, &AccountName) {
        (&self.desk.name, &self.account.name)
    }

    /// Whether it is at a desk that has a SIP identity.
    pub(crate) fn has_desk(&self) -> bool {
        self.desk.is_desk()
    }
}

/// Whether an account may take a desk or act for it.
pub(crate) fn may_staff(account: &StoredAccount, desk: &StoredAccount) -> bool {
    let is_given = account.name == desk.name || account.desks.contains(&desk.name);
    let is_same_agency = account.agency.is_none() || account.agency == desk.agency;
    is_given && is_same_agency && account.role != Role::Admin && desk.is_desk() && !desk.disabled
}
