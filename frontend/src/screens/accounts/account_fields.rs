//! What the account form's fields ask of the API.

use shared::{Account, AccountChange, AccountName, InvalidField, NewAccount, Right, Rights, Role};

use crate::ui::fields::Fields;

pub(super) fn new_account(fields: &Fields) -> Result<NewAccount, InvalidField> {
    let (role, desks) = (fields.required("role")?, desks(fields)?);
    // The form shows rights only for an account that can work a desk.
    let works_a_desk = role == Role::Dispatcher || role == Role::Supervisor && !desks.is_empty();
    let given = if works_a_desk { rights(fields) } else { Rights::new() };
    Ok(NewAccount {
        name: fields.required("name")?,
        role,
        password: fields.secret("password").unwrap_or_default(),
        display_name: fields.text("display_name"),
        withheld: works_a_desk.then(|| &Rights::from_iter(Right::ALL.iter().copied()) - &given),
        rights: given,
        desks,
        agency: fields.optional("agency")?,
        mcptt_id: fields.id("mcptt_id")?,
        sip_uri: fields.uri("sip_uri")?,
        sip_user: fields.text("sip_user"),
        client_id: fields.optional("client_id")?,
        sip_password: fields.secret("sip_password"),
        access_token: fields.secret("access_token"),
    })
}

/// Returns only what the admin changed, so that saving undoes nobody else's change.
pub(super) fn change(before: &Account, fields: &Fields) -> Result<AccountChange, InvalidField> {
    let role = fields.required("role")?;
    let secret = |name, removal| match fields.secret(name) {
        None => fields.is_ticked(removal).then_some(None),
        given => Some(given),
    };
    let password = secret("password", "remove_password");
    Ok(AccountChange {
        display_name: changed(&before.display_name, fields.required("display_name")?),
        role: changed(&before.role, role),
        rights: None,
        grant: &rights(fields) - &before.rights,
        withhold: &before.rights - &rights(fields),
        desks: changed(&before.desks, desks(fields)?),
        agency: changed(&before.agency, fields.optional("agency")?),
        disabled: changed(&before.disabled, fields.is_ticked("disabled")),
        remove_password: password == Some(None),
        password: password.flatten(),
        mcptt_id: changed(&before.mcptt_id, fields.id("mcptt_id")?),
        sip_uri: changed(&before.sip_uri, fields.uri("sip_uri")?),
        sip_user: changed(&before.sip_user, fields.text("sip_user")),
        client_id: fields.optional("client_id")?.filter(|id| *id != before.client_id),
        sip_password: secret("sip_password", "remove_sip_password"),
        access_token: secret("access_token", "remove_access_token"),
    })
}

fn rights(fields: &Fields) -> Rights {
    Right::ALL.iter().copied().filter(|right| fields.is_ticked(right.as_str())).collect()
}

fn desks(fields: &Fields) -> Result<Vec<AccountName>, InvalidField> {
    let read = |name: String| {
        name.parse().map_err(|_| {
            InvalidField::new("desks", format!("has “{name}”, which is no account’s name"))
        })
    };
    fields.list("desks").into_iter().map(read).collect()
}

fn changed<T: PartialEq>(before: &T, after: T) -> Option<T> {
    (*before != after).then_some(after)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};
    use shared::Timestamp;

    use super::*;

    fn patch(entered: &[(&str, &str)]) -> Result<Value, InvalidField> {
        let before = serde_json::from_value(json!({
            "withheld": [], "desks": [],
            "name": "desk1", "display_name": "Desk 1", "role": "dispatcher", "rights": ["silent"],
            "disabled": false, "has_password": true, "has_sip_password": true,
            "has_access_token": true, "sign_on": "none", "created_at": Timestamp(0),
            "registration": "none", "simulated": false, "client_id": "0".repeat(32),
        }));
        let untouched = [("display_name", "Desk 1"), ("role", "dispatcher"), ("silent", "on")];
        let fields = Fields::from(&[entered, &untouched].concat()[..]);
        Ok(json!(change(&before.unwrap(), &fields)?))
    }

    #[test]
    fn an_untouched_form_changes_nothing_and_keeps_every_secret() {
        assert_eq!(patch(&[("password", ""), ("sip_password", "")]), Ok(json!({})));
    }

    #[test]
    fn a_secret_is_replaced_as_typed_or_removed() {
        assert_eq!(
            patch(&[("sip_password", " x "), ("remove_access_token", "on")]),
            Ok(json!({"sip_password": " x ", "access_token": null}))
        );
    }

    #[test]
    fn only_the_rights_that_were_ticked_or_unticked_are_sent() {
        assert_eq!(patch(&[("locate", "on")]), Ok(json!({"grant": ["locate"]})));
    }

    #[test]
    fn a_change_of_role_leaves_the_rights_alone() {
        assert_eq!(patch(&[("role", "admin")]), Ok(json!({"role": "admin"})));
    }

    #[test]
    fn a_wrong_value_names_its_field() {
        assert_eq!(patch(&[("sip_uri", "desk 1")]).unwrap_err().field, "sip_uri");
    }
}
