//! Who is in a new roll call.

use std::collections::HashSet;

use shared::{
    EntryKind, InvalidField, McpttId,
    batch::{MAX_MEMBERS, NewBatch},
    fold,
};

use super::RollCalls;
use crate::{features::directory::Index, store::StoredAccount};

impl RollCalls {
    /// Picks the members, in the order of their turns, with a name for the roll call. It never picks
    /// the dispatcher or the `target`.
    pub(super) async fn choose(
        &self,
        account: &StoredAccount,
        new: &NewBatch,
        target: Option<&McpttId>,
        directory: &Index,
    ) -> Result<(Option<String>, Vec<McpttId>), InvalidField> {
        let by_name = |users: &[McpttId]| {
            Vec::from_iter(
                directory.seen_by(None).search_among(users, "").into_iter().map(|it| it.id),
            )
        };
        let name_of = |group: &McpttId| {
            Some(directory.get(group).map_or(group.short(), |it| it.name()).to_owned())
        };
        let (field, name, mut users) =
            match (&new.users, &new.group, &new.affiliated, &new.tag, &new.area) {
                (Some(users), None, None, None, None) => ("users", None, users.clone()),
                (None, Some(group), None, None, None) => {
                    let unknown =
                        || InvalidField::new("group", "has no document that lists its members");
                    (
                        "group",
                        name_of(group),
                        by_name(directory.members(group).ok_or_else(unknown)?),
                    )
                }
                (None, None, Some(group), None, None) => {
                    let users = self.requests.affiliations.members_now(account, group).await;
                    let unknown =
                        |why| InvalidField::new("affiliated", format!("is not known: {why}"));
                    ("affiliated", name_of(group), by_name(&users.map_err(unknown)?))
                }
                (None, None, None, Some(tag), None) => {
                    let wanted = fold(tag.trim());
                    let users = directory.entries().filter(|entry| {
                        entry.kind == EntryKind::User && entry.tags().any(|tag| fold(tag) == wanted)
                    });
                    (
                        "tag",
                        Some(tag.trim().to_owned()),
                        users.map(|entry| entry.id.clone()).collect(),
                    )
                }
                (None, None, None, None, Some(area)) => {
                    area.validate()?;
                    ("area", None, by_name(&self.locations.users_within(area)))
                }
                _ => {
                    return Err(InvalidField::new(
                        "users",
                        "give exactly one of users, group, affiliated, tag and area",
                    ));
                }
            };
        let desks = self
            .requests
            .desks
            .all()
            .into_iter()
            .filter(|_| new.users.is_none())
            .map(|desk| desk.mcptt_id.clone());
        let mut seen: HashSet<_> =
            account.mcptt_id.iter().chain(target).cloned().chain(desks).collect();
        users.retain(|user| seen.insert(user.clone()));
        match users.len() {
            0 => Err(InvalidField::new(field, "names nobody to call")),
            1..=MAX_MEMBERS => Ok((name, users)),
            count => Err(InvalidField::new(
                field,
                format!("names {count} users, and a roll call takes {MAX_MEMBERS}"),
            )),
        }
    }
}
