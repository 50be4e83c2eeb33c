//! Who is asking and what they may do: accounts, signing in, the policy and the vault.

pub(crate) mod accounts;
pub(crate) mod auth;
pub(crate) mod policy;
pub(crate) mod vault;
