//! Who is in a new roll call.

use std::collections::HashSet;

use shared::{
    EntryKind, InvalidField, McpttId,
    batch::{MAX_MEMBERS, NewBatch},
    fold,
};

use super::RollCalls;
use crate::{access::policy::Actor, features::directory::Index};

impl RollCalls {
    /// Picks the members, in the order of their turns, with a name for the roll call. It never picks
    /// the dispatcher or the `target`.
    pub(super) async fn choose(
        &self,
        actor: &Actor,
        new: &NewBatch,
        target: Option<&McpttId>,
        directory: &Index,
    ) -> Result<(Option<String>, Vec<McpttId>), InvalidField> {
        let by_name = |users: &[McpttId]| directory.in_order_of_names(users);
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
                    let users = self.requests.affiliations.members_now(actor, group).await;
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
        let named =
            new.users.iter().flatten().chain(&new.group).chain(&new.affiliated).chain(target);
        if let Some(other) = named.into_iter().find(|it| !actor.scope.has_party(it)) {
            return Err(InvalidField::new(
                field,
                format!("names {}, of another agency", other.short()),
            ));
        }
        let desks = self
            .requests
            .desks
            .all()
            .into_iter()
            .filter(|_| new.users.is_none())
            .map(|desk| desk.mcptt_id.clone());
        let mut seen: HashSet<_> =
            actor.desk.mcptt_id.iter().chain(target).cloned().chain(desks).collect();
        users.retain(|user| actor.scope.has_party(user) && seen.insert(user.clone()));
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
