//! The demo's accounts and directory, which mirror the simulated network.

use anyhow::Result;
use shared::{Entry, EntryKind, NewAccount, Right, Rights, Role, Secret};
use simulator::{Network, Radio};

use crate::{
    access::{
        accounts::{Accounts, Error},
        vault::Vault,
    },
    config::Config,
    features::directory::{Editor, Import},
    store::Store,
};

pub(super) const PASSWORD: &str = "dispatch-demo";

/// Adds the sample data that is missing, so that changes from an earlier run are kept.
pub(super) async fn install(config: &Config, network: &Network) -> Result<()> {
    let store = Store::open(&config.database.url).await?;
    let vault = Vault::open(&config.key_file(), &store).await?;
    for account in accounts(network)? {
        match (Accounts { store: &store, vault: &vault, by: None }).create(account).await {
            Ok(_) | Err(Error::Exists(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    if store.directory_version().await? == 0 {
        Editor { store: &store, by: None }.import(&Import::of_entries(radios(network)?)).await?;
    }
    store.close().await;
    Ok(())
}

fn accounts(network: &Network) -> Result<Vec<NewAccount>> {
    let mut accounts = vec![
        without_desk("supervisor", "Supervisor", Role::Supervisor)?,
        without_desk("admin", "Admin", Role::Admin)?,
    ];
    for (number, desk) in (1..).zip(&network.desks) {
        let is_held_back = |right| matches!(right, Right::Silent | Right::ChangeAffiliation);
        let rights =
            Right::ALL.iter().copied().filter(|right| number == 1 || !is_held_back(*right));
        accounts.push(NewAccount {
            rights: rights.collect(),
            mcptt_id: Some(desk.mcptt_id.parse()?),
            sip_uri: Some(desk.sip_uri.parse()?),
            sip_password: desk.password.as_deref().map(Secret::new),
            access_token: desk.access_token.as_deref().map(Secret::new),
            ..without_desk(&format!("desk{number}"), &desk.name, Role::Dispatcher)?
        });
    }
    Ok(accounts)
}

fn without_desk(name: &str, display_name: &str, role: Role) -> Result<NewAccount> {
    Ok(NewAccount {
        name: name.parse()?,
        role,
        password: Secret::new(PASSWORD),
        display_name: Some(display_name.to_owned()),
        rights: Rights::new(),
        mcptt_id: None,
        sip_uri: None,
        sip_user: None,
        client_id: None,
        sip_password: None,
        access_token: None,
    })
}

/// Lists the radios as a CSV file would. Groups and priorities come from the network's documents.
fn radios(network: &Network) -> Result<Vec<Entry>> {
    let entries = network.radios.iter().cloned().map(|radio| {
        let Radio { id, name, call_sign, tags, .. } = radio;
        let (kind, call_sign) = (EntryKind::User, Some(call_sign));
        Ok(Entry { kind, id: id.parse()?, name, call_sign, tags, psi: None })
    });
    entries.collect()
}
