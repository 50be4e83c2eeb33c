//! The demo's accounts and directory, which mirror the simulated network.

use anyhow::Result;
use shared::{
    ALIAS_TAG, AccountName, Entry, EntryKind, GroupSet, Layout, McpttId, NewAccount, Right,
    RightsTemplate, Role, Secret,
};
use simulator::{Network, Radio};

use crate::{
    access::{
        accounts::{Accounts, Error},
        vault::Vault,
    },
    config::Config,
    features::directory::{Editor, Import},
    store::{DeskBoard, Store},
};

pub(super) const PASSWORD: &str = "dispatch-demo";

/// The groups on a new desk's board. The first three are also its saved set.
const BOARD: [&str; 6] = ["fire-ops", "hazmat", "command", "ems", "police-north", "traffic"];

/// Adds the sample data that is missing, so that changes from an earlier run are kept.
pub(super) async fn install(config: &Config, network: &Network, has_boards: bool) -> Result<()> {
    let store = Store::open(&config.database.url).await?;
    let vault = Vault::open(&config.key_file(), &store).await?;
    for account in accounts(network)? {
        match (Accounts { store: &store, vault: &vault, by: None }).create(account).await {
            Ok(new) if has_boards && new.is_desk() => fill_board(&store, &new.name).await?,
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

pub(super) fn mcptt_id(user: &str) -> String {
    format!("sip:{user}@mcx.example")
}

async fn fill_board(store: &Store, desk: &AccountName) -> Result<()> {
    let groups = BOARD
        .into_iter()
        .map(|group| mcptt_id(group).parse())
        .collect::<Result<Vec<McpttId>, _>>()?;
    let mut transaction = store.begin().await?;
    for group in &groups {
        transaction.set_desk_group(desk, group, true).await?;
    }
    transaction.commit().await?;
    let mut layout = Layout::default();
    layout.follow_groups(&groups);
    layout.save_set(GroupSet { name: "Fire ground".to_owned(), groups: groups[..3].to_vec() })?;
    Ok(store.save_desk_boards(&[(desk, &DeskBoard { layout, ..DeskBoard::default() })]).await?)
}

fn accounts(network: &Network) -> Result<Vec<NewAccount>> {
    let mut accounts = vec![
        without_desk("supervisor", "Supervisor", Role::Supervisor)?,
        without_desk("admin", "Admin", Role::Admin)?,
    ];
    for (number, desk) in (1..).zip(&network.desks) {
        let is_held_back = |right| {
            matches!(
                right,
                Right::Silent
                    | Right::ChangeAffiliation
                    | Right::Override
                    | Right::AmbientListening
            )
        };
        let rights =
            Right::ALL.iter().copied().filter(|right| number == 1 || !is_held_back(*right));
        accounts.push(NewAccount {
            rights: rights.collect(),
            withheld: Some(Default::default()),
            mcptt_id: Some(desk.mcptt_id.parse()?),
            sip_uri: Some(desk.sip_uri.parse()?),
            sip_password: desk.password.as_deref().map(Secret::new),
            access_token: desk.access_token.as_deref().map(Secret::new),
            ..without_desk(&format!("desk{number}"), &desk.name, Role::Dispatcher)?
        });
    }
    let desks =
        Vec::from_iter(accounts.iter().filter(|it| it.sip_uri.is_some()).map(|it| it.name.clone()));
    for (name, display_name, template) in [
        ("relief", "Relief dispatcher", RightsTemplate::Dispatcher),
        ("cad", "CAD system", RightsTemplate::Automation),
    ] {
        let account = without_desk(name, display_name, Role::Dispatcher)?;
        accounts.push(NewAccount { rights: template.rights(), desks: desks.clone(), ..account });
    }
    Ok(accounts)
}

fn without_desk(name: &str, display_name: &str, role: Role) -> Result<NewAccount> {
    let (password, display_name) = (Secret::new(PASSWORD), Some(display_name.to_owned()));
    Ok(NewAccount { password, display_name, ..NewAccount::new(name.parse()?, role) })
}

/// Lists the radios and the roles as a CSV file would. Groups and priorities come from the network's documents.
fn radios(network: &Network) -> Result<Vec<Entry>> {
    let entries = network.radios.iter().cloned().map(|radio| {
        let Radio { id, name, call_sign, tags, .. } = radio;
        Ok(Entry {
            call_sign: Some(call_sign),
            tags,
            ..Entry::new(EntryKind::User, id.parse()?, name)
        })
    });
    let roles = network.aliases.iter().map(|alias| {
        Ok(Entry {
            tags: vec![ALIAS_TAG.to_owned()],
            ..Entry::new(EntryKind::User, alias.id.parse()?, alias.name.clone())
        })
    });
    entries.chain(roles).collect()
}
