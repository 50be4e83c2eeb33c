//! Puts a change to an account into words.

use shared::{AccountName, Agency, Rights};

use crate::store::StoredAccount;

pub(super) fn describe_new(account: &StoredAccount) -> String {
    let mut words = format!("created as {}, {}", account.role, describe_rights(account));
    words.extend(account.agency.is_some().then(|| format!(", {}", describe_agency(account))));
    words.extend((!account.desks.is_empty()).then(|| format!(", {}", describe_desks(account))));
    words
}

/// Says what changed, and of a secret only that it did.
pub(super) fn describe_change(before: &StoredAccount, after: &StoredAccount) -> String {
    let identity = |account: &StoredAccount| {
        (account.mcptt_id.clone(), account.sip_uri.clone(), account.sip_user.clone())
    };
    let password = if after.password_hash.is_some() { "changed" } else { "removed" };
    let withheld = &(&after.withheld - &before.withheld) - &before.rights;
    let changes = [
        (before.display_name != after.display_name, format!("renamed {:?}", after.display_name)),
        (before.role != after.role, format!("made {}", after.role)),
        (before.rights != after.rights, format!("now {}", describe_rights(after))),
        (!withheld.is_empty(), format!("withheld {}", list(&withheld))),
        (before.agency != after.agency, format!("now {}", describe_agency(after))),
        (before.desks != after.desks, format!("now {}", describe_desks(after))),
        (before.disabled && !after.disabled, "enabled".into()),
        (!before.disabled && after.disabled, "disabled".into()),
        (before.password_hash != after.password_hash, format!("password {password}")),
        (identity(before) != identity(after), "SIP identity changed".into()),
        (before.client_id != after.client_id, format!("client ID now {}", after.client_id)),
        (before.sip_password != after.sip_password, "SIP password changed".into()),
        (before.access_token != after.access_token, "access token changed".into()),
    ];
    let made = changes.into_iter().filter_map(|(is_made, words)| is_made.then_some(words));
    made.collect::<Vec<_>>().join("; ")
}

pub(super) fn describe_rights(account: &StoredAccount) -> String {
    let rights = &account.rights;
    if rights.is_empty() { "with no rights".into() } else { format!("with {}", list(rights)) }
}

fn describe_agency(account: &StoredAccount) -> String {
    format!("of {}", account.agency.as_ref().map_or("no agency", Agency::as_str))
}

fn describe_desks(account: &StoredAccount) -> String {
    let desks = Vec::from_iter(account.desks.iter().map(AccountName::as_str)).join(", ");
    format!("for {}", if desks.is_empty() { "no other desk" } else { &desks })
}

fn list(rights: &Rights) -> String {
    Vec::from_iter(rights.iter().map(|right| right.as_str())).join(", ")
}
