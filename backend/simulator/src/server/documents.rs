//! Who may read which document. Each is written from the state that the server enforces.

use super::{Server, desks::Account};
use crate::{
    Rights, ServerHabit,
    body::documents::{self, Entry, Profile},
    sip::Identity,
};

pub(crate) enum DocumentError {
    WrongToken,
    Forbidden,
    NotFound,
}

impl Server {
    pub(crate) fn user_profile(
        &self,
        token: &str,
        user: &str,
        index: u8,
    ) -> Result<String, DocumentError> {
        let user = Identity::parse(user).ok_or(DocumentError::NotFound)?;
        let desk = self.desks.by_mcptt_id(&user);
        match self.desks.by_access_token(token) {
            Some(reader) if reader.mcptt_id == user => {}
            Some(_) => return Err(DocumentError::Forbidden),
            None if desk.is_some_and(|desk| desk.access_token.is_some()) => {
                return Err(DocumentError::WrongToken);
            }
            None if self.desks.is_reserved(&user) => return Err(DocumentError::Forbidden),
            None => {}
        }

        let is_guest = desk.is_none_or(|desk| desk.is_guest);
        let groups = self.roster.groups.iter().filter(|(_, policy)| policy.admits(&user, is_guest));
        let radios = self.radios.values().map(|radio| (&radio.id, radio.view.name.as_str()));
        let desks = self.desks.listed().map(entry).filter(|(id, _)| **id != user);
        let profile = Profile {
            user: desk.map_or((&user, user.user()), entry),
            index,
            rights: desk.map_or(Rights::ALL, |desk| desk.rights),
            contacts: radios.chain(desks).collect(),
            groups: groups.map(|(id, policy)| (id, policy.name.as_str())).collect(),
            aliases: self.aliases_for_desks(),
            max_affiliations: self.roster.max_affiliations,
            has_ruleset: !self.habits.has(ServerHabit::NoRuleset),
        };
        Ok(documents::user_profile(&profile, self.keyring.as_ref()))
    }

    /// A token that no listed desk has is a guest's, and a guest belongs to every group.
    pub(crate) fn group_document(&self, token: &str, group: &str) -> Result<String, DocumentError> {
        let group = Identity::parse(group).ok_or(DocumentError::NotFound)?;
        let policy = self.roster.groups.get(&group).ok_or(DocumentError::NotFound)?;
        let reader = self.desks.by_access_token(token);
        if reader.is_some_and(|reader| !policy.members.contains(&reader.mcptt_id)) {
            return Err(DocumentError::Forbidden);
        }
        let is_shown = |id: &&Identity| {
            !self.habits.has(ServerHabit::HidesMembers)
                || reader.is_some_and(|it| it.mcptt_id == **id)
        };
        let members: Vec<_> =
            policy.members.iter().filter(is_shown).map(|id| (id, self.name_of(id))).collect();
        Ok(documents::group(&group, policy, &members, self.habits, self.keyring.as_ref()))
    }

    pub(crate) fn service_configuration(&self) -> String {
        documents::service_configuration(self.host(), &self.priorities, self.keyring.as_ref())
    }

    fn name_of<'a>(&'a self, user: &'a Identity) -> &'a str {
        let radio = self.radios.get(user).map(|radio| &radio.view.name);
        let name = radio.or_else(|| Some(&self.desks.by_mcptt_id(user)?.name));
        name.map_or(user.user(), String::as_str)
    }
}

fn entry(desk: &Account) -> Entry<'_> {
    (&desk.mcptt_id, &desk.name)
}
