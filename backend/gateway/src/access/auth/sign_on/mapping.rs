//! Gives a person who signs on the role, the agency and the desks that their claim stands for.

use anyhow::anyhow;
use shared::{AccountChange, NewAccount, RightsTemplate, SignOnError};

use super::{Failure, Identity};
use crate::{
    access::accounts::{Accounts, Error},
    config::Oidc,
    store::{StoredAccount, Transaction},
};

/// Gives the account that has signed on. Where there are rules, the first that matches makes or
/// changes it, and a person whom none matches is turned away. They never apply to a desk's own account.
pub(super) async fn admit(
    accounts: &Accounts<'_>,
    transaction: &mut Transaction,
    settings: &Oidc,
    Identity { mcptt_id, name, values }: Identity,
    known: Option<StoredAccount>,
) -> Result<StoredAccount, Failure> {
    let unknown = |cause| Failure::new(SignOnError::UnknownAccount, cause);
    if settings.rules.is_empty() || known.as_ref().is_some_and(|it| it.sip_uri.is_some()) {
        return known.ok_or_else(|| unknown(anyhow!("no account has the MCPTT ID {mcptt_id}")));
    }
    let rule = settings.rules.iter().find(|rule| values.contains(&rule.value));
    let unmatched = || anyhow!("no rule matches the claim {} of {mcptt_id}", settings.claim);
    let rule = rule.ok_or_else(|| unknown(unmatched()))?.clone();
    let admitted = match known {
        Some(before) => {
            let (role, agency, desks) = (Some(rule.role), Some(rule.agency), Some(rule.desks));
            let change = AccountChange { role, agency, desks, ..AccountChange::default() };
            accounts.change_within(transaction, &before, change, None).await
        }
        None => {
            let unfit = |_| unknown(anyhow!("{mcptt_id} cannot be an account's name"));
            let account = mcptt_id.short().trim_start_matches('+').parse().map_err(unfit)?;
            let new = NewAccount {
                display_name: name,
                rights: rule.rights.map(RightsTemplate::rights).unwrap_or_default(),
                agency: rule.agency,
                desks: rule.desks,
                mcptt_id: Some(mcptt_id),
                ..NewAccount::new(account, rule.role)
            };
            accounts.create_within(transaction, new, None).await
        }
    };
    admitted.map_err(|error| match error {
        Error::Store(_) | Error::Internal(_) => Failure::ours(error),
        _ => unknown(anyhow!("the rule for {:?} cannot be applied: {error}", rule.value)),
    })
}
